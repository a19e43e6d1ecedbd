"""Note names, temperaments, instruments and exact readings."""
