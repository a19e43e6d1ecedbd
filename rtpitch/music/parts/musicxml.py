"""Reads the parts of a MusicXML file, compressed or not, with their words.

partitura works out where each note and bar lies. It reads no lyrics, and unfolds each part's
repeats by itself although editors write endings and jumps in the top part only. So those are read
here, from the same tree.
"""

import io
import re
import warnings
import zipfile
import zlib
from bisect import bisect_right
from collections import Counter
from typing import Any, NamedTuple

from lxml import etree

from rtpitch.music.parts.piece import MAX_BARS, MAX_NOTES, Part, PartNote, Piece
from rtpitch.music.parts.repeats import RepeatSigns, playing_order
from rtpitch.music.parts.words import plain
from rtpitch.music.parts.written import WrittenBar, timed_piece

MAX_BYTES = 32 << 20  # also once unpacked
_MAX_WRITTEN_NOTES = 40_000  # with rests; partitura takes some seconds for this many
_MAX_TAGS = 2_000_000  # which bounds the memory that parsing takes
_MAX_PARTS = 100
_JUMPS = "segno", "coda", "dacapo", "dalsegno", "tocoda", "fine"
_JUMP_WORDS = {  # for files that print a jump and do not say how it sounds
    "dacapo": r"d\. ?c\.|da capo",
    "dalsegno": r"d\. ?s\.|dal segno",
    "tocoda": r"to coda",
    "fine": r"fine\.?$",
}
_CROTCHETS = {"whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
# All else is taken out of the tree, so that no ornament that partitura dislikes can stop it.
_KEPT = {
    "measure": {"note", "backup", "forward", "attributes", "sound"},
    "note": {"chord", "pitch", "duration"},
    "attributes": {"divisions"},
}


class _WrittenNote(NamedTuple):
    """What a note's element says, beyond its place and its written pitch."""

    is_played: bool
    transposition: int
    is_tied_over: bool  # from the note before
    verses: dict[int, str]


class _BarContents(NamedTuple):
    """One part's bar. Times are in crotchets from its start."""

    length: float
    notes: list[tuple[PartNote, _WrittenNote]]
    tempos: list[tuple[float, float]]


def read_musicxml(data: bytes, title: str) -> Piece:
    """Read the bytes of a MusicXML file, compressed or not, as a piece.

    Raises `ValueError`, naming the cause, if it cannot be read.
    """
    root = _score_of(data)
    elements = root.findall("part")
    listed = {each.get("id"): each.findtext("part-name") for each in root.iter("score-part")}
    names = [plain(listed.get(element.get("id")) or "") for element in elements]
    headings = _headings(max(elements, key=len))
    order = playing_order(_repeat_signs(elements, len(headings)))
    contents = [_contents(element, len(headings)) for element in elements]
    bars: list[WrittenBar] = []
    tempos: list[tuple[float, float]] = []
    played = Counter[int]()
    for index, _ in order:
        played[index] += 1
        name, signature = headings[index]
        start = bars[-1].end if bars else 0.0
        length = max(part[index].length for part in contents) or 4 * signature[0] / signature[1]
        suffix = f" ({played[index]})" if played[index] > 1 else ""
        bars.append(WrittenBar(name + suffix, start, start + length, signature))
        tempos += [(start + at, tempo) for part in contents for at, tempo in part[index].tempos]
    if sum(len(part[index].notes) for part in contents for index, _ in order) > MAX_NOTES:
        raise ValueError(f"its repeats make over {MAX_NOTES:,} notes")
    parts = [
        Part(name or f"Part {n}", _played(part, order, bars))
        for n, (name, part) in enumerate(zip(names, contents, strict=True), 1)
    ]
    return timed_piece(title, parts, bars, tempos)


def _score_of(data: bytes) -> Any:
    """The tree of a part-wise score of a size that can be read."""
    root = _parse(_unpack(data) if data.startswith(b"PK") else data)
    if root.tag == "score-timewise":
        _make_part_wise(root)
    elif root.tag != "score-partwise":
        raise ValueError("it is XML, but not a MusicXML score")
    if root.find("part/measure") is None:
        raise ValueError("it has no pitched notes")
    for what, path, most in (
        ("parts", "part", _MAX_PARTS),
        ("notes and rests", "part/measure/note", _MAX_WRITTEN_NOTES),
        ("bars in all its parts", "part/measure", 2 * MAX_BARS),
    ):
        if root.xpath(f"count({path})") > most:
            raise ValueError(f"it has over {most:,} {what}")
    return root


def _parse(data: bytes) -> Any:
    """Parse XML safely, and return its root element.

    No DTD is loaded and no entity is expanded, so the file can reach no other file.
    """
    if data.count(b"<") > _MAX_TAGS:
        raise ValueError(f"it has over {_MAX_TAGS:,} tags")
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(data.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"its XML is damaged at line {error.lineno}") from error
    etree.strip_elements(root, etree.Entity, with_tail=False)
    return root


def _unpack(data: bytes) -> bytes:
    """The score in an .mxl archive."""

    def read(archive: zipfile.ZipFile, name: str) -> bytes:
        if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not compressed as MusicXML is")  # others unpack without bound
        with archive.open(name) as file:
            contents = file.read(MAX_BYTES + 1)
        if len(contents) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES >> 20} MB")
        return contents

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            scores = [name for name in names if not name.startswith(("META-INF", "__MACOSX"))]
            if "META-INF/container.xml" in names:
                container = _parse(read(archive, "META-INF/container.xml"))
                scores[:0] = [each.get("full-path", "") for each in container.iter("{*}rootfile")]
            for name in scores:
                if name in names and name.lower().endswith((".xml", ".musicxml")):
                    return read(archive, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise ValueError("its archive is damaged") from error
    raise ValueError("its archive holds no MusicXML score. Export one from the editor")


def _make_part_wise(root: Any) -> None:
    parts: dict[str, Any] = {}
    for bar in root.findall("measure"):
        root.remove(bar)
        for contents in bar.findall("part"):
            name = contents.get("id", "")
            if name not in parts:
                parts[name] = etree.SubElement(root, "part", id=name)
            etree.SubElement(parts[name], "measure", bar.attrib).extend(contents)


def _whole_numbers(text: str | None) -> list[int]:
    return [int(digits) for digits in re.findall(r"-?\d{1,6}", text or "")]


def _headings(part: Any) -> list[tuple[str, tuple[int, int]]]:
    """Each bar's number and time signature."""
    headings = []
    signature = (4, 4)
    for count, bar in enumerate(part.findall("measure"), 1):
        beats = sum(_whole_numbers(bar.findtext("attributes/time/beats")))  # it may be 3+2
        unit = sum(_whole_numbers(bar.findtext("attributes/time/beat-type")))
        if beats > 0 and unit > 0:
            signature = beats, unit
        headings.append((plain(bar.get("number", "")) or str(count), signature))
    return headings


def _repeat_signs(parts: list[Any], count: int) -> list[RepeatSigns]:
    bars = [RepeatSigns() for _ in range(count)]
    for part in parts:
        bracket: list[int] = []
        for signs, bar in zip(bars, part.findall("measure"), strict=False):
            for repeat in bar.iterfind("barline/repeat"):
                if repeat.get("direction") == "forward":
                    signs.opens = True
                else:
                    signs.times = max(signs.times, *_whole_numbers(repeat.get("times")) or [2])
            endings = {each.get("type"): each for each in bar.iterfind("barline/ending")}
            if "start" in endings:
                bracket = _whole_numbers(endings["start"].get("number"))
            signs.endings.update(bracket)
            if endings.keys() - {"start"} or signs.times:
                bracket = []
            signs.jumps.update(_jumps(bar))
    return bars


def _jumps(bar: Any) -> set[str]:
    sounded = {j for each in bar.iter("sound") for j in _JUMPS if each.get(j, "no") != "no"}
    texts = [(each.text or "").strip().lower() for each in bar.iter("words")]
    printed = {j for j, words in _JUMP_WORDS.items() if any(re.match(words, t) for t in texts)}
    signs = {each.tag for each in bar.iter("segno", "coda")}
    return sounded or printed or signs


def _contents(part: Any, count: int) -> list[_BarContents]:
    """A part's bars, and empty ones up to `count`."""
    from partitura import load_musicxml, score  # slow to load

    written = _strip(part)
    text = b"<score-partwise><part-list><score-part id='P'/></part-list>%s</score-partwise>"
    try:
        with warnings.catch_warnings(action="ignore"):
            read = load_musicxml(io.BytesIO(text % etree.tostring(part, with_tail=False))).parts[0]
            measures = sorted(read.iter_all(score.Measure), key=lambda each: each.number)
            notes = [(each, int(each.midi_pitch)) for each in read.notes]
    except Exception as error:  # partitura checks little, and fails in many ways
        raise ValueError(f"its notes are damaged ({plain(str(error))})") from error
    starts = [measure.start.t for measure in measures]
    divisions = list(map(float, read.quarter_duration_map(starts)))  # of a crotchet
    bars = [
        _BarContents((measure.end.t - measure.start.t) / each, [], [])
        for measure, each in zip(measures, divisions, strict=True)
    ]
    for note, key in notes:
        index = bisect_right(starts, note.start.t) - 1
        start, end = (
            (point.t - starts[index]) / divisions[index] for point in (note.start, note.end)
        )
        more = written[int(note.id)]
        if more.is_played and end > start and 0 <= key + more.transposition < 128:
            bars[index].notes.append((PartNote(start, end, key + more.transposition), more))
    for tempo in read.iter_all(score.Tempo):
        index = bisect_right(starts, tempo.start.t) - 1
        bars[index].tempos.append(((tempo.start.t - starts[index]) / divisions[index], tempo.bpm))
    return bars + [_BarContents(0, [], [])] * (count - len(bars))


def _strip(part: Any) -> list[_WrittenNote]:
    """Leave only times, pitches and tempos in a part. Returns the rest, by each note's new id."""
    written: list[_WrittenNote] = []
    transposition = 0
    part.set("id", "P")
    for bar in part.findall("measure"):
        for each in list(bar):
            if each.tag == "attributes" and (interval := each.find("transpose")) is not None:
                transposition = sum(_whole_numbers(interval.findtext("chromatic"))[:1])
                transposition += 12 * sum(_whole_numbers(interval.findtext("octave-change")))
            elif each.tag in ("direction", "sound"):
                tempo = _tempo_of(each)
                each.clear()
                each.tag = "sound" if tempo else "direction"
                each.set("tempo", str(tempo))
            elif each.tag == "note":
                each.set("id", str(len(written)))
                written.append(_read_note(each, transposition))
    for parent in list(part.iter(*_KEPT)):
        parent[:] = [child for child in parent if child.tag in _KEPT[parent.tag]]
    for number in part.iter("alter", "duration", "divisions"):  # partitura takes 1.0 for nothing
        number.text = "".join(map(str, _whole_numbers(number.text)[:1]))
    return written


def _read_note(note: Any, transposition: int) -> _WrittenNote:
    """Read what a <note> element says beyond its time and pitch, and prepare it for partitura.

    Grace notes take no time, and are marked for removal. Rests, cues and drum notes keep their
    time, and get a dummy pitch if they have none.
    """
    is_played = note.find("pitch") is not None and note.find("cue") is None
    if note.find("grace") is not None:
        note.tag = "grace"
    elif note.find("pitch") is None:
        note.append(etree.XML("<pitch><step>C</step><octave>4</octave></pitch>"))
    tied = note.xpath("tie[@type='stop'] | notations/tied[@type='stop']")
    return _WrittenNote(is_played, transposition, bool(tied), _verses(note))


def _tempo_of(direction: Any) -> float:
    """The tempo that a direction sets, in crotchets a minute, or 0 if it sets none.

    Its playback tempo is used if it has one, and otherwise its printed metronome mark.
    """
    for sound in direction.iter("sound"):
        if number := re.match(r"\d+(\.\d+)?", sound.get("tempo", "")):
            return float(number[0])
    for mark in direction.iter("metronome"):
        unit = _CROTCHETS.get(mark.findtext("beat-unit"), 0)
        dotted = 1 if mark.find("beat-unit-dot") is None else 1.5
        return unit * dotted * sum(_whole_numbers(mark.findtext("per-minute"))[:1])
    return 0


def _verses(note: Any) -> dict[int, str]:
    verses: dict[int, str] = {}
    for lyric in note.iterfind("lyric"):
        text = plain(" ".join(each.text or "" for each in lyric.iterfind("text")))
        hyphen = "-" if lyric.findtext("syllabic") in ("begin", "middle") else ""
        number = (_whole_numbers(lyric.get("number")) or [1])[-1]  # Sibelius writes part1verse2
        if text:
            verses.setdefault(number, text + hyphen)
    return verses


def _played(
    part: list[_BarContents], order: list[tuple[int, int]], bars: list[WrittenBar]
) -> tuple[PartNote, ...]:
    """A part's notes in the order of playing, with ties joined and a new verse in each pass."""
    notes: list[PartNote] = []
    last_of_key: dict[int, int] = {}
    for (index, turn), bar in zip(order, bars, strict=True):
        verses = {number for _, more in part[index].notes for number in more.verses}
        verse = turn if turn in verses else min(verses, default=1)
        for note, more in sorted(part[index].notes, key=lambda pair: pair[0]):
            start = bar.start + note.start
            end = bar.start + note.end
            last = last_of_key.get(note.key)
            if more.is_tied_over and last is not None and abs(notes[last].end - start) < 1e-3:
                notes[last] = notes[last]._replace(end=end)
            else:
                last_of_key[note.key] = len(notes)
                notes.append(PartNote(start, end, note.key, more.verses.get(verse, "")))
    return tuple(notes)
