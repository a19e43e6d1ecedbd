"""From one frame's samples to pitch candidates and their features."""
