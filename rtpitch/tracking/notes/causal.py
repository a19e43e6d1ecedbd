"""Notes for a listener that cannot wait, such as a synthesiser.

With no look-ahead, a note is played as soon as the read-out is sure that it has just begun. A
string that merely rings on, or comes back from under another, shows no such sign.
"""

from dataclasses import dataclass, replace
from math import log2

import numpy as np

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.readout.evidence import FRAME, LEARNED, MIDI, RECENT, SOUNDING, STARTING
from rtpitch.tracking.readout.voices import GAP_FRAMES

_SAME_SEMITONES = 0.8
# A note is played once the chances that it has just begun, each less _DOUBT, add up to _BELIEF.
# Less of either plays it sooner, and plays more blips.
_DOUBT = 0.5
_BELIEF = 0.25
_UNLEARNED_FRAMES = 3  # the wait, where a frame has no such evidence
_SWELL_FRAMES = 12  # a pitch with no attack is played once it has been sure for this long
_SWELL_CONFIDENCE = 0.85
_REPEAT_FRAMES = 7  # the soonest that a note can be played again
_FAINT = 0.15  # a note that is not shown is held while it is this likely
_FAINT_FRAMES = 25
_RINGING_S = 1.5  # for this long after a note, its pitch must grow louder to begin again
_LOUDER_DB = 3
_ATTACK = 0.2  # or else show this chance of an attack; more misses soft repeats


@dataclass
class _Waiting:
    first_db: float
    frames: int = 0
    belief: float = 0.0
    attack: float = 0.0
    sure_frames: int = 0
    heard_s: float = 0.0


@dataclass
class _Playing:
    pitch: Pitch  # the latest, with the tracker's `note_id`
    age: int = 0
    silent: int = 0


def _same(a: Pitch, b: Pitch) -> bool:
    return abs(12 * log2(a.hz / b.hz)) < _SAME_SEMITONES


def _chance(frame: Frame, pitch: Pitch, field: int) -> float | None:
    """One of the read-out's probabilities at a pitch, if the frame has them."""
    evidence = frame._evidence
    if evidence is None or not evidence[FRAME, LEARNED]:
        return None
    near = np.abs(evidence[MIDI] - (69 + 12 * log2(pitch.hz / 440))) < _SAME_SEMITONES / 2
    return float(evidence[field].max(where=near, initial=0))


class CausalNotes:
    def __init__(self) -> None:
        self._waiting: dict[int, _Waiting] = {}  # by the tracker's `note_id`
        self._playing: dict[int, _Playing] = {}  # by a number of our own
        self._ended: list[tuple[float, Pitch]] = []
        self._begun = 0

    def add(self, frame: Frame) -> list[Pitch]:
        """What should be playing after this frame. Each note keeps one `note_id` throughout."""
        for note in self._playing.values():
            note.age += 1
            note.silent += 1
        by_id = {note.pitch.note_id: note for note in self._playing.values()}
        unknown = []
        for pitch in frame.pitches:
            if pitch.note_id in by_id and pitch.note_id not in self._waiting:
                by_id[pitch.note_id].pitch = pitch
                by_id[pitch.note_id].silent = 0
            else:
                unknown.append(pitch)
        for pitch in unknown:
            self._consider(frame, pitch)
        self._release(frame)
        return [replace(note.pitch, note_id=number) for number, note in self._playing.items()]

    def _consider(self, frame: Frame, pitch: Pitch) -> None:
        """Play a pitch that is not yet known for a note, or let it carry on the one before it."""
        waiting = self._waiting.setdefault(pitch.note_id, _Waiting(pitch.level_db))
        waiting.frames += 1
        waiting.heard_s = frame.time
        waiting.sure_frames += pitch.confidence > _SWELL_CONFIDENCE
        if (recent := _chance(frame, pitch, RECENT)) is None:
            begins = waiting.frames >= _UNLEARNED_FRAMES
        else:
            waiting.belief += max(recent - _DOUBT, 0)
            waiting.attack = max(waiting.attack, _chance(frame, pitch, STARTING) or 0)
            if waiting.attack < _ATTACK and self._rings(pitch):
                waiting.belief = 0
            begins = waiting.belief > _BELIEF
        for number, note in self._playing.items():
            if note.silent and _same(note.pitch, pitch):
                if begins and note.age >= _REPEAT_FRAMES:
                    del self._playing[number]
                    break
                note.pitch = pitch
                note.silent = 0
                if begins or waiting.frames > _SWELL_FRAMES:
                    del self._waiting[pitch.note_id]
                return
        fading = pitch.level_db < waiting.first_db - _LOUDER_DB
        swells = waiting.sure_frames >= _SWELL_FRAMES and not fading and not self._rings(pitch)
        if begins or swells:
            del self._waiting[pitch.note_id]
            self._playing[self._begun] = _Playing(pitch)
            self._begun += 1

    def _rings(self, pitch: Pitch) -> bool:
        return any(
            _same(old, pitch) and pitch.level_db < old.level_db + _LOUDER_DB
            for _, old in self._ended
        )

    def _release(self, frame: Frame) -> None:
        for number, note in list(self._playing.items()):
            if note.silent > GAP_FRAMES:
                faint = (_chance(frame, note.pitch, SOUNDING) or 0) > _FAINT
                if not faint or note.silent > _FAINT_FRAMES:
                    self._ended.append((frame.time, self._playing.pop(number).pitch))
        while self._ended and not 0 <= frame.time - self._ended[0][0] < _RINGING_S:
            del self._ended[0]
        self._waiting = {
            note_id: waiting
            for note_id, waiting in self._waiting.items()
            if 0 <= frame.time - waiting.heard_s < _RINGING_S
        }
