"""Deciding on notes with no look-ahead, for MIDI and OSC. `causal` is the place to start."""
