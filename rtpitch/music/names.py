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

_LETTERS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
_SYLLABLES = {syllable.lower(): _LETTERS[letter.lower()] for letter, syllable in _SOLFEGE.items()}
_SYLLABLES |= {"ré": 2, "ti": 11}
_SIGNS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}
_GERMAN_SPELLINGS = {
    letter + ending: semitone + step
    for letter, semitone in _LETTERS.items()
    for ending, step in (("is", 1), ("s" if letter in "ae" else "es", -1))
    if letter != "b"
}
# Semitones above C. Only a bare B differs from one language to another.
_SPELLINGS = _GERMAN_SPELLINGS | {
    name + sign: semitone + step
    for name, semitone in (_LETTERS | _SYLLABLES).items()
    for sign, step in _SIGNS.items()
}
_NOTE = re.compile(r"([^-0-9 ]{1,4}) ?(-?[0-9]{1,2})?")


def to_midi(hz: float) -> float:
    """In equal temperament at A4 = 440 Hz."""
    return 69 + 12 * log2(hz / 440)


def to_hz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


def parse_key(text: str, *, octave: bool = True, names: str = "english") -> int:
    """The key of a name such as Bb3, Es4 or Mi2; or, with no `octave`, the pitch class of Bb.

    Every language is read, in any letter case. With German `names`, B is B flat.
    """
    note = _NOTE.fullmatch(text.strip().lower())
    if not note or note[1] not in _SPELLINGS or bool(note[2]) != octave:
        sharps = NAMES[names]["sharps"]
        flats = NAMES[names]["flats"]
        examples = f"{sharps[4]}2, {sharps[6]}3 or {flats[10]}4"
        if not octave:
            examples = f"{sharps[0]}, {sharps[6]} or {flats[10]}"
        raise ValueError(f"{text[:40]!r} is not a note such as {examples}")
    semitone = _SPELLINGS[note[1]] - (note[1] == "b" and names == "german")
    return semitone + 12 * (int(note[2]) + 1) if octave else semitone % 12
