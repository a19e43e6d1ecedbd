"""Open, record and export."""

import time
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from rtpitch.app.session import Session
from rtpitch.errors import RtpitchError
from rtpitch.export.formats import PICTURES, SUFFIXES, format_of
from rtpitch.export.job import Cancelled, Export
from rtpitch.live.recorder import Recorder
from rtpitch.ui.widgets import ask_for_file

_SOUNDS = "wav flac aif aiff caf ogg opus mp3 m4a mp4 mov webm"
_EXPORTS = {
    "midi": "MIDI",
    "notes": "Table of notes",
    "csv": "Every pitch in every frame",
    "f0": "Frequencies for mir_eval",
    "jsonl": "JSON lines",
    "png": "PNG picture",
    "svg": "SVG picture",
}


class FileActions:
    def __init__(self, session: Session, window: QWidget) -> None:
        self._session = session
        self._window = window
        self.progress = ""

    @property
    def recording(self) -> bool:
        return "Recording" in self._session.outlets.open

    def ask_to_open(self) -> None:
        patterns = " ".join(f"*.{suffix} *.{suffix.upper()}" for suffix in _SOUNDS.split())
        ask_for_file(
            self._window,
            "Open a recording",
            [f"Sound and video ({patterns})", "All files (*)"],
            self._session.open,
        )

    def toggle_recording(self) -> None:
        """Start to record; or stop, and open what was recorded."""
        if recorder := self._session.outlets.remove("Recording"):
            assert isinstance(recorder, Recorder)
            recorder.close(timeout_s=1)
            self._session.open(recorder.path)
        elif self._session.worker:
            name = Path(time.strftime("take %Y-%m-%d %H-%M-%S.wav"))
            ask_for_file(
                self._window,
                "Record to a new file",
                ["WAV (*.wav)", "FLAC (*.flac)"],
                self.record,
                name,
            )
        else:
            self._session.notify("Choose an input first.")

    def record(self, path: Path) -> None:
        try:
            self._session.outlets.add(Recorder(path))
        except RtpitchError as error:
            self._session.notify(str(error))

    def ask_to_export(self) -> None:
        if recording := self._session.recording:
            filters = [
                f"{title} (*{(SUFFIXES | PICTURES)[name]})" for name, title in _EXPORTS.items()
            ]
            title = "Export the looped part" if recording.player.cue.loop else "Export"
            ask_for_file(
                self._window,
                title,
                filters,
                self.export,
                Path(recording.path.parent, recording.path.stem.replace(".", " ")),
            )
        else:
            self._session.notify("Open or record something first.")

    def export(self, path: Path) -> None:
        session = self._session
        if not (recording := session.recording) or not (name := format_of(path)):
            session.notify(
                f"{path.name} must end in one of {', '.join((SUFFIXES | PICTURES).values())}."
            )
            return
        export = Export(
            session.preferences.tracker,
            session.preferences.system,
            recording.channel,
            *recording.player.cue.loop or (),
        )

        def report(share: float) -> None:
            if session.closing:
                raise Cancelled(f"{path.name} was not finished")
            self.progress = f"exporting {path.name}: {share:.0%}"

        def work() -> None:
            try:
                export.run(recording.path, {name: path}, report)
                self.progress = f"exported {path.name}"
            except Exception:
                self.progress = ""
                raise

        session.in_background(work)
