"""Gathers frames into notes, as they come."""

from collections.abc import Iterable

import numpy as np

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tracking.notes.note import Note, steady_pitch
from rtpitch.tracking.readout.voices import GAP_FRAMES, SLUR_FRAMES, SLUR_SEMITONES

_HOP_S = HOP / RATE
_Points = list[tuple[float, Pitch]]


def _note(points: _Points) -> Note:
    times, hz, levels, confidences = np.array(
        [(t, p.hz, p.level_db, p.confidence) for t, p in points]
    ).T
    summary = (
        times[0],
        times[-1] + _HOP_S,
        2 ** steady_pitch(np.log2(hz)),
        levels.max(),
        confidences.mean(),
    )
    start, end, steady_hz, level_db, confidence = map(float, summary)
    return Note(start, end, steady_hz, level_db, confidence, times, hz)


def _semitones(a_hz: float, b_hz: float) -> float:
    return abs(12 * float(np.log2(a_hz / b_hz)))


class NoteCollector:
    """Returns each note 60 ms after it ends, leaving out any shorter than `shortest_s`."""

    def __init__(self, *, shortest_s: float = 0.05) -> None:
        self._least_frames = max(round(shortest_s / _HOP_S), 1)
        self._open: dict[int, _Points] = {}

    def add(self, frame: Frame) -> list[Note]:
        """Take the next frame, and return the notes that are now over."""
        sounding = {pitch.note_id for pitch in frame.pitches}
        for pitch in frame.pitches:
            if pitch.note_id not in self._open:
                self._open[pitch.note_id] = self._slur_into(pitch, frame.time, sounding)
            self._open[pitch.note_id].append((frame.time, pitch))
        return self._close(frame.time - (GAP_FRAMES + 0.5) * _HOP_S)

    def extend(self, frames: Iterable[Frame]) -> list[Note]:
        """`add` for several frames, and quicker."""
        return [note for frame in frames for note in self.add(frame)]

    def sounding(self) -> list[Note]:
        """The notes not yet returned, as far as they are known. Later frames may change them."""
        return [_note(points) for points in self._open.values()]

    def flush(self) -> list[Note]:
        """End the notes that still sound."""
        return self._close(np.inf)

    @property
    def earliest_open_s(self) -> float:
        """The start of the oldest note not yet returned, or infinity."""
        return min((points[0][0] for points in self._open.values()), default=np.inf)

    def _slur_into(self, pitch: Pitch, time: float, sounding: set[int]) -> _Points:
        """A slur is only known to be one some frames on: take those back from the note before."""
        for note_id, points in self._open.items():
            if note_id in sounding or time - points[-1][0] > 1.5 * _HOP_S:
                continue
            centre_hz = _note(points).hz
            moved = _Points()
            while len(points) > 1 and len(moved) <= SLUR_FRAMES:
                hz = points[-1][1].hz
                if (
                    not _semitones(hz, pitch.hz) < 1.5
                    or _semitones(hz, centre_hz) < SLUR_SEMITONES * 0.8
                ):
                    break
                moved.insert(0, points.pop())
            if moved:
                return moved
        return []

    def _close(self, heard_before: float) -> list[Note]:
        over = [
            self._open.pop(i)
            for i, points in list(self._open.items())
            if points[-1][0] < heard_before
        ]
        return [_note(points) for points in over if len(points) >= self._least_frames]


def find_notes(frames: Iterable[Frame], *, shortest_s: float = 0.05) -> list[Note]:
    """The notes in a tracker's frames, by start and then by pitch."""
    collector = NoteCollector(shortest_s=shortest_s)
    notes = [note for frame in frames for note in collector.add(frame)] + collector.flush()
    return sorted(notes, key=lambda note: (note.start, note.hz))
