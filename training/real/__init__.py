"""Recorded instruments, voices, rooms, noises and performances, from public repositories."""
