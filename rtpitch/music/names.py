"""Note names. A key is a whole MIDI number: middle C is C4, key 60."""

import re
from math import log2

_SOLFEGE = {"C": "Do", "D": "Re", "E": "Mi", "F": "Fa", "G": "Sol", "A": "La", "B": "Si"}
_ENGLISH = {
    "sharps": ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"],
    "flats": ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"],
}
NAMES = {
    "english": _ENGLISH,
    "german": {
        "sharps": ["C", "Cis", "D", "Dis", "E", "F", "Fis", "G", "Gis", "A", "Ais", "H"],
        "flats": ["C", "Des", "D", "Es", "E", "F", "Ges", "G", "As", "A", "B", "H"],
    },
    "solfege": {kind: [_SOLFEGE[n[0]] + n[1:] for n in names] for kind, names in _ENGLISH.items()},
}
ACCIDENTALS = tuple(_ENGLISH)
_NOTE = re.compile(r"([A-Ha-h])([#♯b♭]?)([0-9]?)")


def to_midi(hz: float) -> float:
    """In equal temperament at A4 = 440 Hz."""
    return 69 + 12 * log2(hz / 440)


def to_hz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


def parse_key(text: str, *, octave: bool = True) -> int:
    """The key of an English name such as Bb3; or, with no `octave`, the pitch class of Bb."""
    note = _NOTE.fullmatch(text.strip())
    if not note or bool(note[3]) != octave:
        raise ValueError(
            f"{text!r} is not a note such as {'E2, F#3 or Bb4' if octave else 'C, F# or Bb'}"
        )
    semitone = _ENGLISH["sharps"].index(note[1].upper().replace("H", "B"))
    semitone += (note[2] in ("#", "♯")) - (note[2] in ("b", "♭"))
    return semitone + 12 * (int(note[3]) + 1) if octave else semitone % 12
