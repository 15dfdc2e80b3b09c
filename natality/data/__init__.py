"""Populations and their rates: from files, downloads, or the built-in model."""
