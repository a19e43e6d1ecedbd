"""A whole recording through the tracker."""

import os
from collections.abc import Iterator

from numpy.typing import ArrayLike

from rtpitch.audio.channels import Downmix
from rtpitch.audio.decode import Recording
from rtpitch.errors import AudioFileError
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import Tracker


def track_recording(
    recording: Recording, settings: TrackerSettings | None, channel: int | None = None
) -> Iterator[list[Frame]]:
    """The frames, about a second at a time."""
    if channel is not None and not 1 <= channel <= recording.channels:
        raise AudioFileError(
            f"{recording.path} has no channel {channel}: it has {recording.channels}."
        )
    tracker = Tracker(recording.sample_rate, settings=settings)
    downmix = Downmix(recording.channels, channel, 10 * recording.sample_rate)
    for block in recording.blocks:
        yield tracker.process(downmix(block))
    yield tracker.flush()


def analyze(
    audio: str | os.PathLike[str] | ArrayLike,
    sample_rate: float | None = None,
    *,
    settings: TrackerSettings | None = None,
) -> list[Frame]:
    """Every frame of a sound file, or of samples as `Tracker.process` takes them.

    Raises:
        AudioFileError: if the file cannot be read.
    """
    if isinstance(audio, str | os.PathLike):
        if sample_rate is not None:
            raise ValueError("a file has its own sample rate: leave sample_rate out")
        with Recording(audio) as recording:
            return [frame for frames in track_recording(recording, settings) for frame in frames]
    if sample_rate is None:
        raise ValueError("samples need a sample_rate")
    tracker = Tracker(sample_rate, settings=settings)
    return tracker.process(audio) + tracker.flush()
