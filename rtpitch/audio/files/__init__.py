"""Decoding sound files into samples, and writing recordings as WAV or FLAC."""
