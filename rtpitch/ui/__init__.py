"""The window: draws frames and turns clicks into calls. No signal processing."""
