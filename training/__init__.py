"""Rebuilds the read-out's weights from generated audio: `python -m training`."""
