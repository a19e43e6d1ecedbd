"""Samples in and out: the ring buffer, devices, files and playback."""
