"""Note names, temperaments and instruments. No signal processing."""
