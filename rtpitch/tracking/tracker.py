"""The tracker: one for live input, playback and files, so that they cannot disagree."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import watch_compilation
from rtpitch.tracking.engine import make_engine, make_results, run
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE, frequency_grid
from rtpitch.tracking.notes.collector import find_notes
from rtpitch.tracking.readout.voices import make_rules
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS, TrackerSettings


def to_mono(block: ArrayLike) -> Floats:
    samples = np.asarray(block)
    if samples.dtype.kind == "i" and samples.itemsize <= 4:
        samples = samples / -float(np.iinfo(samples.dtype).min)
    elif samples.dtype.kind != "f":
        raise TypeError(f"samples must be floats, or int8, int16 or int32, not {samples.dtype}")
    if samples.ndim == 1 and samples.dtype == np.float32:
        return np.require(samples, requirements=["C", "A", "W"])  # other layouts would compile anew
    if samples.ndim != 1 and not (samples.ndim == 2 and 1 <= samples.shape[1] <= MAX_CHANNELS):
        raise ValueError(
            f"a block has the shape (samples,) or (samples, channels) with at most "
            f"{MAX_CHANNELS} channels, not {samples.shape}"
        )
    with np.errstate(all="ignore"):  # what is not finite is zeroed by the resampler
        return (samples.mean(axis=1) if samples.ndim == 2 else samples).astype(np.float32)


def _in_bulk(kind: Any, count: int, columns: Iterable[Iterable[object]]) -> list[Any]:
    """Instances of a frozen dataclass, filled a field at a time: a third of its __init__'s cost."""
    made = list(map(object.__new__, repeat(kind, count)))
    for name, column in zip(kind.__slots__, columns, strict=False):
        deque(map(getattr(kind, name).__set__, made, column), 0)
    return made


class Tracker:
    """Turns a stream of samples into 100 frames a second, each with every pitch that sounds.

    A tracker is causal and is for one stream and one thread at a time, though `settings` may be
    replaced from any thread.

    >>> import numpy as np
    >>> tracker = Tracker(sample_rate=48_000)
    >>> frames = tracker.process(0.3 * np.sin(2 * np.pi * 440 * np.arange(48_000) / 48_000))
    >>> frames[50].time, [round(pitch.hz) for pitch in frames[50].pitches]
    (0.5, [440])
    """

    _points = POINTS  # the benchmarks try other sizes of grid

    def __init__(self, sample_rate: float, *, settings: TrackerSettings | None = None) -> None:
        if not LOWEST_RATE <= sample_rate <= HIGHEST_RATE or sample_rate % 1:
            raise ValueError(
                f"the sample rate must be a whole number of Hz from {LOWEST_RATE} to "
                f"{HIGHEST_RATE}, not {sample_rate}"
            )
        self._sample_rate = int(sample_rate)
        self._framer = Framer(self._sample_rate)
        self._engine = make_engine(0, self._points)
        self.settings = settings or TrackerSettings()

    @property
    def sample_rate(self) -> int:
        return self._sample_rate

    @property
    def settings(self) -> TrackerSettings:
        """Assign to this to change them from the next block on."""
        return self._settings

    @settings.setter
    def settings(self, settings: TrackerSettings) -> None:
        self._rules = make_rules(settings)
        self._settings = settings

    @property
    def pitch_grid(self) -> NDArray[np.float64]:
        """The pitches of `Frame.marginal`, in Hz."""
        return PITCH_HZ

    @property
    def frequency_grid(self) -> NDArray[np.float64]:
        """The frequencies of `Frame.spectrum`, in Hz."""
        return frequency_grid(self._points)

    @property
    def delay_s(self) -> float:
        """How much audio past a frame's time is needed before the frame is returned."""
        return self._framer.lookahead_samples / self._sample_rate

    def process(self, block: ArrayLike) -> list[Frame]:
        """Take the next samples, and return the frames that they complete.

        `block` has the shape (samples,), or (samples, channels) to be averaged, and any length:
        the frames do not depend on it. Floats have a full scale of 1, and integers their type's.
        NaN and infinite samples count as 0.
        """
        frames: list[Frame] = []
        for first, count, samples in self._framer.push(to_mono(block)):
            results = make_results(count, len(PITCH_HZ), self._points)
            found = run(self._engine, self._rules, samples, results)
            pitches = iter(
                _in_bulk(Pitch, found, zip(*results.pitches[:found].tolist(), strict=True))
            )
            times = [number * HOP / RATE for number in range(first, first + count)]
            chords = [tuple(islice(pitches, n)) for n in results.counts.tolist()]
            frames += _in_bulk(Frame, count, (times, chords, *results[2:]))
        return frames

    def flush(self) -> list[Frame]:
        """End the stream: return the frames still held back, as if silence followed."""
        samples = self._framer.samples
        frames = self.process(np.zeros(self._framer.lookahead_samples, np.float32))
        self._framer = Framer(self._sample_rate)
        self.skip(samples)
        return [frame for frame in frames if frame.time < samples / self._sample_rate]

    def skip(self, samples: int) -> None:
        """Say that `samples` were lost. Notes end there, and later frames keep their true times."""
        if samples < 0:
            raise ValueError(f"cannot skip a negative number of samples ({samples})")
        self._framer.skip(int(samples))
        self._engine = make_engine(int(self._engine.voices.next_id[0]), self._points)


def prepare(progress: Callable[[float], None] | None = None) -> None:
    """Load the tracker's machine code now, so that the first block does not wait for it.

    The first run of an installation compiles it, calling `progress` with the share done.
    """
    with watch_compilation(progress or (lambda _: None)):
        find_notes(Tracker(RATE).process(np.zeros(RATE // 10, np.float32)))
