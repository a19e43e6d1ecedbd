"""Sound that rtpitch plays: recordings, tones, the metronome, accompaniments and the demo."""
