"""Sound that rtpitch plays: recordings, the demo and tones."""
