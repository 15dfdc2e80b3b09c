"""The scenario, its rules and its schedules: all that the engines and the PDE must agree on."""
