"""Gathers frames into notes, as they come."""

from collections import deque
from collections.abc import Iterable
from itertools import islice, pairwise
from math import inf, log2

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.decoder import (
    COLUMNS,
    CONFIDENCE,
    LEVEL,
    NUMBER,
    PITCH,
    TIME,
    Points,
    decode,
)
from rtpitch.tracking.notes.note import HOP_S, Note, steady_pitch
from rtpitch.tracking.notes.state import LOOKAHEAD, Decoder, make_decoder
from rtpitch.tracking.readout.evidence import FRAME, THRESHOLD
from rtpitch.tracking.readout.voices import GAP_FRAMES

_BATCH_FRAMES = 500
_GAP_S = (GAP_FRAMES + 0.5) * HOP_S
_SAME_SEMITONES = 0.8
# A decoded note's mean confidence must pass this share of the confidence at which a frame shows a
# pitch. A blip is most often the attack of the note beside it, and must be surer.
_SURE_SHARE = 0.8
_BLIP_SURE_SHARE = 1.6
_ALWAYS_SURE = 0.9
_BLIP_S = 0.065


def _points_of(frame: Frame) -> list[tuple[float, ...]]:
    """A frame's own pitches, each numbered by its `note_id`."""
    return [
        (p.note_id, frame.time, 69 + 12 * log2(p.hz / 440), p.level_db, p.confidence)
        for p in frame.pitches
    ]


def _unpack(packed: bytearray) -> Points:
    return np.frombuffer(bytes(packed)).reshape(-1, COLUMNS)


def _note(points: Points) -> Note:
    times = points[:, TIME].copy()
    pitches = points[:, PITCH]
    frames = round((times[-1] - times[0]) / HOP_S) + 1
    if len(times) < frames < 2 * len(times):  # gaps on one side of a vibrato would move its centre
        pitches = np.interp(np.linspace(times[0], times[-1], frames), times, pitches)
    return Note(
        start=float(times[0]),
        end=float(times[-1]) + HOP_S,
        hz=440 * 2 ** ((steady_pitch(pitches) - 69) / 12),
        level_db=float(points[:, LEVEL].max()),
        confidence=float(points[:, CONFIDENCE].sum()) / len(points),
        times=times,
        curve_hz=440 * np.exp2((points[:, PITCH] - 69) / 12),
    )


def _thinned(points: Points, count: int) -> Points:
    """About `count` points evenly spread in time, with the first, the last and the loudest."""
    wanted = np.linspace(points[0, TIME], points[-1, TIME], count)
    return points[np.union1d(np.searchsorted(points[:, TIME], wanted), points[:, LEVEL].argmax())]


def is_sure(length_s: float, confidence: float, threshold: float) -> bool:
    share = _BLIP_SURE_SHARE if length_s < _BLIP_S else _SURE_SHARE
    return confidence > min(share * threshold, _ALWAYS_SURE)


class NoteCollector:
    """Returns each note about a quarter of a second after it ends, if it lasted `shortest_s`.

    A tracker's frames carry its evidence of onsets, from which the notes are decoded. Frames that
    a caller has built or changed carry none, and there each `note_id` is a note.

    A note's curve is thinned to keep within `max_points`, so that a drone takes bounded memory.
    """

    def __init__(self, *, shortest_s: float = 0.05, max_points: int | None = None) -> None:
        if max_points is not None and max_points < 8:
            raise ValueError(f"max_points must be at least 8, not {max_points}")
        self._shortest_s = (max(round(shortest_s / HOP_S), 1) - 0.5) * HOP_S
        self._max_points = max_points
        self._threshold = 0.0  # the latest frame's
        self._decoder: Decoder | None = None  # while frames with evidence are coming
        self._open: dict[float, bytearray] = {}  # each note's points, by its number
        self._recent = deque[Frame](maxlen=LOOKAHEAD + 1)  # all but the first are undecided

    def add(self, frame: Frame) -> list[Note]:
        """Take the next frame, and return the notes that are now over."""
        return self.extend((frame,))

    def extend(self, frames: Iterable[Frame]) -> list[Note]:
        """`add` for several frames, and quicker."""
        notes: list[Note] = []
        evidence: list[Floats] = []  # of consecutive frames that wait for the decoder
        times: list[float] = []
        last_s = self._recent[-1].time if self._recent else -inf
        for frame in frames:
            rows = getattr(frame, "_evidence", None)
            elapsed_s = frame.time - last_s
            follows = rows is not None and 0 < elapsed_s < _GAP_S
            if not follows or len(times) >= _BATCH_FRAMES:
                notes += self._decode(evidence, times)
            if rows is None:
                notes += self._take_as_labelled(frame)
                last_s = -inf
                continue
            if not follows:
                notes += self.flush()
                self._decoder = make_decoder()
            elif elapsed_s > 1.5 * HOP_S:  # it stands in for the few frames that were left out
                for missing in range(1, round(elapsed_s / HOP_S)):
                    evidence.append(rows)
                    times.append(last_s + missing * HOP_S)
            evidence.append(rows)
            times.append(last_s := frame.time)
            self._recent.append(frame)
        return notes + self._decode(evidence, times)

    def flush(self) -> list[Note]:
        """End the notes that still sound."""
        notes = []
        if self._recent and (last := self._recent[-1]._evidence) is not None:
            notes = self._decode([np.zeros_like(last)] * LOOKAHEAD, [inf] * LOOKAHEAD)
        self._decoder = None
        self._recent.clear()
        return notes + self._close(list(self._open))

    def sounding(self) -> list[Note]:
        """The notes not yet returned, as far as they are known. Later frames may change them.

        Their newest quarter of a second is the tracker's own guess.
        """
        notes = [_unpack(packed) for packed in self._open.values()]
        decided = len(notes)
        extended: set[int] = set()
        for carried_over, guess in self._guesses():
            for i, points in enumerate(notes[:decided]):
                near = abs(points[-1, PITCH] - guess[0, PITCH]) < _SAME_SEMITONES
                same_start = guess[0, TIME] - points[0, TIME] < 2 * _GAP_S
                if near and i not in extended and (carried_over or same_start):
                    notes[i] = np.concatenate((points, guess))
                    extended.add(i)
                    break
            else:
                if not carried_over:  # or else the decoder has already passed over its start
                    notes.append(guess)
        return list(map(_note, notes))

    @property
    def earliest_open_s(self) -> float:
        """No note that is yet to be returned starts before this. It is infinite in silence."""
        starts = [np.frombuffer(packed, count=COLUMNS)[TIME] for packed in self._open.values()]
        if any(frame.pitches for frame in self._recent):
            starts.append(self._recent[0].time)
        return float(min(starts, default=inf))

    def _guesses(self) -> list[tuple[bool, Points]]:
        """The tracker's notes in the undecided frames, and whether each began before those."""
        decided = int(len(self._recent) > LOOKAHEAD)
        before = {pitch.note_id for pitch in self._recent[0].pitches} if decided else set()
        guesses: dict[float, list[tuple[float, ...]]] = {}
        for frame in islice(self._recent, decided, None):
            for point in _points_of(frame):
                guesses.setdefault(point[NUMBER], []).append(point)
        return [(number in before, np.array(points)) for number, points in guesses.items()]

    def _decode(self, evidence: list[Floats], times: list[float]) -> list[Note]:
        """Empties both lists."""
        if not times or self._decoder is None:
            return []
        points = decode(
            self._decoder,
            np.concatenate(evidence, dtype=np.float32).reshape(len(times), *evidence[0].shape),
            np.array(times),
        )
        self._threshold = float(evidence[-1][FRAME, THRESHOLD]) or self._threshold
        evidence.clear()
        times.clear()
        self._keep(points)
        over = self._close(sorted(self._open.keys() - self._decoder.notes["number"].tolist()))
        return [
            note
            for note in over
            if is_sure(note.end - note.start, note.confidence, self._threshold)
        ]

    def _take_as_labelled(self, frame: Frame) -> list[Note]:
        notes = self.flush() if self._decoder else []
        self._keep(np.reshape(_points_of(frame), (-1, COLUMNS)).astype(float))
        last_points = {n: _unpack(p[-8 * COLUMNS :])[0] for n, p in self._open.items()}
        return notes + self._close(
            [n for n, p in last_points.items() if p[TIME] < frame.time - _GAP_S]
        )

    def _keep(self, points: Points) -> None:
        if not len(points):
            return
        points = points[np.argsort(points[:, NUMBER], kind="stable")]
        numbers = points[:, NUMBER]
        changes = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
        for first, stop in pairwise([0, *changes.tolist(), len(points)]):
            packed = self._open.setdefault(float(numbers[first]), bytearray())
            packed += points[first:stop].tobytes()
            if self._max_points and len(packed) > self._max_points * points[0].nbytes:
                packed[:] = _thinned(_unpack(packed), self._max_points // 2).tobytes()

    def _close(self, numbers: Iterable[float]) -> list[Note]:
        over = (_unpack(self._open.pop(number)) for number in numbers)
        return [_note(p) for p in over if p[-1, TIME] + HOP_S - p[0, TIME] > self._shortest_s]


def find_notes(frames: Iterable[Frame], *, shortest_s: float = 0.05) -> list[Note]:
    """The notes in a tracker's frames, by start and then by pitch."""
    collector = NoteCollector(shortest_s=shortest_s)
    notes = collector.extend(frames) + collector.flush()
    return sorted(notes, key=lambda note: (note.start, note.hz))
