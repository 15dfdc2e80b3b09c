"""What a run writes while it runs: checkpoints and life histories."""
