"""A page of music as MusicXML.

partitura writes the notes, ties, tuplets, clefs and signatures. It has no tempo mark, transposition
or upbeat, and its chord symbols do not follow the schema, so those are added to what it writes.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import partitura
from partitura import score

from rtpitch.music.chords import QUALITIES, Chord, spell_chord
from rtpitch.music.keys import Key
from rtpitch.music.names import letter_and_sign, octave_of
from rtpitch.music.page.layout import Bar, Entry, Page
from rtpitch.music.page.quantize import TICKS
from rtpitch.music.page.values import NoteValue, note_value
from rtpitch.music.system import TuningSystem

_DOCTYPE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 3.1 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n<score-partwise version="3.1">\n'
)
_BARS_AT_ONCE = 16  # partitura's time and memory grow faster than the length of a part
_TYPES = ("256th", "128th", "64th", "32nd", "16th", "eighth", "quarter", "half", "whole", "breve")
_TYPE_OF = {Fraction(2**i, 64): name for i, name in enumerate(_TYPES)}  # by quarter notes
_KINDS = {
    "maj": "major",
    "min": "minor",
    "dim": "diminished",
    "aug": "augmented",
    "7": "dominant",
    "maj7": "major-seventh",
    "min7": "minor-seventh",
    "hdim7": "half-diminished",
    "sus4": "suspended-fourth",
}
# By the tracker's hint: a name, and a General MIDI program.
_INSTRUMENTS = {"voice": ("Voice", 53), "melody": ("Voice", 53), "guitar": ("Guitar", 25)}
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_LETTERS_IN = (0, 1, 1, 2, 2, 3, 3, 4, 5, 5, 6, 6)  # steps of the scale in so many semitones


def musicxml_text(
    page: Page, system: TuningSystem, key: Key, title: str, freely: bool = False
) -> Iterator[bytes]:
    """Yield the text of a part-wise MusicXML score, a bar at a time.

    If `freely`, its tempo mark says that there is no beat.

    Chord symbols are transposed by the system, and spelled by the sounding `key`.
    """
    system = replace(system, accidentals=str(key))
    work = Element("work")
    _add(work, "work-title", _NOT_IN_XML.sub("?", title))
    part_list = Element("part-list")
    part = SubElement(part_list, "score-part", id="P1")
    name, program = _INSTRUMENTS.get(page.instrument, ("Melody", 1))
    if len(page.bars[0].staves) == 2:
        name, program = "Piano", 1
    SubElement(part, "part-name", {"print-object": "no"}).text = name
    _add(SubElement(part, "score-instrument", id="P1-I1"), "instrument-name", name)
    _add(SubElement(part, "midi-instrument", id="P1-I1"), "midi-program", program)
    yield _DOCTYPE.encode() + _text(work) + _text(part_list) + b'<part id="P1">\n'
    first_number = 0 if page.bars[0].start else 1
    for first in range(0, len(page.bars), _BARS_AT_ONCE):
        for index, measure in enumerate(_measures(page, first), first):
            bar = page.bars[index]
            measure.set("number", str(first_number + index))
            _mark_rests(measure)
            _add_symbols(measure, bar, system)
            if index == 0:
                _add_opening(measure, page, freely)
            if index == len(page.bars) - 1:
                _add(SubElement(measure, "barline", location="right"), "bar-style", "light-heavy")
            yield _text(measure)
    yield b"</part>\n</score-partwise>\n"


def _add(parent: Element, tag: str, text: object) -> Element:
    child = SubElement(parent, tag)
    child.text = str(text)
    return child


def _text(element: Element) -> bytes:
    ElementTree.indent(element)
    element.tail = "\n"
    return ElementTree.tostring(element, "utf-8")


def _measures(page: Page, first: int) -> list[Element]:
    """The <measure> elements that partitura writes for a batch of bars, starting at bar `first`."""
    part = score.Part("P1", quarter_duration=int(TICKS / page.metre.beat_quarters))
    time = 0
    for index, bar in enumerate(page.bars[first : first + _BARS_AT_ONCE], first):
        before = page.bars[index - 1] if index else None
        if not before:
            part.add(score.KeySignature(page.key.sharps, "minor" if page.key.minor else "major"), 0)
        if not before or before.metre != bar.metre:
            part.add(score.TimeSignature(bar.metre.count, bar.metre.unit), time)
        for staff, (clef, entries) in enumerate(zip(bar.clefs, bar.staves, strict=True), 1):
            if not before or before.clefs[staff - 1] != clef:
                part.add(score.Clef(staff, clef.sign, clef.line, clef.octaves), time)
            _add_entries(part, entries, staff, time - bar.start)
        length = sum(entry.length for entry in bar.staves[0])
        part.add(score.Measure(), time, time + length)
        time += length
    measures = ElementTree.fromstring(partitura.save_musicxml(part)).findall("part/measure")
    for attributes in (a for m in measures[first == 0 :] for a in m.findall("attributes")):
        for repeated in *attributes.findall("staves"), *attributes.findall("divisions"):
            attributes.remove(repeated)
    return measures


def _add_entries(part: Any, entries: list[Entry], staff: int, bar_time: int) -> None:
    def triplet_beat(entry: Entry) -> int | None:
        return entry.start // TICKS if entry.value and entry.value.triplet else None

    for beat, group in groupby(entries, triplet_beat):
        heads = [_add_entry(part, entry, staff, bar_time) for entry in group]
        if beat is not None:
            part.add(score.Tuplet(heads[0], heads[-1]), heads[0].start.t, heads[-1].end.t)


def _add_entry(part: Any, entry: Entry, staff: int, bar_time: int) -> Any:
    """Add a note, chord or rest to a partitura part, and return its top note or the rest."""
    shared = {"voice": 4 * staff - 3, "staff": staff, "symbolic_duration": _symbolic(entry.value)}
    written = [] if entry.notes else [score.Rest(**shared)]
    for key, spelling in entry.notes:
        letter, sign = letter_and_sign(spelling)
        note = score.Note(letter, octave_of(key, spelling), sign, **shared)
        # The note at a tie's other end may be in another batch, and only its being there is read.
        note.tie_prev = note if entry.tied_from else None
        note.tie_next = note if entry.tied_on else None
        written.append(note)
    for each in written:
        part.add(each, bar_time + entry.start, bar_time + entry.start + entry.length)
    if entry.fermata:
        written[-1].fermata = score.Fermata(written[-1])
    return written[-1]


def _symbolic(value: NoteValue | None) -> dict[str, object]:
    if value is None:
        return {"type": None}
    triplet = {"actual_notes": 3, "normal_notes": 2} if value.triplet else {}
    return {"type": _TYPE_OF[value.quarters], "dots": int(value.dotted), **triplet}


def _mark_rests(measure: Element) -> None:
    """Mark each rest that has no note value as a whole-bar rest."""
    for note in measure.iter("note"):
        rest = note.find("rest")
        if rest is not None and note.find("type") is None:
            rest.set("measure", "yes")


def _add_opening(measure: Element, page: Page, freely: bool) -> None:
    """Add the upbeat flag, the transposition and the tempo mark to the first bar."""
    if page.bars[0].start:
        measure.set("implicit", "yes")
    if page.shift:
        octaves = int(page.shift / 12)
        semitones = page.shift - 12 * octaves
        letters = _LETTERS_IN[abs(semitones)]
        transpose = SubElement(measure[0], "transpose")
        _add(transpose, "diatonic", -letters if semitones > 0 else letters)
        _add(transpose, "chromatic", -semitones)
        if octaves:
            _add(transpose, "octave-change", -octaves)
    direction = _words("Swing ") if page.swung else Element("direction", placement="above")
    mark = SubElement(direction, "direction-type")
    beat = note_value(TICKS, page.metre)
    if freely or beat is None:
        _add(mark, "words", "Freely")
    else:
        metronome = SubElement(mark, "metronome")
        _add(metronome, "beat-unit", _TYPE_OF[beat.quarters])
        if beat.dotted:
            SubElement(metronome, "beat-unit-dot")
        _add(metronome, "per-minute", round(page.tempo))
    SubElement(direction, "sound", tempo=f"{page.tempo * float(page.metre.beat_quarters):.1f}")
    measure.insert(1, direction)


def _add_symbols(measure: Element, bar: Bar, system: TuningSystem) -> None:
    """Put each chord symbol before the top staff's entry that it stands over."""
    heads = [note for note in measure.findall("note") if note.find("chord") is None]
    for tick, chord in bar.chords:
        under = max(i for i, entry in enumerate(bar.staves[0]) if entry.start <= tick)
        symbol = _harmony(chord, system) if chord else _words("N.C.")
        if offset := tick - bar.staves[0][under].start:
            _add(symbol, "offset", offset)
        measure.insert(list(measure).index(heads[under]), symbol)


def _words(text: str) -> Element:
    direction = Element("direction", placement="above")
    _add(SubElement(direction, "direction-type"), "words", text)
    return direction


def _harmony(chord: Chord, system: TuningSystem) -> Element:
    harmony = Element("harmony")

    def add_note(tag: str, spelling: int) -> None:
        letter, sign = letter_and_sign(spelling)
        note = SubElement(harmony, tag)
        _add(note, f"{tag}-step", letter)
        if sign:
            _add(note, f"{tag}-alter", sign)

    root, bass = spell_chord(chord, system)
    add_note("root", root)
    _add(harmony, "kind", _KINDS[chord.quality]).set("text", QUALITIES[chord.quality].symbol)
    if bass != root:
        add_note("bass", bass)
    return harmony
