"""Reads the parts of a standard MIDI file, or of a karaoke file, with their words."""

import io
import re
from bisect import bisect_left
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

import mido

from rtpitch.music.parts.piece import MAX_BARS, Part, PartNote, Piece
from rtpitch.music.parts.words import decode_all, plain
from rtpitch.music.parts.written import WrittenBar, timed_piece

MAX_BYTES = 1 << 20  # several times a symphony's movement, and still read in a few seconds
_MAX_TRACKS = 200
_FITTED_SYLLABLES = 200  # are enough to tell whose words they are
_DRUMS = 9  # General MIDI's channel 10
_WORD_REACH = 0.25  # crotchets between a syllable and the start of its note
_MIN_TEXT_SYLLABLES = 8  # fewer text events are remarks, unless the file says that it is karaoke
_MARKUP = re.compile(r"^[\\/<]+|\{[@#][^}]*\}")  # karaoke's new lines, and tags for the language


@dataclass
class _MidiTrack:
    """What one track holds. Times are in crotchets, and texts are not yet decoded."""

    name: bytes = b""
    notes: dict[int, list[PartNote]] = field(default_factory=lambda: defaultdict(list))  # channel
    lyrics: list[tuple[float, bytes]] = field(default_factory=list)
    texts: list[tuple[float, bytes]] = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    signatures: dict[float, tuple[int, int]] = field(default_factory=dict)
    bent_notes: int = 0  # that come straight after a pitch bend


def read_midi(data: bytes, title: str) -> Piece:
    """Read the bytes of a MIDI file as a piece.

    Raises `ValueError`, naming the cause, if it cannot be read.
    """
    file = _parse(data)
    if len(file.tracks) > _MAX_TRACKS:
        raise ValueError(f"it has over {_MAX_TRACKS} tracks")
    tracks = [_read_track(track, _ticks_per_crotchet(file)) for track in file.tracks]
    if file.ticks_per_beat < 0:
        for track in tracks:
            track.tempos.clear()
    words = [_words_of(track, tracks) for track in tracks]
    texts = iter(decode_all([t.name for t in tracks] + [w for each in words for _, w in each]))
    names = [plain(next(texts)) for _ in tracks]
    owners, parts = _parts_of(tracks, names)
    for number, each in enumerate(words):
        syllables = [(at, plain(_MARKUP.sub("", next(texts)))) for at, _ in each]
        own = [i for i, owner in enumerate(owners) if owner == number]
        _give_words([s for s in syllables if s[1]], parts, own or list(range(len(parts))))
    end = max((note.end for part in parts for note in part.notes), default=0)
    signatures = {at: each for track in tracks for at, each in track.signatures.items()}
    tempos = [change for track in tracks for change in track.tempos]
    return timed_piece(title, parts, _bars(signatures, end), tempos)


def _parse(data: bytes) -> Any:
    try:
        return mido.MidiFile(file=io.BytesIO(_only_tracks(data)), clip=True)
    except EOFError as error:
        raise ValueError("it is cut short") from error
    except Exception as error:  # mido raises half a dozen kinds for bad bytes
        raise ValueError(f"it is damaged ({plain(str(error)) or 'bad data'})") from error


def _only_tracks(data: bytes) -> bytes:
    """The file without a RIFF wrapper, or the chunks of other kinds that keyboards add."""
    at = data.index(b"MThd")
    kept = []
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8], "big")
        if data[at : at + 4] in (b"MThd", b"MTrk"):
            kept.append(data[at:end])
        at = end
    return b"".join(kept)


def _ticks_per_crotchet(file: Any) -> float:
    """The number of MIDI ticks in a crotchet (a quarter note).

    A negative division counts video frames, and is converted at 120 crotchets a minute.
    """
    division: int = file.ticks_per_beat
    ticks = division if division >= 0 else -(division >> 8) * (division & 0xFF) / 2
    if not ticks:
        raise ValueError("it is damaged (a beat has no ticks)")
    return ticks


def _read_track(messages: Any, ticks_per_crotchet: float) -> _MidiTrack:
    track = _MidiTrack()
    held: dict[tuple[int, int], deque[float]] = defaultdict(deque)
    bent_at: dict[int, float] = {}
    ticks = 0
    at = 0.0
    for message in messages:
        ticks += message.time
        at = ticks / ticks_per_crotchet
        match message.type:
            case "note_on" | "note_off" if message.channel != _DRUMS:
                starts = held[message.channel, message.note]
                if message.type == "note_on" and message.velocity:
                    starts.append(at)
                    track.bent_notes += bent_at.get(message.channel) == at
                elif starts and (start := starts.popleft()) < at:
                    track.notes[message.channel].append(PartNote(start, at, message.note))
            case "pitchwheel":
                bent_at[message.channel] = at
            case "set_tempo" if message.tempo:
                track.tempos.append((at, 60e6 / message.tempo))
            case "time_signature" if message.numerator and message.denominator <= 64:
                track.signatures[at] = message.numerator, message.denominator
            case "track_name":
                track.name = track.name or message.name.encode("latin-1")  # as mido decoded it
            case "lyrics":
                track.lyrics.append((at, message.text.encode("latin-1")))
            case "text":
                track.texts.append((at, message.text.encode("latin-1")))
    for (channel, key), starts in held.items():  # never released
        for start in starts:
            track.notes[channel].append(PartNote(start, max(at, start + 1), key))
    return track


def _words_of(track: _MidiTrack, tracks: list[_MidiTrack]) -> list[tuple[float, bytes]]:
    """A track's lyric events. Karaoke files use text events instead, after headers marked @."""
    if any(each.lyrics for each in tracks):
        return track.lyrics
    texts = [(at, text) for at, text in track.texts if not text.startswith((b"@", b"%"))]
    is_karaoke = any(text.startswith(b"@") for each in tracks for _, text in each.texts)
    return texts if is_karaoke or len(dict(texts)) >= _MIN_TEXT_SYLLABLES else []


def _parts_of(tracks: list[_MidiTrack], names: list[str]) -> tuple[list[int], list[Part]]:
    """Each part's track, and the parts. Where one track has all notes, a channel is a part.

    That is not so where the channels only give each note a bend of its own, as in our exports.
    """
    owners = [number for number, track in enumerate(tracks) if track.notes]
    if len(owners) == 1:
        track = tracks[owners[0]]
        count = sum(map(len, track.notes.values()))
        if len(track.notes) > 1 and track.bent_notes < count / 2:
            parts = [
                Part(f"Channel {channel + 1}", tuple(sorted(notes)))
                for channel, notes in sorted(track.notes.items())
            ]
            return owners * len(parts), parts
    parts = []
    for number in owners:
        notes = sorted(note for channel in tracks[number].notes.values() for note in channel)
        parts.append(Part(names[number] or f"Track {number + 1}", tuple(notes)))
    return owners, parts


def _give_words(syllables: list[tuple[float, str]], parts: list[Part], choices: list[int]) -> None:
    """Put the syllables on the notes of whichever of the chosen parts has their rhythm."""
    if not syllables or not choices:
        return

    def nearest(notes: tuple[PartNote, ...], at: float) -> int:
        after = bisect_left(notes, at, key=lambda note: note.start)
        either = {max(after - 1, 0), min(after, len(notes) - 1)}
        return min(either, key=lambda index: abs(notes[index].start - at))

    def fit(choice: int) -> float:
        notes = parts[choice].notes
        found = ((nearest(notes, at), at) for at, _ in first)
        hits = {index for index, at in found if abs(notes[index].start - at) < _WORD_REACH}
        return len(hits) / (len(first) + nearest(notes, first[-1][0]) - nearest(notes, first[0][0]))

    first = syllables[:_FITTED_SYLLABLES]
    best = max(choices, key=fit)
    notes = parts[best].notes
    words: dict[int, list[str]] = defaultdict(list)
    for at, syllable in syllables:
        words[nearest(notes, at)].append(syllable)
    sung = list(notes)
    for index, each in words.items():
        sung[index] = notes[index]._replace(lyric=notes[index].lyric or plain(" ".join(each)))
    parts[best] = Part(parts[best].name, tuple(sung))


def _bars(signatures: dict[float, tuple[int, int]], end: float) -> list[WrittenBar]:
    """Bars up to `end`. A short first bar is an upbeat, and has the number 0 as in print."""
    changes = deque(sorted(signatures.items()))
    signature = (4, 4)
    bars: list[WrittenBar] = []
    at = 0.0
    while at < end - 1e-3 or not bars:
        if len(bars) >= MAX_BARS:
            raise ValueError(f"it has over {MAX_BARS:,} bars")
        while changes and changes[0][0] <= at + 1e-3:
            signature = changes.popleft()[1]
        stop = at + 4 * signature[0] / signature[1]
        if changes:
            stop = min(stop, changes[0][0])
        bars.append(WrittenBar("", at, stop, signature))
        at = stop
    has_upbeat = len(bars) > 1 and bars[0].end < (bars[1].end - bars[1].start) / 2 + 1e-3
    if has_upbeat:
        bars[0] = bars[0]._replace(signature=bars[1].signature)
    return [bar._replace(name=str(n)) for n, bar in enumerate(bars, 0 if has_upbeat else 1)]
