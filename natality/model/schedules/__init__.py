"""A scenario resolved, once, into the arrays that the engines and the PDE read."""
