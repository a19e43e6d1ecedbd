"""The tracker: one for live input, playback and files, so that they cannot disagree."""

from collections.abc import Callable
from dataclasses import fields
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import watch_compilation
from rtpitch.kernels.guard import ThreadGuard
from rtpitch.kernels.pinned import Pinned
from rtpitch.public import public
from rtpitch.tracking.downmix import Downmix, Mixer, make_mixer, to_columns
from rtpitch.tracking.engine import MAX_FRAMES, machine_code, make_engine, make_frame_arrays
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE, frequency_grid
from rtpitch.tracking.notes.decoder import decode
from rtpitch.tracking.notes.state import make_decoder
from rtpitch.tracking.readout.voices import make_rules
from rtpitch.tracking.resample import Resampler
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, TrackerSettings

_PITCH_FIELDS = [field.name for field in fields(Pitch)]
_MONO = Pinned(make_mixer(RATE, 1))  # it only copies, so all streams can share it


@public
class Tracker:
    """Turns a stream of samples into 100 frames a second, each with every pitch that sounds.

    A tracker is causal, and follows one stream. Calling it while another thread is in a call raises
    `RuntimeError`, but `settings` may be replaced from any thread.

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
        self._downmix = Downmix(self._sample_rate)
        self._start_framer()
        self._engine = Pinned(make_engine(0, self._points))
        self._arrays = Pinned(make_frame_arrays(MAX_FRAMES, self._points))
        self._guard = ThreadGuard("Tracker")
        self.settings = settings or TrackerSettings()

    def _start_framer(self) -> None:
        self._framer = Framer(self._sample_rate)
        self._framing = Pinned(self._framer.state)

    @property
    def sample_rate(self) -> int:
        return self._sample_rate

    @property
    def settings(self) -> TrackerSettings:
        """The tracker's settings. New ones that are assigned here apply from the next block."""
        return self._settings

    @settings.setter
    def settings(self, settings: TrackerSettings) -> None:
        self._rules = Pinned(make_rules(settings))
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

        `block` has the shape (samples,), or (samples, channels), and any length: the frames do not
        depend on it. The channels that carry a signal are averaged, with any that is inverted
        turned over. Floats have a full scale of 1, and integers their type's. NaN and infinite
        samples count as 0.
        """
        samples = to_columns(block)
        with self._guard:
            return self._track_all(self._downmix.mixer_for(samples.shape[1]), samples)

    def plan(self) -> NDArray[np.float32]:
        """The newest frame's transport plan, whose columns sum to `Frame.marginal`.

        It has a row for each of `frequency_grid`, and a column for each of `pitch_grid`.
        """
        plan = np.zeros((self._points, len(PITCH_HZ)), np.float32)
        with self._guard:
            state = self._engine.value.frontend.state
            rows = state.rows[: state.n_rows[0]]
            plan[rows] = state.plan[: len(rows), : len(PITCH_HZ)]
        return plan

    def _process_mono(self, mono: ArrayLike) -> list[Frame]:
        """Track samples that are already mixed, and leave the downmix's state as it is."""
        return self._track_all(_MONO, to_columns(mono))

    def _track_all(self, mixer: Pinned[Mixer], samples: Floats) -> list[Frame]:
        frames: list[Frame] = []
        for start in range(0, len(samples), self._sample_rate):  # a second stays in the cache
            frames += self._track(mixer, samples[start : start + self._sample_rate])[0]
        return frames

    def _track(self, mixer: Pinned[Mixer], samples: Floats) -> tuple[list[Frame], Floats, float]:
        """Track up to a second of samples. Returns the frames, the mono mix and the peak sample."""
        mono = np.empty(len(samples), np.float32)
        frame_count, pitch_count, peak = machine_code()(
            mixer, self._framing, self._engine, self._rules, self._arrays, samples, mono
        )
        return self._make_frames(frame_count, pitch_count), mono, peak

    def _make_frames(self, frame_count: int, pitch_count: int) -> list[Frame]:
        """Copy the engine's results into frames, each with arrays of its own."""
        engine = self._engine.value
        marginal, spectrum, destination, evidence = self._arrays.value
        first = self._framer.next_frame
        found = engine.pitches[:pitch_count]
        pitches = map(Pitch, *[found[name].tolist() for name in _PITCH_FIELDS])
        frames = []
        for row, count in enumerate(engine.counts[:frame_count].tolist()):
            frame = Frame(
                (first + row) * HOP / RATE,
                tuple(islice(pitches, count)),
                marginal[row].copy(),
                spectrum[row].copy(),
                destination[row].copy(),
            )
            object.__setattr__(frame, "_evidence", evidence[row].copy())
            frames.append(frame)
        self._framer.next_frame += frame_count
        return frames

    def flush(self) -> list[Frame]:
        """End the stream: return the frames still held back, as if silence followed."""
        with self._guard:
            samples = self._framer.samples
            frames = self._process_mono(np.zeros(self._framer.lookahead_samples, np.float32))
            self._start_framer()
            self.skip(samples)
        return [frame for frame in frames if frame.time < samples / self._sample_rate]

    def skip(self, samples: int) -> None:
        """Say that `samples` were lost. Notes end there, and later frames keep their true times."""
        if samples < 0:
            raise ValueError(f"cannot skip a negative number of samples ({samples})")
        with self._guard:
            self._framer.skip(int(samples))
            next_id = int(self._engine.value.voices.next_id[0])
            self._engine = Pinned(make_engine(next_id, self._points))


class LiveTracker(Tracker):
    """The worker thread's tracker, which also returns each block's mono mix and peak.

    It checks nothing: a block must be float32 and C-contiguous, with a column for each channel.
    """

    def use_channel(self, channel: int | None) -> None:
        """Hear only this channel, counted from 1; or for None, all those that carry a signal."""
        self._downmix = Downmix(self._sample_rate, channel)

    def track(
        self, block: Floats, prefilter: Callable[[Floats], Floats] | None = None
    ) -> tuple[list[Frame], Floats, float]:
        """Take a block, and return the frames that it completes, its mono mix and its peak sample.

        `prefilter` changes what the tracker hears, but not the mix that is returned.
        """
        if prefilter is None and len(block) <= self._sample_rate:
            return self._track(self._downmix.mixer_for(block.shape[1]), block)
        mono = self._downmix(block)
        return self._process_mono(prefilter(mono) if prefilter else mono), mono, self._downmix.peak


def prepare(progress: Callable[[float], None] | None = None) -> None:
    """Load the tracker's machine code now, so that the first block does not wait for it.

    The first run of an installation compiles it, calling `progress` with the share done.
    """
    with watch_compilation(progress or (lambda _: None)):
        machine_code()
        decode(make_decoder(), make_frame_arrays(0, POINTS).evidence, np.zeros(0))
        # Files and the tuner also use the mixer and the resampler on their own.
        Resampler(RATE, RATE).process(Downmix(RATE)(np.zeros(HOP)))
