"""Note names in three languages, written and read.

A note's key is its whole MIDI number: middle C is C4, key 60. Its spelling is its place on the line
of fifths, as keys.py explains.
"""

import re

LETTERS = "FCGDAEB"  # by spelling, from -1
_SOLFEGE = {"C": "Do", "D": "Re", "E": "Mi", "F": "Fa", "G": "Sol", "A": "La", "B": "Si"}
_GERMAN_EXCEPTIONS = {"Hes": "B", "Ees": "Es", "Aes": "As"}
_NOTE = re.compile(r"([^-0-9 ]{1,4}) ?(-?[0-9]{1,2})?")


def letter_and_sign(spelling: int) -> tuple[str, int]:
    """A spelling's English letter, and the semitones that its sharp or flat adds."""
    sign, place = divmod(spelling + 1, 7)
    return LETTERS[place], sign


def note_name(spelling: int, names: str = "english") -> str:
    """The name of a spelling, with no octave."""
    letter, sign = letter_and_sign(spelling)
    if names == "german":
        name = letter.replace("B", "H") + {1: "is", 0: "", -1: "es"}[sign]
        return _GERMAN_EXCEPTIONS.get(name, name)
    return (_SOLFEGE[letter] if names == "solfege" else letter) + {1: "#", 0: "", -1: "b"}[sign]


def octave_of(key: int, spelling: int) -> int:
    """The octave's number, which goes by the letter: key 59 is B3, and also Cb4."""
    return (key - letter_and_sign(spelling)[1]) // 12 - 1


FIXED_SPELLINGS = {
    "sharps": (0, 7, 2, 9, 4, -1, 6, 1, 8, 3, 10, 5),
    "flats": (0, -5, 2, -3, 4, -1, -6, 1, -4, 3, -2, 5),
}
"""The spelling of each pitch class, from C, when only sharps or only flats are used."""
ACCIDENTALS = (*FIXED_SPELLINGS, "auto")
NAMES = {
    names: {kind: [note_name(s, names) for s in row] for kind, row in FIXED_SPELLINGS.items()}
    for names in ("english", "german", "solfege")
}


def _typed_spellings() -> dict[str, int]:
    """Every name that is read, in lower case. Only a bare B differs between the languages."""
    naturals = {letter.lower(): spelling for spelling, letter in enumerate(LETTERS, -1)}
    naturals |= {name.lower(): naturals[letter.lower()] for letter, name in _SOLFEGE.items()}
    naturals |= {"h": naturals["b"], "ti": naturals["b"], "ré": naturals["d"]}
    signs = {"": 0, "#": 7, "♯": 7, "b": -7, "♭": -7}
    german = {note_name(spelling, "german").lower(): spelling for spelling in range(-8, 13)}
    signed = {n + sign: s + step for n, s in naturals.items() for sign, step in signs.items()}
    return german | {"hes": german["b"]} | signed


_TYPED_SPELLINGS = _typed_spellings()


def parse_spelling(text: str, names: str = "english") -> int:
    """The spelling of a name with no octave. Raises `ValueError` if it is none."""
    name = text.strip().lower()
    if name == "b" and names == "german":
        name = "bb"
    if name not in _TYPED_SPELLINGS:
        raise ValueError(f"{text[:40]!r} is not the name of a note")
    return _TYPED_SPELLINGS[name]


def parse_key(text: str, *, octave: bool = True, names: str = "english") -> int:
    """The key of a name such as Bb3, Es4 or Mi2; or, with no `octave`, the pitch class of Bb.

    Every language is read, in any letter case. With German `names`, B is B flat.
    """
    note = _NOTE.fullmatch(text.strip().lower())
    if not note or note[1] not in _TYPED_SPELLINGS or bool(note[2]) != octave:
        sharps = NAMES[names]["sharps"]
        flats = NAMES[names]["flats"]
        examples = f"{sharps[4]}2, {sharps[6]}3 or {flats[10]}4"
        if not octave:
            examples = f"{sharps[0]}, {sharps[6]} or {flats[10]}"
        raise ValueError(f"{text[:40]!r} is not a note such as {examples}")
    spelling = parse_spelling(note[1], names)
    sign = letter_and_sign(spelling)[1]
    semitone = 7 * (spelling - 7 * sign) % 12 + sign
    return semitone + 12 * (int(note[2]) + 1) if octave else semitone % 12
