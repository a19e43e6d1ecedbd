"""Measurements of accuracy, speed, delay and memory: `python -m benchmarks --help`."""
