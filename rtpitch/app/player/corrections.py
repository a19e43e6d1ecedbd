"""Functions that make corrected notes: transposed, resized, split or merged.

Times fall on the tracker's frames.

No correction invents cents. A note keeps the pitch that was measured, or is marked as unheard.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import log2

import numpy as np

from rtpitch.music.system import Target, TuningSystem
from rtpitch.tracking.notes.corrected import CorrectedNote
from rtpitch.tracking.notes.note import HOP_S, Curve, Note, steady_pitch
from rtpitch.units import to_hz, to_midi

SHORTEST_S = 0.03
_SCOOP_SEMITONES = 2.5  # a merged part further than this from the note was misheard, and is moved
# A measured pitch may be read as its nearest note or as either neighbour. Further from it, a name
# cannot be what was aimed at.
_RENAME_CENTS = 150
_KEEPS_NAME_SEMITONES = 0.5  # part of a renamed note that is this near to the whole keeps the name
_PROBE_CENTS = 5  # the step by which a scale is searched for its next note


def on_frame(time_s: float) -> float:
    """The time of the nearest frame."""
    return round(round(time_s / HOP_S) * HOP_S, 2)


def is_long_enough(start_s: float, end_s: float) -> bool:
    return end_s - start_s > SHORTEST_S - HOP_S / 2


def new_note(start_s: float, curve_hz: Curve, hz: float, level_db: float) -> CorrectedNote:
    """A note with a pitch for each frame. The user vouches for it, so its confidence is 1."""
    times = start_s + HOP_S * np.arange(len(curve_hz), dtype=np.float64)
    end_s = on_frame(start_s + HOP_S * len(curve_hz))
    return CorrectedNote(start_s, end_s, hz, level_db, 1.0, times, curve_hz)


def centre_hz(curve_hz: Curve) -> float:
    """The pitch of a curve's steady part."""
    return to_hz(steady_pitch(to_midi(curve_hz)))


def transposed(note: Note, semitones: int, system: TuningSystem) -> CorrectedNote:
    """Transpose a note by some semitones, keeping its measured pitch where that can be right.

    The tracker's mistakes are of two kinds. In the wrong octave, the note's cents are right, so it
    moves with them. If it was out of tune enough to get its neighbour's name, its pitch is right,
    so that stays. Under any other name, it moves there and is unheard.
    """
    note = _as_corrected(note)
    if semitones % 12 == 0:
        ratio = 2.0 ** (semitones // 12)
        renamed_hz = note.renamed_hz and note.renamed_hz * ratio
        return replace(_at_pitch(note, note.hz * ratio), renamed_hz=renamed_hz)
    target = _step(system, system.nearest(note.named_hz), semitones)
    heard_hz = note.hz if note.is_measured else note.heard_hz
    if heard_hz:
        hz = heard_hz * 2.0 ** round(log2(target.hz / heard_hz))
        if abs(target.cents(hz)) < _RENAME_CENTS:
            renamed_hz = None if system.nearest(hz) == target else target.hz
            return replace(_at_pitch(note, hz), renamed_hz=renamed_hz, unheard=False, heard_hz=None)
    return replace(_at_pitch(note, target.hz), renamed_hz=None, unheard=True, heard_hz=heard_hz)


def resized(note: Note, start_s: float, end_s: float) -> CorrectedNote:
    """The note with a new start and end. Any added stretch is at the note's steady pitch."""
    start_s = on_frame(start_s)
    curve_hz = _curve(note, start_s, end_s)
    return _named_like(note, new_note(start_s, curve_hz, note.hz, note.level_db))


def outside(note: Note, cover: Note) -> CorrectedNote | None:
    """What is left of a note when another has grown over one of its ends, if enough is."""
    start_s, end_s = (cover.end, note.end) if note.end > cover.end else (note.start, cover.start)
    return resized(note, start_s, end_s) if is_long_enough(start_s, end_s) else None


def split(note: Note, time_s: float) -> list[CorrectedNote]:
    """Two notes, each at the pitch of its own part; or none if one would be too short."""
    time_s = on_frame(time_s)
    spans = [(on_frame(note.start), time_s), (time_s, note.end)]
    if not all(is_long_enough(*span) for span in spans):
        return []
    parts = []
    for start_s, end_s in spans:
        curve_hz = _curve(note, start_s, end_s)
        part = new_note(start_s, curve_hz, centre_hz(curve_hz), note.level_db)
        parts.append(_named_like(note, part))
    return parts


def merged(notes: Sequence[Note]) -> CorrectedNote:
    """One note from the first start to the last end, at the pitch that is held for longest."""
    held = _held_longest(notes)
    held = [note for note in held if note.is_measured] or held
    pitch = float(np.average([to_midi(note.hz) for note in held], weights=list(map(_length, held))))
    start_s = on_frame(min(note.start for note in notes))
    frames = max(round((max(note.end for note in notes) - start_s) / HOP_S), 1)
    curve_hz = np.full(frames, to_hz(pitch))
    for note in sorted(notes, key=_length):  # where parts overlap, the longer wins
        interval = pitch - to_midi(note.hz)
        shift = round(interval) if abs(interval) > _SCOOP_SEMITONES else 0
        first = round((note.start - start_s) / HOP_S)
        part = _curve(note, note.start, note.end)[: frames - first]
        curve_hz[first : first + len(part)] = part * 2 ** (shift / 12)
    whole = new_note(start_s, curve_hz, to_hz(pitch), max(note.level_db for note in notes))
    renamed = [note for note in held if note.named_hz != note.hz]
    return _named_like(max(renamed or held, key=_length), whole)


def _length(note: Note) -> float:
    return note.end - note.start


def _held_longest(notes: Sequence[Note]) -> list[Note]:
    """The notes on the key that sounds for the most time."""
    reference = to_midi(max(notes, key=_length).named_hz)
    by_key: dict[int, list[Note]] = {}
    for note in notes:
        by_key.setdefault(round(to_midi(note.named_hz) - reference), []).append(note)
    return max(by_key.values(), key=lambda group: sum(map(_length, group)))


def _curve(note: Note, start_s: float, end_s: float) -> Curve:
    """A note's pitch in each frame between two times. Beyond its ends, that is its steady pitch."""
    times = start_s + HOP_S * np.arange(max(round((end_s - start_s) / HOP_S), 1))
    within = (times > note.start - HOP_S / 2) & (times < note.end - HOP_S / 2)
    return np.where(within, np.interp(times, note.times, note.curve_hz), note.hz)


def _as_corrected(note: Note) -> CorrectedNote:
    if isinstance(note, CorrectedNote):
        return note
    return CorrectedNote(
        note.start, note.end, note.hz, note.level_db, 1.0, note.times, note.curve_hz
    )


def _at_pitch(note: CorrectedNote, hz: float) -> CorrectedNote:
    return replace(note, hz=hz, curve_hz=note.curve_hz * (hz / note.hz))


def _named_like(source: Note, note: CorrectedNote) -> CorrectedNote:
    """Copy the user's renaming of `source`, and its unheard state, to a note made from it."""
    source = _as_corrected(source)
    keeps_name = abs(to_midi(note.hz) - to_midi(source.hz)) < _KEEPS_NAME_SEMITONES
    return replace(
        note,
        renamed_hz=source.renamed_hz if keeps_name else None,
        unheard=source.unheard,
        heard_hz=source.heard_hz and source.heard_hz * note.hz / source.hz,
    )


def _step(system: TuningSystem, start: Target, semitones: int) -> Target:
    """The note that is some semitones from another. In any scale, one step is to the next note."""
    direction = 1 if semitones > 0 else -1
    cents = direction * _PROBE_CENTS if abs(semitones) == 1 else 100 * semitones
    while (target := system.nearest(start.hz * 2 ** (cents / 1200))) == start:
        cents += direction * _PROBE_CENTS
    return target
