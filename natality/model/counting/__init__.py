"""What is counted: the tally that engines and the PDE fill, and what is read from it."""
