"""Paths of fertility to a target: momentum and optimal control."""
