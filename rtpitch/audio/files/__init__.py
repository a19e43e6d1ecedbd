"""Sound files into samples."""
