"""Plots of tables, and the look that they share."""
