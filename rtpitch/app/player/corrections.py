"""What each correction makes of a note. Times fall on the tracker's frames."""

from collections.abc import Sequence

import numpy as np

from rtpitch.music.names import to_hz, to_midi
from rtpitch.storage.study import CorrectedNote
from rtpitch.tracking.notes.note import HOP_S, Curve, Note, steady_pitch

SHORTEST_S = 0.03
_SCOOP_SEMITONES = 2.5  # a merged part further than this from the note was misheard, and is moved


def on_frame(time_s: float) -> float:
    return round(round(time_s / HOP_S) * HOP_S, 2)


def is_long_enough(start_s: float, end_s: float) -> bool:
    return end_s - start_s > SHORTEST_S - HOP_S / 2


def new_note(start_s: float, curve_hz: Curve, hz: float, level_db: float) -> CorrectedNote:
    """From a pitch for each frame. The user vouches for it, so its confidence is 1."""
    times = start_s + HOP_S * np.arange(len(curve_hz), dtype=np.float64)
    end_s = on_frame(start_s + HOP_S * len(curve_hz))
    return CorrectedNote(start_s, end_s, hz, level_db, 1.0, times, curve_hz)


def centre_hz(curve_hz: Curve) -> float:
    return to_hz(steady_pitch(69 + 12 * np.log2(curve_hz / 440)))


def _curve(note: Note, start_s: float, end_s: float) -> Curve:
    """Its pitch in each frame between two times. Beyond its own ends, that is its steady pitch."""
    times = start_s + HOP_S * np.arange(max(round((end_s - start_s) / HOP_S), 1))
    within = (times > note.start - HOP_S / 2) & (times < note.end - HOP_S / 2)
    return np.where(within, np.interp(times, note.times, note.curve_hz), note.hz)


def transposed(note: Note, semitones: int) -> CorrectedNote:
    ratio = 2 ** (semitones / 12)
    return CorrectedNote(
        note.start, note.end, note.hz * ratio, note.level_db, 1.0, note.times, note.curve_hz * ratio
    )


def resized(note: Note, start_s: float, end_s: float) -> CorrectedNote:
    start_s = on_frame(start_s)
    return new_note(start_s, _curve(note, start_s, end_s), note.hz, note.level_db)


def outside(note: Note, cover: Note) -> CorrectedNote | None:
    """What is left of a note when another has grown over one of its ends, if enough is."""
    start_s, end_s = (cover.end, note.end) if note.end > cover.end else (note.start, cover.start)
    return resized(note, start_s, end_s) if is_long_enough(start_s, end_s) else None


def split(note: Note, time_s: float) -> list[CorrectedNote]:
    """Two notes, each at the pitch of its own part; or none if one would be too short."""
    time_s = on_frame(time_s)
    parts = [(on_frame(note.start), time_s), (time_s, note.end)]
    if not all(is_long_enough(*part) for part in parts):
        return []
    curves = [(start_s, _curve(note, start_s, end_s)) for start_s, end_s in parts]
    return [new_note(start_s, curve, centre_hz(curve), note.level_db) for start_s, curve in curves]


def merged(notes: Sequence[Note]) -> CorrectedNote:
    """One note from the first start to the last end, at the pitch that is held for longest."""
    pitches = np.array([to_midi(note.hz) for note in notes])
    lengths = np.array([note.end - note.start for note in notes])
    keys = np.rint(pitches - pitches[lengths.argmax()]).astype(int)
    held = keys == keys.min() + np.bincount(keys - keys.min(), lengths).argmax()
    pitch = float(np.average(pitches[held], weights=lengths[held]))
    start_s = on_frame(min(note.start for note in notes))
    frames = max(round((max(note.end for note in notes) - start_s) / HOP_S), 1)
    curve = np.full(frames, to_hz(pitch))
    for index in lengths.argsort():  # where parts overlap, the longer wins
        note = notes[index]
        interval = pitch - pitches[index]
        shift = round(interval) if abs(interval) > _SCOOP_SEMITONES else 0
        first = round((note.start - start_s) / HOP_S)
        part = _curve(note, note.start, note.end)[: frames - first]
        curve[first : first + len(part)] = part * 2 ** (shift / 12)
    return new_note(start_s, curve, to_hz(pitch), max(note.level_db for note in notes))
