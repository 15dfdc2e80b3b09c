"""The McKendrick system with a real past, migration and moves, solved line by line."""
