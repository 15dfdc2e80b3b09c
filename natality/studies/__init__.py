"""Published studies, rebuilt from the public functions."""
