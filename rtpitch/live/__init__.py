"""The worker thread, and what consumes its blocks: the recorder, MIDI, OSC and the tuner."""
