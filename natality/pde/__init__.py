"""Deterministic models: the McKendrick PDE and what follows from it."""
