"""The Python interface to live tracking: `listen`, and the frame stream that it returns."""

import operator
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from typing import Self

from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.audio.pipe import Pipe
from rtpitch.audio.source import Source
from rtpitch.errors import AudioFileError
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock, Phase, Worker
from rtpitch.public import public
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import MAX_CHANNELS, TrackerSettings

_UNREAD_BLOCKS = 1000  # ten seconds from a microphone
_POLL_S = 0.05  # on Windows, Ctrl-C cannot interrupt a wait
_STARTING_POLL_S = 0.005
_CLOSING_S = 1.0  # a sound server that hangs is not waited for any longer


class _Backlog(Mailbox[AudioBlock]):
    """The blocks that the program has yet to read."""

    dropped_frames = 0

    def add(self, block: AudioBlock) -> None:
        for pushed_out in self.put([block]):
            self.dropped_frames += len(pushed_out.frames)


@public
class FrameStream:
    """An iterator of live frames, which `listen` returns. Use it in a `with` statement.

    It is for one thread, though any thread may `close` it, which ends the iteration.
    """

    def __init__(
        self, open_source: Callable[[], Source], channel: int | None, settings: TrackerSettings
    ) -> None:
        self._backlog = backlog = _Backlog(_UNREAD_BLOCKS)
        self._blocks: deque[AudioBlock] = deque()
        self._frames: deque[Frame] = deque()
        self._worker = Worker(
            open_source,
            backlog.add,
            settings=settings,
            channel=channel,
            is_behind=lambda: backlog.is_behind,
            reconnect=False,
        )
        # The input is also released when the stream is collected, or when Python exits.
        self._release = weakref.finalize(self, _stop, self._worker)
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        self._worker.start()
        while self._worker.status.phase is Phase.PREPARING:
            self._worker.join(_STARTING_POLL_S)
        if self._worker.error and not self.sample_rate:
            raise self._worker.error

    @property
    def name(self) -> str:
        """The input's name."""
        return self._worker.status.source

    @property
    def sample_rate(self) -> int:
        """The input's sample rate, in Hz."""
        return self._worker.status.sample_rate

    @property
    def settings(self) -> TrackerSettings:
        """The tracker's settings. Assign to this to change them from the next block on."""
        return self._worker.settings

    @settings.setter
    def settings(self, settings: TrackerSettings) -> None:
        self._worker.settings = settings

    @property
    def dropped(self) -> int:
        """The number of frames that were discarded because the program read them too slowly."""
        return self._backlog.dropped_frames

    @property
    def lost_s(self) -> float:
        """The seconds of sound that were lost before the tracker, as by an overloaded driver."""
        return self._worker.status.dropped_s

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Frame:
        while self._release.alive:
            if self._frames:
                return self._frames.popleft()
            self._frames.extend(next(self.blocks()).frames)
        raise StopIteration

    def blocks(self) -> Iterator[AudioBlock]:
        """Iterate over the sound itself, with each block's frames, in place of the frames alone."""
        while self._release.alive:
            if self._blocks:
                yield self._blocks.popleft()
                continue
            is_over = self._worker.status.phase in (Phase.FINISHED, Phase.FAILED)
            self._blocks.extend(self._backlog.take(0 if is_over else _POLL_S))
            if is_over and not self._blocks:
                self.close()
                if self._worker.error:
                    raise self._worker.error

    def close(self) -> None:
        """Release the input, and end the iteration."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _stop(worker: Worker) -> None:
    worker.stop()
    if worker.is_alive() and worker is not threading.current_thread():
        worker.join(_CLOSING_S)


def listen(
    device: str | int | None = None,
    *,
    channel: int | None = None,
    settings: TrackerSettings | None = None,
) -> FrameStream:
    """Open an input, and return an iterator of its frames as they are heard.

        with rtpitch.listen() as frames:
            for frame in frames:
                print(frame.time, [pitch.hz for pitch in frame.pitches])

    The tracker runs on a thread of its own. If the program falls ten seconds behind a microphone,
    the oldest frames are discarded, and counted in `frames.dropped`. A pipe waits instead.

    Args:
        device: an input's name, part of its name, or its number, as `input_devices` lists them.
            None is the system's default, and "-" is standard input, in any format with a header.
        channel: the one to track, counted from 1. None mixes those that carry a signal.
        settings: the tracker's, such as one of `PRESETS`.

    Raises:
        DeviceError: if there is no such input, or it cannot be opened. The iterator raises it too,
            if the input is unplugged.
        AudioFileError: if standard input is not sound.
    """
    if not isinstance(device, str | int | None):
        raise TypeError(f"device must be an input's name or number, not {device!r}")
    if not isinstance(settings, TrackerSettings | None):
        raise TypeError(f"settings must be TrackerSettings, such as a preset, not {settings!r}")
    if channel is not None and not 1 <= operator.index(channel) <= MAX_CHANNELS:
        raise ValueError(f"channel must be from 1 to {MAX_CHANNELS}, not {channel}")
    open_source: Callable[[], Source]
    if device == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise AudioFileError("Nothing is piped to standard input, which - stands for.")
        open_source = Pipe(channel=channel)
    else:
        wanted = None if device is None else str(device)
        open_source = MicrophoneOpener(wanted, channel, low_latency=True, rescan=False)
    return FrameStream(open_source, channel, settings or TrackerSettings())
