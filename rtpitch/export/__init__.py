"""Writes a recording's analysis as tables, MIDI files, sheet music, plots and summaries."""
