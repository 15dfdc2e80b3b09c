"""The agent-based engines, and ensembles of their runs."""
