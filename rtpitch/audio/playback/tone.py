"""The old home of `ReferenceTone`."""

from rtpitch.audio.playback.tones import ReferenceTone

__all__ = ["ReferenceTone"]
