"""The tuner: the tracker names the notes, and a finer stage reads them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.arrays import Floats
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, LOOKAHEAD, RATE
from rtpitch.tracking.resample import Resampler
from rtpitch.tracking.tracker import Tracker, to_mono
from rtpitch.tuner.attention import Attention, Followed
from rtpitch.tuner.fine import CENTS, LONGEST_S, Fine, read_note
from rtpitch.tuner.readings import Reading, TunerSettings, TunerUpdate, intervals_among
from rtpitch.tuner.strum import read_strum

_FRAMES_PER_UPDATE = {"note": 5, "chord": 10, "strum": 20}
_AHEAD_FRAMES = -(-LOOKAHEAD // HOP)
_CERTAIN_CENTS = 1.0
_STRUM_SKIP_S = 0.1
_STRUM_LEAST_S = 0.35
_STRUM_CERTAIN_S = 0.8
_STRUM_MOST_S = 2.5
_CHORD_S = 1.2  # singers move, so a chord is read over no more than this
_MAX_CHORD_NOTES = 6


class FineStage:
    """Follows a tracker: it is given each block, and the frames that the block completed."""

    def __init__(self, sample_rate: int, settings: TunerSettings) -> None:
        self.settings = settings
        self._sample_rate = sample_rate
        self._resampler = Resampler(sample_rate, RATE)
        self._forget()

    def _forget(self) -> None:
        self._samples = np.zeros(0, np.float32)
        self._attention = Attention()
        self._last: tuple[Followed, Fine, float] | None = None
        self._strum: tuple[Reading, ...] = ()

    def hear(self, position: int, block: Floats, frames: Sequence[Frame]) -> list[TunerUpdate]:
        """`position` is the number of the block's first sample."""
        if position < self._resampler.samples_in:  # another stream
            self._resampler = Resampler(self._sample_rate, RATE)
            self._forget()
        if position > self._resampler.samples_in:
            self._resampler.skip(position - self._resampler.samples_in)
            self._forget()
        kept = self._samples[-int(LONGEST_S * RATE) :]
        self._samples = np.concatenate((kept, self._resampler.process(block)))
        settings = self.settings
        updates = []
        read = {"note": self._note, "strum": self._strings, "chord": self._chord}[settings.mode]
        for frame in frames:
            self._attention.hear(frame)
            number = round(frame.time * RATE / HOP)
            end = number * HOP + LOOKAHEAD + 1
            unheard = self._resampler.samples_out - end
            if (number + _AHEAD_FRAMES) % _FRAMES_PER_UPDATE[settings.mode] == 0 and unheard >= 0:
                readings = read(settings, self._samples[: len(self._samples) - unheard], end)
                intervals = intervals_among(readings) if settings.mode == "chord" else ()
                updates.append(
                    TunerUpdate((number + _AHEAD_FRAMES) * HOP / RATE, readings, intervals)
                )
        return updates

    def _read(self, note: Followed, samples: Floats, end: int) -> Fine | None:
        began = round(note.began_s * RATE)
        fine = read_note(samples, end, note.hz, began, note.settled or began)
        note.settled = fine.settled if fine else note.settled
        return fine

    def _note(self, settings: TunerSettings, samples: Floats, end: int) -> tuple[Reading, ...]:
        note = self._attention.note
        if note is None:
            self._last = None
            return ()
        sounding = (end - LOOKAHEAD) / RATE - note.heard_s < 0.025
        fine = self._read(note, samples, end) if sounding else None
        if fine and self._last and self._last[0] is note and fine.settled == self._last[1].settled:
            # As a string dies away its readings get worse: keep the good one while they allow it.
            good = self._last[1]
            allowed = abs(fine.hz / good.hz - 1) * CENTS < 3 * fine.error_cents
            if allowed and fine.error_cents > 2 * good.error_cents + 0.02:
                fine = good._replace(turns=fine.turns)
        if fine is None:
            if self._last is None:
                return ()
            _, held, phase = self._last
            return (Reading(settings.target_for(held.hz), held.hz, False, phase),)
        target = settings.target_for(fine.hz)
        if fine.turns is not None:
            phase = (fine.turns - target.hz * end / RATE) % 1
        else:  # with no first partial to show, turn as it would
            elapsed_s = _FRAMES_PER_UPDATE["note"] * HOP / RATE
            phase = ((self._last[2] if self._last else 0) + (fine.hz - target.hz) * elapsed_s) % 1
        self._last = note, fine, phase
        return (Reading(target, fine.hz, fine.error_cents < _CERTAIN_CENTS, phase),)

    def _strings(self, settings: TunerSettings, samples: Floats, end: int) -> tuple[Reading, ...]:
        targets = settings.targets()
        strummed_s = self._attention.strummed_s
        length_s = 0 if strummed_s is None else end / RATE - strummed_s - _STRUM_SKIP_S
        if strummed_s is None:
            self._strum = ()
        ringing = end / RATE - self._attention.sounded_s < 0.3
        if not (ringing and _STRUM_LEAST_S <= length_s <= _STRUM_MOST_S):
            # The last readings are held, through any knock, until another strum can be read.
            held = [r.target for r in self._strum] == targets
            return self._strum if held else tuple(Reading(t, None, False) for t in targets)
        found = read_strum(samples[-round(length_s * RATE) :], [target.hz for target in targets])
        readings = tuple(
            Reading(target, *string) for target, string in zip(targets, found, strict=True)
        )
        if length_s < _STRUM_CERTAIN_S:
            readings = tuple(replace(reading, certain=False) for reading in readings)
        self._strum = readings
        return readings

    def _chord(self, settings: TunerSettings, samples: Floats, end: int) -> tuple[Reading, ...]:
        readings = []
        for note in self._attention.sounding()[:_MAX_CHORD_NOTES]:
            if fine := self._read(note, samples[-int(_CHORD_S * RATE) :], end):
                readings.append(
                    Reading(
                        settings.target_for(fine.hz), fine.hz, fine.error_cents < _CERTAIN_CENTS
                    )
                )
        return tuple(readings)


class Tuner:
    """Turns samples into updates: 20 a second for a note, 10 for a chord and 5 for a strum.

    >>> import numpy as np
    >>> tuner = Tuner(sample_rate=48_000)
    >>> updates = tuner.process(0.3 * np.sin(2 * np.pi * 441 * np.arange(48_000) / 48_000))
    >>> (reading,) = updates[-1].readings
    >>> reading.target.name, round(reading.cents, 1)
    ('A4', 3.9)
    """

    def __init__(self, sample_rate: float, *, settings: TunerSettings | None = None) -> None:
        self._tracker = Tracker(sample_rate)
        self._stage = FineStage(self._tracker.sample_rate, settings or TunerSettings())
        self._position = 0

    def process(self, block: ArrayLike) -> list[TunerUpdate]:
        """Take the next samples, as `Tracker.process` does, and return the updates that are due."""
        samples = to_mono(block)
        second = self._tracker.sample_rate
        updates = []
        for start in range(0, len(samples), second):
            piece = samples[start : start + second]
            updates += self._stage.hear(self._position, piece, self._tracker.process(piece))
            self._position += len(piece)
        return updates
