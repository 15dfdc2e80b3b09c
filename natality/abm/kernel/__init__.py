"""The Numba engine: lives drawn in blocks, through small passes."""
