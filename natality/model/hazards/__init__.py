"""Rules as arrays: the boxes and tables in which a person's hazards are looked up."""
