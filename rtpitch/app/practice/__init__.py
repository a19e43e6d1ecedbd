"""Practising with live input: the history of its last five minutes, and the drone."""
