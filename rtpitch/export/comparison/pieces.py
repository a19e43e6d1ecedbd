"""Opens a piece to practise from a MIDI or MusicXML file, a study, or a recording."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from math import inf
from pathlib import Path

from rtpitch.audio.files.decode import Recording
from rtpitch.export.analysis import track_recording
from rtpitch.export.study_notes import study_notes
from rtpitch.music.intonation import Intonation
from rtpitch.music.parts.piece import (
    MAX_LENGTH_S,
    SCORE_SUFFIXES,
    Part,
    PartBar,
    PartError,
    PartNote,
    Piece,
    in_order,
)
from rtpitch.music.parts.words import plain
from rtpitch.music.performance import NotesOrFrames
from rtpitch.music.rhythm.beats import Beats, bar_lines
from rtpitch.storage.study_file import read_study
from rtpitch.storage.study_names import is_study
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import find_notes
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import PRESETS, TrackerSettings
from rtpitch.units import A4_HZ, A4_MIDI, to_midi

_EDITORS_OWN = (".mscz", ".mscx", ".sib", ".musx", ".mus", ".dorico", ".gp", ".gp5", ".pdf")
_XML_BEGINNINGS = (b"<", codecs.BOM_UTF8, codecs.BOM_UTF16_LE + b"<", codecs.BOM_UTF16_BE + b"\0<")
_FREE_TEMPO = 120.0  # for a recording that has no beat
_SHORTEST_SUNG_S = 0.1  # a shorter note in a recording is a scoop or an ornament

Progress = Callable[[float], None]


def open_piece(path: Path, progress: Progress = lambda _: None) -> Piece:
    """Open a MIDI or MusicXML file, a study or a recording as a piece to practise.

    Raises `RtpitchError`, naming the cause, if it cannot be opened.

    `progress` is given the share done, if a recording has to be analysed.
    """
    title = plain(path.name)
    try:
        if is_study(path):
            study = read_study(path)
            notes = study_notes(study, study.settings, progress)
            return _piece_of(title, "Notes", notes, study.recording, notes)
        return _read_score(path, title) or _read_recording(path, title, progress)
    except OSError as error:
        raise PartError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    except ValueError as error:
        raise PartError(f"Cannot take a part from {path}: {error}.") from error


def _read_score(path: Path, title: str) -> Piece | None:
    """Read a MIDI or MusicXML file as a piece, or return None if the file is not a score.

    The format is judged by the file's first bytes, which count for more than its name.
    """
    suffix = path.suffix.lower()
    if suffix in _EDITORS_OWN:
        raise ValueError("export it from its editor as MusicXML or MIDI first")
    if path.exists() and not path.is_file():
        raise ValueError("it is not a file")
    with path.open("rb") as file:
        head = file.read(256)
        if head.startswith(b"MThd") or (suffix in SCORE_SUFFIXES and b"MThd\0\0\0" in head):
            from rtpitch.music.parts.midi import MAX_BYTES, read_midi  # mido is slow to load

            read = read_midi
        elif head.lstrip().startswith((b"PK", *_XML_BEGINNINGS)):
            from rtpitch.music.parts.musicxml import MAX_BYTES, read_musicxml

            read = read_musicxml
        elif suffix in SCORE_SUFFIXES:
            raise ValueError("it is neither MIDI nor MusicXML" if head else "it is empty")
        else:
            return None
        data = head + file.read(MAX_BYTES)
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is over {MAX_BYTES >> 20} MB")
    return read(data, title)


def _read_recording(path: Path, title: str, progress: Progress) -> Piece:
    """Make a piece from the sung melody of a recording.

    The beat is found in a second pass, which hears the accompaniment too.
    """
    sung = _frames(path, PRESETS["melody"], lambda share: progress(share / 2))
    notes = find_notes(sung, shortest_s=_SHORTEST_SUNG_S)
    band = _frames(path, TrackerSettings(), lambda share: progress((1 + share) / 2))
    return _piece_of(title, "Melody", notes, path, band)


def _frames(path: Path, settings: TrackerSettings, progress: Progress) -> Iterator[Frame]:
    with Recording(path) as recording:
        if (recording.duration_s or 0) > MAX_LENGTH_S:
            raise ValueError(f"it lasts over {MAX_LENGTH_S // 3600} hours")
        for frames in filter(None, track_recording(recording, settings, end_s=MAX_LENGTH_S)):
            yield from frames
            progress(min(frames[-1].time / (recording.duration_s or inf), 1))


def _piece_of(
    title: str, name: str, notes: Sequence[Note], recording: Path, whole: NotesOrFrames
) -> Piece:
    """A piece of one part, in the recording's own tuning, with the beat that `whole` has."""
    from rtpitch.music.rhythm.finder import find_beats  # slow to load

    if not notes:
        raise ValueError("no notes were found in it")
    intonation = Intonation()
    intonation.add(notes)
    tuning = to_midi(intonation.a4() or A4_HZ) - A4_MIDI
    written = in_order(PartNote(n.start, n.end, round(to_midi(n.named_hz) - tuning)) for n in notes)
    end_s = max(note.end for note in notes)
    beats = find_beats(whole) or Beats.steady(_FREE_TEMPO, 0, end_s)
    bars = _bars_of(beats, end_s)
    return Piece(title, (Part(name, tuple(written)),), tuple(bars), recording, 100 * tuning)


def _bars_of(beats: Beats, end_s: float) -> Iterator[PartBar]:
    """The bars from the recording's start, where the first may be an upbeat."""
    lines = bar_lines(beats, float(beats.position(0)), float(beats.position(end_s)))
    number = 1
    for first, stop in pairwise(lines):
        *times, bar_end_s = beats.time(range(first, stop + 1)).tolist()
        heard = tuple(time_s for time_s in times if time_s >= 0)
        if not heard and stop < lines[-1]:
            continue
        if len(heard) < len(times):
            number = 0
        yield PartBar(str(number), max(times[0], 0), bar_end_s, heard, beats.metre.beats)
        number += 1
