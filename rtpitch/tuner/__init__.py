"""Exact readings of a note, a strum or a chord."""
