"""The tracker: one for live input, playback and files, so that they cannot disagree."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import watch_compilation
from rtpitch.kernels.pinned import Pinned
from rtpitch.kernels.second_core import second_core
from rtpitch.tracking.downmix import Downmix, Mixer, make_mixer, to_columns
from rtpitch.tracking.engine import (
    MAX_FRAMES,
    compile_read_out,
    machine_code,
    make_engine,
    make_frame_arrays,
)
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE, frequency_grid
from rtpitch.tracking.notes.decoder import decode
from rtpitch.tracking.notes.state import make_decoder
from rtpitch.tracking.readout.voices import make_rules
from rtpitch.tracking.resample import Resampler
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, TrackerSettings

_MONO = Pinned(make_mixer(RATE, 1))  # it only copies, so all streams can share it

# A frozen dataclass's __init__ is slow, so the tracker fills the slots itself.
_new = object.__new__
_set_hz, _set_confidence, _set_level_db, _set_note_id = (
    getattr(Pitch, name).__set__ for name in ("hz", "confidence", "level_db", "note_id")
)
_set_time, _set_pitches, _set_marginal, _set_spectrum, _set_destination, _set_evidence = (
    getattr(Frame, name).__set__
    for name in ("time", "pitches", "marginal", "spectrum", "destination", "_evidence")
)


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
        self._downmix = Downmix(self._sample_rate)
        self._start_framer()
        self._engine = Pinned(make_engine(0, self._points))
        self._arrays = Pinned(make_frame_arrays(MAX_FRAMES, self._points))
        self._row = 0  # the first of `_arrays` that no frame has
        self.settings = settings or TrackerSettings()

    def _start_framer(self) -> None:
        self._framer = Framer(self._sample_rate)
        self._framing = Pinned(self._framer.state)

    @property
    def sample_rate(self) -> int:
        return self._sample_rate

    @property
    def settings(self) -> TrackerSettings:
        """Assign to this to change them from the next block on."""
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
        return self._track_all(self._downmix.mixer_for(samples.shape[1]), samples)

    def plan(self) -> NDArray[np.float32]:
        """The newest frame's transport plan, whose columns sum to `Frame.marginal`.

        It has a row for each of `frequency_grid`, and a column for each of `pitch_grid`.
        """
        state = self._engine.value.frontend.state
        rows = state.rows[: state.n_rows[0]]
        plan = np.zeros((self._points, len(PITCH_HZ)), np.float32)
        plan[rows] = state.plan[: len(rows), : len(PITCH_HZ)]
        return plan

    def _process_mono(self, mono: ArrayLike) -> list[Frame]:
        """`process`, leaving the downmix to the stream's own channels."""
        return self._track_all(_MONO, to_columns(mono))

    def _track_all(self, mixer: Pinned[Mixer], samples: Floats) -> list[Frame]:
        frames: list[Frame] = []
        for start in range(0, len(samples), self._sample_rate):  # a second stays in the cache
            frames += self._track(mixer, samples[start : start + self._sample_rate])[0]
        return frames

    def _track(self, mixer: Pinned[Mixer], samples: Floats) -> tuple[list[Frame], Floats, float]:
        """The frames, the mix and the peak of up to a second of `to_columns`'s samples."""
        most_frames = len(samples) * RATE // (HOP * self._sample_rate) + 1
        if self._row + most_frames > MAX_FRAMES:
            self._arrays = Pinned(make_frame_arrays(MAX_FRAMES, self._points))
            self._row = 0
        mono = np.empty(len(samples), np.float32)
        count, found, peak = machine_code()(
            mixer, self._framing, self._engine, self._rules, self._arrays, self._row, samples, mono
        )
        return self._make_frames(count, found), mono, peak

    def _make_frames(self, count: int, found: int) -> list[Frame]:
        engine = self._engine.value
        marginal, spectrum, destination, evidence, wanted = self._arrays.value
        pitches = []
        for hz, confidence, level_db, note_id in engine.pitches[:found].tolist():
            pitch = _new(Pitch)
            _set_hz(pitch, hz)
            _set_confidence(pitch, confidence)
            _set_level_db(pitch, level_db)
            _set_note_id(pitch, note_id)
            pitches.append(pitch)
        frames = []
        first = 0
        for size in engine.counts[:count].tolist():
            frame = _new(Frame)
            _set_time(frame, self._framer.next_frame * HOP / RATE)
            _set_pitches(frame, tuple(pitches[first : first + size]))
            if wanted:
                _set_marginal(frame, marginal[self._row])
                _set_spectrum(frame, spectrum[self._row])
                _set_destination(frame, destination[self._row])
                _set_evidence(frame, evidence[self._row])
                self._row += 1
            frames.append(frame)
            first += size
            self._framer.next_frame += 1
        return frames

    def flush(self) -> list[Frame]:
        """End the stream: return the frames still held back, as if silence followed."""
        samples = self._framer.samples
        frames = self._process_mono(np.zeros(self._framer.lookahead_samples, np.float32))
        self._start_framer()
        self.skip(samples)
        return [frame for frame in frames if frame.time < samples / self._sample_rate]

    def skip(self, samples: int) -> None:
        """Say that `samples` were lost. Notes end there, and later frames keep their true times."""
        if samples < 0:
            raise ValueError(f"cannot skip a negative number of samples ({samples})")
        self._framer.skip(int(samples))
        next_id = int(self._engine.value.voices.next_id[0])
        self._engine = Pinned(make_engine(next_id, self._points))


class LiveTracker(Tracker):
    """For a device's blocks, which are float32 and C-contiguous, with a column for each channel."""

    def use_channel(self, channel: int | None) -> None:
        """Hear only this one, counted from 1; or for None, those that carry a signal."""
        self._downmix = Downmix(self._sample_rate, channel)

    def keep_only_pitches(self) -> None:
        """From here on, a frame has its time and its pitches, and no other attribute."""
        self._arrays = Pinned(make_frame_arrays(MAX_FRAMES, self._points, wanted=False))
        self._row = 0

    def track(
        self, block: Floats, prefilter: Callable[[Floats], Floats] | None = None
    ) -> tuple[list[Frame], Floats, float]:
        """The frames, the mix and its channels' peak. Only the frames are of the filtered mix."""
        if prefilter is None and len(block) <= self._sample_rate:
            return self._track(self._downmix.mixer_for(block.shape[1]), block)
        mono = self._downmix(block)
        return self._process_mono(prefilter(mono) if prefilter else mono), mono, self._downmix.peak


def _compile_from_the_end() -> None:
    compile_read_out()
    _load_small_kernels()


def _load_small_kernels() -> None:
    """The note decoder, and the mixer and resampler as files and the tuner use them alone."""
    decode(make_decoder(), make_frame_arrays(0, POINTS).evidence, np.zeros(0))
    Resampler(RATE, RATE).process(Downmix(RATE)(np.zeros(HOP)))


def prepare(progress: Callable[[float], None] | None = None) -> None:
    """Load the tracker's machine code now, so that the first block does not wait for it.

    The first run of an installation compiles it, calling `progress` with the share done.
    """
    with watch_compilation(progress or (lambda _: None)), second_core(_compile_from_the_end):
        machine_code()
        _load_small_kernels()
