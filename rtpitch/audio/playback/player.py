"""The old home of `RecordingPlayback`."""

from rtpitch.audio.playback.recording import MIXES, SHORTEST_LOOP_S, RecordingPlayback

Player = RecordingPlayback
__all__ = ["MIXES", "SHORTEST_LOOP_S", "Player"]
