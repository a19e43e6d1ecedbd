"""From scenes to weights: examples, the two networks, and their fitting."""
