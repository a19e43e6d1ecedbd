"""The former home of `OpenRecording`, until its users have moved."""

from rtpitch.app.player.open_recording import OpenRecording

__all__ = ["OpenRecording"]
