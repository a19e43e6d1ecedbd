"""Runs the tracker over a whole recording."""

import os
import warnings
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from math import inf
from typing import TYPE_CHECKING, TypeVar

from numpy.typing import ArrayLike

from rtpitch.arrays import Floats
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.errors import AudioFileError
from rtpitch.export.read_ahead import read_ahead
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import Method, TrackerSettings
from rtpitch.tracking.tracker import Tracker

if TYPE_CHECKING:
    from rtpitch.tracking.framewise import Framewise

_Item = TypeVar("_Item")
_RUN_UP_S = 1.0  # heard before a time range, so that notes already sounding are known


def _tracker(
    sample_rate: int, settings: TrackerSettings, method: Method | None
) -> "Tracker | Framewise":
    if method is None:
        return Tracker(sample_rate, settings=settings)
    from rtpitch.tracking.framewise import Framewise  # live input need not wait for it to load

    return Framewise(sample_rate, settings, method)


def track_recording(
    recording: Recording,
    settings: TrackerSettings | None,
    channel: int | None = None,
    start_s: float = 0,
    end_s: float = inf,
    method: Method | None = None,
    *,
    parallel: bool = False,
) -> Generator[list[Frame], None, None]:
    """Track a recording between two times, and yield its frames about a second at a time.

    If `parallel`, decoding and tracking have a thread each: close this before the recording.
    """

    def stage(items: Iterator[_Item], name: str) -> AbstractContextManager[Iterator[_Item]]:
        return read_ahead(items, name) if parallel else nullcontext(items)

    with (
        stage(mono_blocks(recording, channel), "decoder") as blocks,
        stage(_track(recording, blocks, settings, start_s, end_s, method), "tracker") as batches,
    ):
        yield from batches


def _track(
    recording: Recording,
    blocks: Iterator[Floats],
    settings: TrackerSettings | None,
    start_s: float,
    end_s: float,
    method: Method | None,
) -> Generator[list[Frame], None, None]:
    tracker = _tracker(recording.sample_rate, settings or TrackerSettings(), method)

    def in_range(frames: list[Frame]) -> list[Frame]:
        return [frame for frame in frames if start_s <= frame.time < end_s]

    samples = 0
    for block in blocks:
        samples += len(block)
        if samples < (start_s - _RUN_UP_S) * tracker.sample_rate:
            tracker.skip(len(block))
            continue
        frames = tracker.process(block)
        yield in_range(frames)
        if frames and frames[-1].time >= end_s:
            return
    if 0 < start_s >= samples / tracker.sample_rate:
        raise AudioFileError(f"{recording.name} ends before the start at {start_s:g} s.")
    yield in_range(tracker.flush())


def analyze(
    audio: str | os.PathLike[str] | ArrayLike,
    sample_rate: float | None = None,
    *,
    settings: TrackerSettings | None = None,
    track: int | None = None,
) -> list[Frame]:
    """Every frame of a sound file, or of samples as `Tracker.process` takes them.

    `track` picks one of a file's sound tracks, counted from 1. A file that is damaged or cut short
    gives what is there, with a warning.

    Raises:
        AudioFileError: if the file cannot be read.
    """
    if isinstance(audio, str | os.PathLike):
        if sample_rate is not None:
            raise ValueError("a file has its own sample rate: leave sample_rate out")
        with Recording(audio, track) as recording:
            frames = list(chain.from_iterable(track_recording(recording, settings)))
        if recording.warning:
            warnings.warn(recording.warning, stacklevel=2)
        return frames
    if sample_rate is None:
        raise ValueError("samples need a sample_rate")
    if track is not None:
        raise ValueError("only a file has tracks: leave track out")
    tracker = Tracker(sample_rate, settings=settings)
    return tracker.process(audio) + tracker.flush()
