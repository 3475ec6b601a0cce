"""Time and memory, as ratios to a sort or to a peer within one run."""
