"""Learning operators from experiments."""
