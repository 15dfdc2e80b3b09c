"""Find the hazards that give the observed births, and the observed emigrants."""
