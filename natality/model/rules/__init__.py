"""What a scenario can say. Each kind of rule has one file."""
