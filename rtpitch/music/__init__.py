"""Note names, temperaments, instruments, chords, keys, beats and pages. No signal processing."""
