"""Practising a part: runs through it in time or note by note, and takes that are lined up."""
