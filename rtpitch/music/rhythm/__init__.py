"""The beats and bars of a whole recording."""
