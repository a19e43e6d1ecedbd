"""Reads recordings in blocks, by their content and not their extension.

libsndfile reads the plain formats, since it loads quickly. FFmpeg reads the rest, and takes over
where libsndfile would stop or lose time.
"""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.files.headers import WavLength, find_wav_data, is_open_ended, skip_id3, w64_parts
from rtpitch.audio.files.ogg import Link, find_links
from rtpitch.audio.files.view import FileView, Part
from rtpitch.errors import AudioFileError
from rtpitch.tracking.downmix import Downmix
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS

if TYPE_CHECKING:
    from rtpitch.audio.files.ffmpeg import Track

Blocks = Iterator[NDArray[np.float32]]
# libsndfile also opens MP3, but reading it in blocks can corrupt samples silently.
_SOUNDFILE_MAGIC = (
    b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM", b"caff", b"OggS", b".snd",
)  # fmt: skip
# How libsndfile's log says that a file is shorter than its header claims.
_CUT_SHORT = re.compile(
    r"(data|SSND|riff|Data Size) *: [1-9]\d* \(should be|unexpectedly|truncated"
    r"|does not match value from"
)
_UNKNOWN_FRAMES = 1 << 60
_SHORT_BY_S = 0.25  # containers round their lengths, and codecs pad them
_LATE_S = 0.1  # encoders' own delays are shorter


class Recording:
    """An open sound file. `blocks` gives samples by channels, up to a second at a time.

    `track` is a sound track, counted from 1, or None for the file's default. `name` stands for the
    path in messages. A file that is damaged or cut short gives what is there, at its true times.
    """

    sample_rate: int
    channels: int
    duration_s: float | None  # as the file claims

    def __init__(
        self, path: str | os.PathLike[str], track: int | None = None, name: str = ""
    ) -> None:
        self.path = Path(path)
        self.name = name or str(path)
        self._track_number = track
        self._trouble = ""
        self._ffmpeg_track: Track | None = None
        self._gaps_s = 0.0
        with ExitStack() as self._resources:
            try:
                mode = os.stat(path).st_mode
                if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):  # opening a pipe would wait
                    raise self._error("it is not a regular file")
                self._file = self._resources.enter_context(open(path, "rb", buffering=0))
                self._open()
            except OSError as error:
                raise self._error(str(error.strerror)) from error
            self._check_limits()
            self._resources = self._resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def warning(self) -> str:
        """A message about damage or a late start in the blocks read so far, or an empty string."""
        sentences = []
        if self._trouble:
            sentences.append(f"{self.name} {self._trouble}; using the sound that is there.")
        late_s = self._ffmpeg_track.late_s if self._ffmpeg_track else 0.0
        if abs(late_s) >= _LATE_S:
            sentences.append(
                f"The sound of {self.name} starts {abs(late_s):.1f} s "
                f"{'later' if late_s > 0 else 'earlier'} than its picture, "
                "and times count from the sound's start."
            )
        return " ".join(sentences)

    @property
    def remark(self) -> str:
        """A message about other sound tracks or gaps in the file, or an empty string."""
        sentences = []
        track = self._ffmpeg_track
        if track and track.count > 1 and self._track_number is None:
            sentences.append(
                f"{self.name} has {track.count} sound tracks, and this is track {track.number}. "
                "--track picks another."
            )
        if self._gaps_s and not self._trouble:
            sentences.append(f"{self.name} has {self._gaps_s:.2f} s of gaps, heard as silence.")
        return " ".join(sentences)

    def blocks(self) -> Blocks:
        samples = 0
        for block in self._blocks:
            samples += len(block)
            yield block
        if self._trouble and not samples:
            raise self._error("it is damaged, and no sound is left in it")

    def _error(self, cause: str) -> AudioFileError:
        return AudioFileError(f"Cannot read {self.name}: {cause[0].lower()}{cause[1:]}.")

    def _warn(self, trouble: str) -> None:
        self._trouble = self._trouble or trouble

    def _check_limits(self) -> None:
        if not LOWEST_RATE <= self.sample_rate <= HIGHEST_RATE:
            raise self._error(
                f"its sample rate, {self.sample_rate} Hz, "
                f"is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz"
            )
        if self.channels > MAX_CHANNELS:
            raise self._error(f"it has {self.channels} channels, and the limit is {MAX_CHANNELS}")

    def _open(self) -> None:
        size = self._file.seek(0, os.SEEK_END)
        if not size:
            raise self._error("the file is empty")
        start = skip_id3(self._file)
        self._file.seek(start)
        magic = self._file.read(4)
        parts: list[Part] = [range(start if magic in _SOUNDFILE_MAGIC else 0, size)]
        if magic in (b"RIFF", b"RIFX"):
            data = find_wav_data(self._file, start, size, big_endian=magic == b"RIFX")
            if data and data.length is not WavLength.STATED:
                if data.length is WavLength.UNFINISHED:
                    self._warn("has an unfinished header")
                if magic == b"RIFF":  # only FFmpeg reads past 4 GB
                    return self._open_ffmpeg(parts, ignore_length="1")
                length = min(size - data.start, 0xFFFFFFFF).to_bytes(4, "big")
                parts = [range(start, data.start - 4), length, range(data.start, size)]
        elif magic == b"riff":
            parts = w64_parts(self._file, start, size)
        elif magic == b"OggS":
            links = find_links(self._file, start)
            if any(link.damaged for link in links):
                self._warn("is damaged")
            elif not (links and links[-1].ended):
                self._warn("is cut short")
            if sum(len(link.runs) for link in links) > 1 or any(link.damaged for link in links):
                return self._open_ogg(links)
        elif is_open_ended(self._file, start):
            return self._open_ffmpeg(parts, ignore_length="1")
        by_soundfile = magic in _SOUNDFILE_MAGIC and self._track_number in (None, 1)
        if not (by_soundfile and self._open_soundfile(parts)):
            self._open_ffmpeg(parts)

    def _open_soundfile(self, parts: list[Part]) -> bool:
        try:
            sound = self._resources.enter_context(soundfile.SoundFile(FileView(self._file, parts)))
        except soundfile.SoundFileError as error:
            if "malformed" in str(error):  # FFmpeg may still make something of it
                self._warn("is damaged or cut short")
            return False
        if _CUT_SHORT.search(sound.extra_info):
            self._warn("is cut short")
        if sound.format == "MP3" or "MPEG" in sound.subtype or sound.frames > _UNKNOWN_FRAMES:
            return False
        self.sample_rate = sound.samplerate
        self.channels = sound.channels
        self.duration_s = sound.frames / sound.samplerate
        self._blocks = self._soundfile_blocks(sound, parts)
        return True

    def _soundfile_blocks(self, sound: Any, parts: list[Part]) -> Blocks:
        given = 0
        with suppress(soundfile.SoundFileError):
            while len(block := sound.read(self.sample_rate, "float32", always_2d=True)):
                given += len(block)
                yield block
            if given >= sound.frames - _SHORT_BY_S * self.sample_rate:
                return
        # libsndfile stops at the first fault, where FFmpeg reads on.
        try:
            track = self._resources.enter_context(closing(self._open_track(parts)))
        except AudioFileError:
            self._warn("is damaged or cut short")
            return
        for block in self._ffmpeg_blocks(track):
            if len(block) > given:
                yield block[given:]
            given = max(given - len(block), 0)

    def _open_track(self, parts: list[Part], **options: str) -> "Track":
        from rtpitch.audio.files import ffmpeg  # slow to load, and most files do not need it

        try:
            return ffmpeg.Track(FileView(self._file, parts), self._track_number, **options)
        except ffmpeg.Undecodable as error:
            raise self._error(str(error)) from error

    def _open_ffmpeg(self, parts: list[Part], **options: str) -> None:
        track = self._resources.enter_context(closing(self._open_track(parts, **options)))
        self.sample_rate = track.sample_rate
        self.channels = track.channels
        self.duration_s = track.duration_s
        self._blocks = self._ffmpeg_blocks(track)
        self._ffmpeg_track = track

    def _ffmpeg_blocks(self, track: "Track") -> Blocks:
        from rtpitch.audio.files.ffmpeg import to_blocks, with_gaps

        lossless = track.format == "flac"  # whose only gaps are frames that were lost
        pieces = with_gaps(track.frames(), track.duration_s, exact=lossless)
        yield from to_blocks(pieces, self.sample_rate, self.channels, self._count_gap)
        if track.damaged or (lossless and self._gaps_s):
            self._warn("is damaged or cut short")
        if track.missing_s > _SHORT_BY_S:
            self._warn("is cut short")

    def _count_gap(self, seconds: float) -> None:
        self._gaps_s += seconds

    def _open_ogg(self, links: list[Link]) -> None:
        """Open a chained or damaged Ogg file. Its first link sets the rate and the channels."""
        from rtpitch.audio.files.ffmpeg import to_blocks, with_gaps

        readable = []
        for link in filter(lambda link: link.runs, links):
            whole = range(link.runs[0].start, link.runs[-1].stop)
            try:
                with closing(self._open_track([link.headers, whole])) as track:
                    readable.append((link, track.sample_rate, track.channels, track.duration_s))
            except AudioFileError:
                if self._track_number not in (None, 1):
                    raise
                self._warn("is damaged")
        if not readable:
            raise self._error("it is damaged, and no sound is left in it")
        _, self.sample_rate, self.channels, _ = readable[0]
        self.duration_s = sum(length_s or 0 for *_, length_s in readable)
        pieces = (piece for link, *_ in readable for piece in with_gaps(self._frames(link), None))
        self._blocks = to_blocks(pieces, self.sample_rate, self.channels, self._count_gap)

    def _frames(self, link: Link) -> Iterator[Any]:
        """Decode a link. Each run of pages is opened afresh, so that FFmpeg finds its true time."""
        reached_s = -inf
        for run in link.runs:
            earlier_s = reached_s
            with suppress(AudioFileError), closing(self._open_track([link.headers, run])) as track:
                for frame in track.frames():
                    time_s = frame.time if frame else None
                    if time_s is None or time_s > earlier_s:  # some codecs start again from 0
                        reached_s = time_s or reached_s
                        yield frame
            yield None


def mono_blocks(recording: Recording, channel: int | None) -> Iterator[Floats]:
    """A recording's blocks in mono: one channel, counted from 1, or for None their downmix."""
    if channel is not None and not 1 <= channel <= recording.channels:
        raise AudioFileError(
            f"{recording.name} has no channel {channel}: it has {recording.channels}."
        )
    return map(Downmix(recording.sample_rate, channel), recording.blocks())
