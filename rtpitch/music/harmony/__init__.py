"""The key and the chords of a recording."""
