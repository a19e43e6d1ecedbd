"""Samples in, frames and notes out. No threads and no devices."""
