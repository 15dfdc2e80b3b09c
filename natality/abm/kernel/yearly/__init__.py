"""The kernel for feedback: everyone reaches the new year before anyone goes on."""
