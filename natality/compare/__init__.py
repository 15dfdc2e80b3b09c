"""Set simulations beside the PDE and beside each other."""
