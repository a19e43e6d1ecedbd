"""Practising a part in the window: its controls, its summary, and the metronome."""
