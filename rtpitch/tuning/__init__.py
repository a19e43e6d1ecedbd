"""Note names."""
