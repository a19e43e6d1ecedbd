"""Decodes through FFmpeg, and keeps each sound at the time that its container gives it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import Any, Protocol, cast

import av
import numpy as np
from numpy.typing import NDArray

Blocks = Iterator[NDArray[np.float32]]
UNKNOWN_FORMAT = "it is not a sound file, or not in a known format"

# Not FFmpeg's whole list: its playlist formats would open other files, or the network.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,nut,ogg,"
    "sox,w64,wav,wv"
)
_MIN_GAP_S = 0.06  # time stamps are rounded and jitter: a sound that is later has a gap before it
_MIN_LOSS_S = 0.002  # the same after a fault, and in formats whose time stamps count samples
_MAX_GAP_S = 3600.0  # in a file of unknown length, a longer leap is its clock being reset
_RESET_S = 1.0  # and so is a leap back of this much


class Undecodable(Exception):
    """FFmpeg cannot decode the input. The message is a clause, to follow "Cannot read NAME:"."""


class Readable(Protocol):
    """A source of bytes. FFmpeg also uses its `seek` and `tell`, if it has them."""

    def read(self, size: int, /) -> bytes: ...


class Track:
    """One sound track of an open container. `number` counts from 1; None is the default one."""

    def __init__(self, view: Readable, number: int | None, **options: str) -> None:
        arguments: dict[str, Any] = {"options": options | {"format_whitelist": _FORMATS}}
        if int(av.__version__.partition(".")[0]) < 19:  # which always lets a bad tag pass
            arguments["metadata_errors"] = "ignore"
        try:
            self._container: Any = av.open(cast(Any, view), "r", **arguments)
        except (av.FFmpegError, OSError) as error:
            raise Undecodable(UNKNOWN_FORMAT) from error
        try:
            self._choose(number)
        except Undecodable:
            self.close()
            raise
        self.format: str = self._container.format.name
        self.sample_rate: int = self._stream.codec_context.sample_rate
        self.channels: int = self._stream.codec_context.layout.nb_channels
        self.damaged = False
        self.late_s = 0.0  # how long after any picture the sound starts, once it has
        self._reached_s = 0.0  # by any stream
        if self.format == "flac":  # or a damaged frame comes out as a burst of noise
            self._stream.codec_context.options = {"err_detect": "crccheck+explode"}

    def _choose(self, number: int | None) -> None:
        streams = self._container.streams.audio
        self.count = len(streams)
        if not streams:
            raise Undecodable("it holds no sound")
        if number is not None and not 1 <= number <= self.count:
            raise Undecodable(f"it has no sound track {number}, only {self.count}")
        ranks = [
            (_is_decodable(stream), _is_marked(stream, av.stream.Disposition.default))
            for stream in streams
        ]
        self.number = number or ranks.index(max(ranks)) + 1
        self._stream = streams[self.number - 1]
        if not _is_decodable(self._stream):
            raise Undecodable(UNKNOWN_FORMAT)

    def close(self) -> None:
        self._container.close()

    @property
    def duration_s(self) -> float | None:
        """The length that the file claims, which may be wrong; or None if it states none."""
        if self._stream.duration and self._stream.time_base:
            return float(self._stream.duration * self._stream.time_base)
        return self._container.duration and self._container.duration / av.time_base

    @property
    def missing_s(self) -> float:
        """How many seconds shorter the file is than it claims, valid once it is decoded."""
        if self.format in ("mp3", "aac") and not self._stream.start_time:
            return 0.0  # with no encoder's header, the length is a guess
        if self.format == "asf":
            return 0.0  # its length is often a guess, or counts a lead-in
        # Some formats count their length from time 0, and others from their first packet.
        return (self._container.duration or 0) / av.time_base - self._reached_s

    def frames(self) -> Iterator[av.AudioFrame | None]:
        """Decode the track. A packet that cannot be decoded yields None."""
        pictures = [
            video
            for video in self._container.streams.video
            if not _is_marked(video, av.stream.Disposition.attached_pic)
        ]
        picture_s = min(map(_start_s, pictures), default=None)
        try:
            for packet in self._container.demux():
                stamp = packet.dts if packet.pts is None else packet.pts
                if stamp is not None and packet.time_base:
                    end_s = (stamp + (packet.duration or 0)) * float(packet.time_base)
                    self._reached_s = max(self._reached_s, end_s)
                if packet.stream.index != self._stream.index:
                    continue
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    self.damaged = True
                    yield None
                    continue
                if frames and picture_s is not None:
                    self.late_s = (frames[0].time or 0) - picture_s
                    picture_s = None
                yield from frames
        except (av.FFmpegError, IndexError):
            self.damaged = True


def _is_decodable(stream: Any) -> bool:
    codec = stream.codec_context
    return bool(codec and codec.sample_rate and codec.layout.nb_channels)


def _is_marked(stream: Any, disposition: Any) -> bool:
    return bool(stream.disposition & disposition)


def _start_s(stream: Any) -> float:
    return float((stream.start_time or 0) * (stream.time_base or 0))


def with_gaps(
    frames: Iterable[av.AudioFrame | None], length_s: float | None, exact: bool = False
) -> Iterator[av.AudioFrame | float]:
    """Yield the frames, and between them the seconds of any gap that their time stamps show.

    `length_s` is what the file claims, and `exact` says that its stamps never jitter.
    """
    origin_s = None  # the time stamp of the first sample
    position_s = 0.0
    after_fault = False
    for frame, following in pairwise(chain(frames, [None])):
        if frame is None:
            after_fault = True
            continue
        length_of_frame_s = frame.samples / frame.rate
        if (time_s := frame.time) is not None:
            if origin_s is None:
                origin_s = time_s - position_s
            late_s = time_s - origin_s - position_s
            if following is not None and following.time is not None:
                # One wrong stamp is not a gap: the next frame must be as late.
                late_s = min(late_s, following.time - length_of_frame_s - origin_s - position_s)
            room_s = length_s + _RESET_S - position_s if length_s else _MAX_GAP_S
            if not -_RESET_S < late_s < max(room_s, _RESET_S):
                origin_s = time_s - position_s
            elif late_s > (_MIN_LOSS_S if exact or after_fault else _MIN_GAP_S):
                yield late_s
                position_s += late_s
        after_fault = False
        position_s += length_of_frame_s
        yield frame


def to_blocks(
    pieces: Iterable[av.AudioFrame | float],
    rate: int,
    channels: int,
    on_gap: Callable[[float], None],
    *,
    prompt: bool = False,
) -> Blocks:
    """Turn frames, and gaps in seconds, into blocks of samples at one rate and number of channels.

    A block is a second long; or if `prompt`, each frame is passed on as soon as it is decoded.
    """
    block_size = None if prompt else rate
    resampler: Any = None
    form = None
    layout = None

    def convert(frame: av.AudioFrame | None) -> Blocks:
        for piece in resampler.resample(frame) if resampler else ():
            samples = piece.to_ndarray().reshape(piece.samples, -1)
            if samples.shape[1] != channels:
                samples = samples[:, np.arange(channels) % samples.shape[1]]
            yield samples.astype(np.float32, copy=False)

    for piece in pieces:
        if isinstance(piece, float):
            yield from convert(None)
            resampler = form = None
            on_gap(piece)
            for left in range(round(piece * rate), 0, -rate):
                yield np.zeros((min(left, rate), channels), np.float32)
            continue
        if form != (piece.format.name, piece.layout.name, piece.rate):
            yield from convert(None)
            form = (piece.format.name, piece.layout.name, piece.rate)
            layout = layout or piece.layout
            resampler = av.AudioResampler("flt", layout, rate, block_size)
        piece.pts = None  # the resampler need not know of gaps and resets
        yield from convert(piece)
    yield from convert(None)
