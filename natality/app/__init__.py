"""A local page on which to explore a policy by hand."""
