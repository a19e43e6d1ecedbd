"""A short piece for three sustained voices and a plucked bass."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.names import parse_key
from rtpitch.music.parts.piece import Part, PartNote, Piece
from rtpitch.music.parts.written import WrittenBar, timed_piece
from rtpitch.units import to_hz

_BEAT_S = 0.55
# Each part: how its partials fall, its vibrato in cents, and its decay in seconds.
_PARTS = (1.1, 18, np.inf), (1.5, 6, np.inf), (1.0, 0, np.inf), (1.8, 0, 1.3)
# A word for each beat: a note, "-" to hold it, or "." to rest.
_SCORE = (
    "E5 -  -  D5 C5 -  B4 C5 A4 C5 F5 -  E5 D5 -  B4 C5 - - -",
    "G4 -  -  -  E4 -  -  -  F4 -  A4 -  G4 -  F4 -  E4 - - -",
    ".  .  B3 -  C4 -  G3 -  C4 -  D4 -  C4 -  B3 -  G3 - - -",
    "C3 -  G2 -  A2 -  E2 -  F2 -  D2 -  G2 -  G2 -  C2 - - -",
)
_NAMES = "Soprano", "Alto", "Tenor", "Bass"
_WORDS = "Hear the eve- ning bells ring a- cross the qui- et bay"  # the soprano's
_PRACTICE_TEMPO = 84


def _notes_of(line: str) -> list[PartNote]:
    """A line's notes, with their times in beats."""
    words = line.split()
    changes = [beat for beat, word in enumerate(words) if word != "-"]
    spans = pairwise([*changes, len(words)])
    return [PartNote(i, stop, parse_key(words[i])) for i, stop in spans if words[i] != "."]


def demo_piece() -> Piece:
    """The piece as parts to practise."""
    lines = [_notes_of(line) for line in _SCORE]
    sung = zip(lines[0], _WORDS.split(), strict=True)
    lines[0] = [note._replace(lyric=word) for note, word in sung]
    parts = [Part(name, tuple(notes)) for name, notes in zip(_NAMES, lines, strict=True)]
    count = round(lines[0][-1].end / 4)
    bars = [WrittenBar(str(i + 1), 4 * i, 4 * i + 4, (4, 4)) for i in range(count)]
    return timed_piece("Demo", parts, bars, [(0, _PRACTICE_TEMPO)])


def score() -> list[tuple[int, float, float, int]]:
    """Every note's part, start and end in seconds, and key."""
    return [
        (part, 0.3 + note.start * _BEAT_S, 0.26 + note.end * _BEAT_S, note.key)
        for part, line in enumerate(_SCORE)
        for note in _notes_of(line)
    ]


def synthesise(rate: int) -> NDArray[np.float32]:
    """The piece as mono samples."""
    notes = score()
    sound = np.zeros(int((max(end for _, _, end, _ in notes) + 0.7) * rate), np.float32)
    for part, start, end, key in notes:
        slope, vibrato_cents, decay_s = _PARTS[part]
        t = np.arange(int((end - start) * rate), dtype=np.float32) / rate
        cents = 2 * (part - 1.5) + vibrato_cents * np.minimum(2 * t, 1) * np.sin(
            (33 + 3 * part) * t
        )
        turns = np.cumsum(to_hz(key) * 2 ** (cents / 1200), dtype=float) / rate
        phase = (2 * np.pi * (turns % 1)).astype(np.float32)
        tone = sum(
            k**-slope * np.exp(-t * k**0.5 / decay_s) * np.sin(k * phase + k * k)
            for k in range(1, 11)
        )
        envelope = np.minimum(np.minimum(t / 0.015, (t[-1] - t) / 0.03), 1)
        sound[int(start * rate) :][: len(t)] += (
            (0.07 if decay_s == np.inf else 0.14) * envelope * tone
        )
    return sound
