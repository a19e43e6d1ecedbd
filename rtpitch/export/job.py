"""One recording into files, for the command line and the window alike."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import BinaryIO

from rtpitch.audio.files.decode import Recording
from rtpitch.errors import RtpitchError
from rtpitch.export.analysis import track_recording
from rtpitch.export.formats import PICTURES
from rtpitch.export.plot import Plot
from rtpitch.export.summary import Summary
from rtpitch.export.writers import FrameWriter, NoteTable, Writer
from rtpitch.music.system import TuningSystem
from rtpitch.storage.atomic import atomic_file
from rtpitch.tracking.settings import Method, TrackerSettings


class Cancelled(Exception):
    """Raised by a progress callback to give up, leaving no file behind."""


@dataclass(frozen=True)
class Export:
    settings: TrackerSettings
    system: TuningSystem
    channel: int | None = None
    start_s: float = 0.0
    end_s: float = inf
    method: Method | None = None

    def run(
        self, source: Path, targets: dict[str, Path | None], progress: Callable[[float], None]
    ) -> tuple[str, str]:
        """Write each format to its path, or to standard output for None.

        `progress` is called about once for each second of audio, with the share done. Returns any
        warning, and a summary.
        """
        with Recording(source) as recording, ExitStack() as files:
            summary = Summary(self.system)
            writers = list[Writer]()
            for name, path in targets.items():
                if path and path.exists() and path.samefile(source):
                    raise RtpitchError(
                        f"{path} is the recording itself, and will not be overwritten."
                    )
                file = files.enter_context(atomic_file(path)) if path else sys.stdout.buffer
                writers.append(self._writer(name, file, source))
            length_s = max(min(self.end_s, recording.duration_s or inf) - self.start_s, 0.01)
            for frames in track_recording(
                recording, self.settings, self.channel, self.start_s, self.end_s, self.method
            ):
                summary.add(frames)
                for writer in writers:
                    writer.add(frames)
                if frames:
                    progress(min((frames[-1].time - self.start_s) / length_s, 1))
            for writer in writers:
                writer.finish()
        return recording.warning, str(summary)

    def _writer(self, name: str, file: BinaryIO, source: Path) -> Writer:
        if name in PICTURES:
            return Plot(file, name, source.name.encode(errors="replace").decode(), self.system)
        if name == "midi":
            from rtpitch.export.midi_file import MidiFile  # mido is slow to load

            return MidiFile(file, self.system)
        return (
            NoteTable(file, self.system)
            if name == "notes"
            else FrameWriter(name, file, self.system)
        )
