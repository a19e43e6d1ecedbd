"""Note names, temperaments, instruments, chords, keys, beats and notation. No signal processing."""
