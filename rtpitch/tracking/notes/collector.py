"""Gathers frames into notes, as they come."""

from collections import deque
from collections.abc import Iterable
from itertools import islice, pairwise
from math import inf

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.guard import ThreadGuard
from rtpitch.public import public
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.frontend.candidates import CANDIDATES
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
from rtpitch.tracking.readout.evidence import FIELDS, FRAME, THRESHOLD
from rtpitch.tracking.readout.voices import GAP_FRAMES
from rtpitch.units import SAME_NOTE_SEMITONES, to_hz, to_midi

_BATCH_FRAMES = 500
_GAP_S = (GAP_FRAMES + 0.5) * HOP_S
_SAME_START_S = 2 * _GAP_S  # the decoder and the frames may disagree this much on a note's start
_RESUME_FRAMES = 50  # unchanged ones in a row, after which the decoder takes over again
# A decoded note's mean confidence must pass this share of the confidence at which a frame shows a
# pitch. A blip is most often the attack of the note beside it, and must be surer.
_SURE_SHARE = 0.8
_BLIP_SURE_SHARE = 1.6
_ALWAYS_SURE = 0.9
_BLIP_S = 0.065


def _points_of(frame: Frame) -> list[tuple[float, ...]]:
    """A point for each of a frame's pitches, with its `note_id` as the note's number."""
    return [(p.note_id, frame.time, to_midi(p.hz), p.level_db, p.confidence) for p in frame.pitches]


def _evidence_of(frame: Frame) -> Floats | None:
    """A frame's input for the decoder, unless it has none or was pickled by another version."""
    rows = getattr(frame, "_evidence", None)
    return rows if rows is not None and rows.shape == (FIELDS, CANDIDATES) else None


def _share_a_note(first: Frame, second: Frame) -> bool:
    ids = {pitch.note_id for pitch in first.pitches}
    return any(pitch.note_id in ids for pitch in second.pitches)


def _meet(earlier: Points, later: Points) -> bool:
    """Whether one run of points ends at the pitch at which the other begins."""
    return abs(earlier[-1, PITCH] - later[0, PITCH]) < SAME_NOTE_SEMITONES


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
        hz=to_hz(steady_pitch(pitches)),
        level_db=float(points[:, LEVEL].max()),
        confidence=float(points[:, CONFIDENCE].sum()) / len(points),
        times=times,
        curve_hz=to_hz(points[:, PITCH]),
    )


def _thinned(points: Points, count: int) -> Points:
    """About `count` points evenly spread in time, with the first, the last and the loudest."""
    wanted = np.linspace(points[0, TIME], points[-1, TIME], count)
    return points[np.union1d(np.searchsorted(points[:, TIME], wanted), points[:, LEVEL].argmax())]


def is_sure(length_s: float, confidence: float, threshold: float) -> bool:
    """Whether a decoded note is confident enough to keep. `threshold` is the tracker's own."""
    share = _BLIP_SURE_SHARE if length_s < _BLIP_S else _SURE_SHARE
    return confidence > min(share * threshold, _ALWAYS_SURE)


@public
class NoteCollector:
    """Turns a stream of frames into notes, each about a quarter of a second after it ends.

    A tracker's frames carry its evidence of onsets, from which the notes are decoded. Where frames
    were built or changed by the caller, or more than four in a row are missing, each `note_id` is
    a note instead. A note that sounds across such a change stays whole.

    Notes shorter than `shortest_s` are left out. A note's curve is thinned to keep within
    `max_points`, so that a drone takes bounded memory.
    """

    def __init__(self, *, shortest_s: float = 0.05, max_points: int | None = None) -> None:
        if max_points is not None and max_points < 8:
            raise ValueError(f"max_points must be at least 8, not {max_points}")
        self._shortest_s = (max(round(shortest_s / HOP_S), 1) - 0.5) * HOP_S
        self._max_points = max_points
        self._guard = ThreadGuard("NoteCollector")
        self._threshold = 0.0  # the latest frame's
        self._decoder: Decoder | None = None  # None while notes are taken by their ids
        self._open: dict[float, bytearray] = {}  # each note's points, by its number
        self._last: Frame | None = None
        self._recent = deque[Frame](maxlen=LOOKAHEAD + 1)  # all but the first are undecided
        self._unchanged = 0  # consecutive frames with evidence, while notes are taken by their ids
        self._inherited: list[Points] = []  # notes that were open when the decoder took over
        self._inherited_until_s = -inf  # by when it must have found them, or they end

    def add(self, frame: Frame) -> list[Note]:
        """Take the next frame, and return the notes that are now over."""
        return self.extend((frame,))

    def extend(self, frames: Iterable[Frame]) -> list[Note]:
        """Take several frames, and return the notes that are now over. It is quicker than `add`."""
        notes: list[Note] = []
        evidence: list[Floats] = []  # of consecutive frames that wait for the decoder
        times: list[float] = []
        with self._guard:
            for frame in frames:
                rows = _evidence_of(frame)
                last_s = self._last.time if self._last else -inf
                elapsed_s = frame.time - last_s
                follows = rows is not None and 0 < elapsed_s < _GAP_S
                if not follows or len(times) >= _BATCH_FRAMES:
                    notes += self._decode(evidence, times)
                if not follows or self._decoder is None:
                    notes += self._choose_method(frame, follows)
                self._last = frame
                if rows is None or self._decoder is None:
                    notes += self._take_by_id(frame)
                    continue
                if follows and elapsed_s > 1.5 * HOP_S:  # it stands in for the few that are missing
                    for missing in range(1, round(elapsed_s / HOP_S)):
                        evidence.append(rows)
                        times.append(last_s + missing * HOP_S)
                evidence.append(rows)
                times.append(frame.time)
                self._recent.append(frame)
            return notes + self._decode(evidence, times)

    def flush(self) -> list[Note]:
        """End the notes that still sound, and return them."""
        with self._guard:
            silence = np.zeros((FIELDS, CANDIDATES), np.float32)
            notes = self._decode([silence] * LOOKAHEAD, [inf] * LOOKAHEAD)
            self._decoder = self._last = None
            self._recent.clear()
            return notes + self._close_inherited() + self._close(list(self._open))

    def sounding(self) -> list[Note]:
        """The notes not yet returned, as far as they are known. Later frames may change them.

        Their newest quarter of a second is the tracker's own guess.
        """
        with self._guard:
            return [_note(points) for _, points in self._with_guesses()]

    @property
    def earliest_open_s(self) -> float:
        """No note that is yet to be returned starts before this. It is infinite in silence."""
        starts = [np.frombuffer(packed, count=COLUMNS)[TIME] for packed in self._open.values()]
        starts += [points[0, TIME] for points in self._inherited]
        if any(frame.pitches for frame in self._recent):
            starts.append(self._recent[0].time)
        return float(min(starts, default=inf))

    def _choose_method(self, frame: Frame, follows: bool) -> list[Note]:
        """Start or stop the decoder as a frame requires, and return the notes that this ends.

        `follows` says that the frame has evidence, and comes right after the last one.
        """
        if follows:
            self._unchanged += 1
            if not self._open or self._unchanged >= _RESUME_FRAMES:
                self._start_decoder(frame.time)
            return []
        self._unchanged = 0
        last = self._last
        same_stream = last and frame.time > last.time and _share_a_note(last, frame)
        if _evidence_of(frame) is not None and not same_stream:
            notes = self.flush()
            self._start_decoder(frame.time)
            return notes
        return self._stop_decoder() if self._decoder else []

    def _start_decoder(self, time: float) -> None:
        self._decoder = make_decoder()
        self._inherited = [_unpack(packed) for packed in self._open.values()]
        self._inherited_until_s = time + _SAME_START_S
        self._open.clear()

    def _stop_decoder(self) -> list[Note]:
        """Keep the open notes under their `note_id`s, and return those that have none."""
        known = self._with_guesses()
        self._decoder = None
        self._recent.clear()
        self._inherited = []
        self._open = {
            note_id: bytearray(points.tobytes()) for note_id, points in known if note_id is not None
        }
        return self._sure(self._finish(points for note_id, points in known if note_id is None))

    def _with_guesses(self) -> list[tuple[float | None, Points]]:
        """Each open note's `note_id` and points, continued through the undecided frames.

        The id is None for a note that those frames do not continue.
        """
        notes = self._inherited + [_unpack(packed) for packed in self._open.values()]
        note_ids: list[float | None] = [None] * len(notes)
        for carried_over, guess in self._guesses():
            for i, points in enumerate(notes):
                same_start = guess[0, TIME] - points[0, TIME] < _SAME_START_S
                continues = carried_over or same_start or i < len(self._inherited)
                if continues and note_ids[i] is None and _meet(points, guess):
                    notes[i] = np.concatenate((points, guess[guess[:, TIME] > points[-1, TIME]]))
                    note_ids[i] = float(guess[0, NUMBER])
                    break
            else:
                if not carried_over:  # or else the decoder has already passed over its start
                    notes.append(guess)
                    note_ids.append(float(guess[0, NUMBER]))
        return list(zip(note_ids, notes, strict=True))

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
        """Decode the waiting frames, empty both lists, and return the notes that are now over."""
        if not times or self._decoder is None:
            return []
        points = decode(
            self._decoder,
            np.concatenate(evidence, dtype=np.float32).reshape(len(times), FIELDS, CANDIDATES),
            np.array(times),
        )
        self._threshold = float(evidence[-1][FRAME, THRESHOLD]) or self._threshold
        evidence.clear()
        times.clear()
        notes = self._pass_on_inherited(points) if self._inherited else []
        self._keep(points)
        over = self._open.keys() - self._decoder.notes["number"].tolist()
        return notes + self._sure(self._close(sorted(over)))

    def _pass_on_inherited(self, points: Points) -> list[Note]:
        """Join each inherited note to the decoded one that continues it, or in time end it."""
        for point in points[points[:, TIME] < self._inherited_until_s]:
            for i, inherited in enumerate(self._inherited):
                if point[NUMBER] not in self._open and _meet(inherited, point[None]):
                    self._open[float(point[NUMBER])] = bytearray(inherited.tobytes())
                    del self._inherited[i]
                    break
        return self._close_inherited() if self._recent[0].time > self._inherited_until_s else []

    def _take_by_id(self, frame: Frame) -> list[Note]:
        """Add a frame's pitches to the notes with their ids, and return those that are over."""
        self._keep(np.reshape(_points_of(frame), (-1, COLUMNS)).astype(float))
        last_s = {n: _unpack(packed[-8 * COLUMNS :])[0, TIME] for n, packed in self._open.items()}
        return self._close([n for n, time in last_s.items() if time < frame.time - _GAP_S])

    def _keep(self, points: Points) -> None:
        """Append each point to the open note with its number."""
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
        return self._finish(_unpack(self._open.pop(number)) for number in numbers)

    def _close_inherited(self) -> list[Note]:
        notes = self._finish(self._inherited)
        self._inherited = []
        return notes

    def _finish(self, runs: Iterable[Points]) -> list[Note]:
        """A note for each run of points that is long enough."""
        return [_note(p) for p in runs if p[-1, TIME] + HOP_S - p[0, TIME] > self._shortest_s]

    def _sure(self, notes: list[Note]) -> list[Note]:
        return [n for n in notes if is_sure(n.end - n.start, n.confidence, self._threshold)]


def find_notes(frames: Iterable[Frame], *, shortest_s: float = 0.05) -> list[Note]:
    """The notes in a tracker's frames, by start and then by pitch."""
    collector = NoteCollector(shortest_s=shortest_s)
    notes = collector.extend(frames) + collector.flush()
    return sorted(notes, key=lambda note: (note.start, note.hz))
