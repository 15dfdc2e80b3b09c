"""Cut an ensemble into tasks, run them, and add up what they return."""
