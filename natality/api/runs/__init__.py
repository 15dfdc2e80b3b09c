"""Follow a scenario through time: project, simulate, validate and compare."""
