"""Instruments, rooms and noises: everything that makes or changes a sound."""
