"""Any file, however it was saved, to text, cells and numbers."""
