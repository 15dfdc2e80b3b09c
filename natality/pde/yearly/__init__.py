"""Leslie models, which take a year at a step."""
