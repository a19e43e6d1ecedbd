"""A recording's analysis into tables, MIDI files, plots and summaries."""
