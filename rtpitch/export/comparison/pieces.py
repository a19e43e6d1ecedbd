"""Opens a piece to practise from a MIDI or MusicXML file, a study, or a recording."""

import codecs
from collections.abc import Callable, Sequence
from math import ceil, inf
from pathlib import Path

from rtpitch.audio.files.decode import Recording
from rtpitch.export.analysis import track_recording
from rtpitch.export.study_notes import study_notes
from rtpitch.music.intonation import Intonation
from rtpitch.music.parts.piece import MAX_LENGTH_S, Part, PartBar, PartError, PartNote, Piece
from rtpitch.music.parts.words import plain
from rtpitch.storage.study_file import read_study
from rtpitch.storage.study_names import is_study
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import PRESETS
from rtpitch.units import A4_HZ, A4_MIDI, to_midi

SCORE_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".musicxml", ".mxl", ".xml")
_EDITORS_OWN = (".mscz", ".mscx", ".sib", ".musx", ".mus", ".dorico", ".gp", ".gp5", ".pdf")
_XML_BEGINNINGS = (b"<", codecs.BOM_UTF8, codecs.BOM_UTF16_LE + b"<", codecs.BOM_UTF16_BE + b"\0<")
_SHORTEST_SUNG_S = 0.1  # a shorter note in a recording is a scoop or an ornament

Progress = Callable[[float], None]


def open_piece(path: Path, progress: Progress = lambda _: None) -> Piece:
    """Raises `RtpitchError`, naming the cause, if it cannot be opened.

    `progress` is given the share done, if a recording has to be analysed.
    """
    title = plain(path.name)
    try:
        if is_study(path):
            study = read_study(path)
            notes = study_notes(study, study.settings, progress)
            return _piece_of(title, "Notes", notes, study.recording)
        return _read_score(path, title) or _piece_of(title, "Melody", _melody(path, progress), path)
    except OSError as error:
        raise PartError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    except ValueError as error:
        raise PartError(f"Cannot take a part from {path}: {error}.") from error


def _read_score(path: Path, title: str) -> Piece | None:
    """None if the file is no score. Its first bytes count for more than its name."""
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


def _melody(path: Path, progress: Progress) -> list[Note]:
    collector = NoteCollector(shortest_s=_SHORTEST_SUNG_S)
    notes = []
    with Recording(path) as recording:
        if (recording.duration_s or 0) > MAX_LENGTH_S:
            raise ValueError(f"it lasts over {MAX_LENGTH_S // 3600} hours")
        for frames in filter(
            None, track_recording(recording, PRESETS["melody"], end_s=MAX_LENGTH_S)
        ):
            notes += collector.extend(frames)
            progress(min(frames[-1].time / (recording.duration_s or inf), 1))
    return notes + collector.flush()


def _piece_of(title: str, name: str, notes: Sequence[Note], recording: Path) -> Piece:
    """A piece of one part, whose keys are those of the notes in the recording's own tuning."""
    if not notes:
        raise ValueError("no notes were found in it")
    intonation = Intonation()
    intonation.add(notes)
    tuning = to_midi(intonation.a4() or A4_HZ) - A4_MIDI
    written = [PartNote(n.start, n.end, round(to_midi(n.named_hz) - tuning)) for n in notes]
    part = Part(name, tuple(sorted(written, key=lambda note: (note.start, note.key))))
    return Piece(title, (part,), _bars_of(notes), recording, 100 * tuning)


def _bars_of(notes: Sequence[Note]) -> tuple[PartBar, ...]:
    count = ceil(max(note.end for note in notes) / 2)
    bar = PartBar("", 0, 0, (), 4)
    return tuple(
        bar._replace(
            name=str(i + 1),
            start=2 * i,
            end=2 * i + 2,
            beats=tuple(2 * i + b / 2 for b in range(4)),
        )
        for i in range(count)
    )
