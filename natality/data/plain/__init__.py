"""Read the plain form: a folder of CSV files that needs no guessing."""
