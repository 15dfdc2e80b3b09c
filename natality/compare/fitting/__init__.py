"""Fit a scenario's uncertain numbers to observed series."""
