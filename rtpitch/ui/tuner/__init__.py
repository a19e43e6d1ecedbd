"""The tuner's views."""
