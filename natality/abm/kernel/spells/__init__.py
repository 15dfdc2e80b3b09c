"""The kernel for lives with a real past, migration or moves: each is drawn spell by spell."""
