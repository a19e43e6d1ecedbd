"""Practising a part: live runs, in time or note by note, and recorded takes aligned with it."""
