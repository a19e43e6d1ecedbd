"""Reads an instrument's strings as people write them: in a file, a dialog or a flag."""

import os
import re
from dataclasses import replace
from pathlib import Path

from rtpitch.errors import TuningFileError
from rtpitch.music.instruments import INSTRUMENTS, MAX_STRINGS, STRING_ORDERS, String, Tuning
from rtpitch.music.names import parse_key
from rtpitch.music.system import TuningSystem, parse_note
from rtpitch.music.textfile import line_error, read_lines
from rtpitch.units import to_hz

_TITLE = re.compile(r"name\s*[:=](.*)", re.IGNORECASE)
_IGNORED = re.compile(r"(^|\s)#.*|!.*|(?<![a-z])cents?\b|¢", re.IGNORECASE)
_DASH_BETWEEN_NOTES = re.compile(r"-(?=\s*+[^\W\d])")
_WORD = re.compile(r"""[-+]?(?:[^\s,;+"()-]|(?<=[0-9]),(?=[0-9]))++|[-+]""")
_OFFSET = re.compile(r"([-+]?)([0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(hz)?", re.IGNORECASE)
_LIKE_HZ = 0.03  # a number with no sign, and this near its note's frequency, is that frequency
_MAX_MEAN_SEMITONES = 3  # from a built-in tuning, for that to supply the octaves


def _words(line: str) -> list[str]:
    return _WORD.findall(_DASH_BETWEEN_NOTES.sub(" ", _IGNORED.sub("", line)))


def _has_octave(word: str) -> bool:
    return any(letter.isdigit() for letter in word[:40])


def lists_notes(text: str) -> bool:
    """Whether a text begins with a note, and so is a tuning and not the name of one."""
    try:
        first = _words(text)[0]
        parse_key(first.partition("[")[0], octave=_has_octave(first))
    except (IndexError, ValueError):
        return False
    return True


def _string(word: str, system: TuningSystem) -> String:
    """Parse one note. If it has no octave, its key is a pitch class."""
    name, has_degree, _ = word.partition("[")
    key = parse_key(name, octave=_has_octave(word), names=system.names)
    if has_degree:
        return String(key, system.target(key).cents(parse_note(word, system).hz))
    return String(key)


def _with_offset(string: String, offset: re.Match[str], has_octave: bool) -> String:
    sign, digits, unit = offset.groups()
    size = float(digits.replace(",", "."))
    if unit or (has_octave and not sign and abs(size / to_hz(string.key) - 1) < _LIKE_HZ):
        raise ValueError(
            f"{offset[0][:40]} looks like a frequency in Hz, but a number after a note is cents. "
            "Leave it out, or give it a + if it is cents"
        )
    return String(string.key, string.cents + (-size if sign == "-" else size))


def _with_octaves(strings: list[String]) -> list[String]:
    """Give each note the octave nearest to its string in the most similar built-in tuning."""
    distances: dict[tuple[int, ...], float] = {}
    for order in STRING_ORDERS:
        if len(order) == len(strings):
            steps = [(s.key - key + 6) % 12 - 6 for s, key in zip(strings, order, strict=True)]
            keys = tuple(key + step for key, step in zip(order, steps, strict=True))
            distance = sum(map(abs, steps)) / len(steps)
            distances[keys] = min(distance, distances.get(keys, distance))
    least = min([_MAX_MEAN_SEMITONES, *distances.values()])
    nearest = [keys for keys, distance in distances.items() if distance == least]
    if len(nearest) != 1:
        readings = [" ".join(map(TuningSystem().key_name, keys)) for keys in nearest]
        raise ValueError(f"give each note its octave, as in {' or '.join(readings) or 'E2 A2 D3'}")
    return [String(key, string.cents) for key, string in zip(nearest[0], strings, strict=True)]


def parse_tuning(
    lines: list[str], name: str, source: object, system: TuningSystem | None = None
) -> Tuning:
    """Parse a tuning from lines of notes, each with an optional offset in cents after it.

    `source` names the text in errors.
    """
    system = system or TuningSystem()
    strings: list[String] = []
    octaves = True  # whether the notes have them, as the first decides
    number = last_number = 1
    try:
        for number, line in enumerate(lines, 1):
            if title := _TITLE.match(line):
                name = title[1].strip() or name
                continue
            takes_offset = False
            for word in _words(line):
                last_number = number
                if takes_offset and (offset := _OFFSET.fullmatch(word)):
                    strings[-1] = _with_offset(strings[-1], offset, octaves)
                    takes_offset = False
                else:
                    strings.append(_string(word, system))
                    takes_offset = True
                    if len(strings) > 1 and _has_octave(word) != octaves:
                        raise ValueError(f"give every note its octave or none, unlike {word!r}")
                    octaves = _has_octave(word)
                if octaves or len(strings) > MAX_STRINGS:
                    Tuning(name, tuple(strings))  # checks them while the line is known
        number = last_number
        return Tuning(name, tuple(strings if octaves else _with_octaves(strings)))
    except ValueError as error:
        raise line_error(source, number, error) from None


def _is_in_english(lines: list[str]) -> bool:
    """Whether notes are plainly in English.

    They are if they have no H, and have English sharps or flats or make a built-in tuning.
    """
    words = [word.lower() for line in lines if not _TITLE.match(line) for word in _words(line)]
    if any(re.match(r"h|[a-g][ie]?s", word) for word in words):
        return False
    if any(re.match(r"[a-g][#♯b♭]", word) for word in words):
        return True
    try:
        keys = [string.key for string in parse_tuning(lines, "", "").strings]
    except TuningFileError:
        return False
    return any(keys == [s.key for s in known.strings] for known in INSTRUMENTS.values())


def read_tuning(path: str | os.PathLike[str], system: TuningSystem | None = None) -> Tuning:
    """The tuning in a text file, such as `D2 A2 D3 F#3 -14 A3 D4`, on one line or several.

    Notes may be in any language. If the `system` has German names, B is B flat, unless the file
    shows that it is in English.

    Raises:
        TuningFileError: naming the line that is wrong.
    """
    lines = read_lines(path)
    system = system or TuningSystem()
    tuning = parse_tuning(lines, Path(path).stem, path, system)
    if system.names == "german" and _is_in_english(lines):
        return parse_tuning(lines, Path(path).stem, path, replace(system, names="english"))
    return tuning
