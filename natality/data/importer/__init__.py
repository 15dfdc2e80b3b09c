"""From tables to a Dataset: publishers' files, and the plain form."""
