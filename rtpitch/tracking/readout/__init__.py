"""From candidates and their features to the pitches that sound."""
