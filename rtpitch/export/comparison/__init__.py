"""Comparing a take with a part: opening the part from any kind of file, and writing the table."""
