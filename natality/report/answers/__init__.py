"""What a result found, in a few sentences and a small table."""
