"""The McKendrick system: its solver, the stable population, and the exact variance."""
