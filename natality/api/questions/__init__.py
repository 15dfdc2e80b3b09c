"""Ask a scenario a question: sweeps, targets, sensitivity and paths."""
