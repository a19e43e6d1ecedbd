"""Takes the tones that rtpitch plays out of what its microphone hears."""
