"""Exports the open recording, with its corrected notes, in the background."""

from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.errors import RtpitchError
from rtpitch.export.formats import PICTURES, SUFFIXES, format_of
from rtpitch.export.job import Cancelled, Export
from rtpitch.export.study_notes import study_notes
from rtpitch.ui.dialogs import ask_where_to_save, last_folder
from rtpitch.ui.player.export_dialog import Choice, ExportDialog


class Exporting:
    """The export command. `report` puts a few words in the status line, from any thread."""

    def __init__(
        self,
        recording: OpenRecording,
        session: Session,
        owner: QWidget,
        report: Callable[[str], None],
    ) -> None:
        self._recording = recording
        self._session = session
        self._owner = owner
        self._report = report
        self._dialog: ExportDialog | None = None

    def ask(self) -> None:
        if self._dialog is None:
            self._dialog = dialog = ExportDialog(self._owner)
            dialog.accepted.connect(lambda: self._ask_where(dialog.choice()))
        playback = self._recording.player.state
        self._dialog.open_for(
            playback.loop, playback.speed, self._recording.rhythm.beats is not None
        )

    def _ask_where(self, choice: Choice) -> None:
        recording = self._recording
        suffix = (SUFFIXES | PICTURES)[choice.format]
        folder = recording.study_path.parent
        if recording.temporary:
            folder = last_folder(self._session.preferences)

        def complete(path: Path) -> Path:
            if format_of(path) == choice.format:
                return path
            return path.with_name((path.stem if format_of(path) else path.name) + suffix)

        ask_where_to_save(
            self._owner,
            "Export to",
            {choice.title: suffix},
            folder / (recording.study_path.stem + suffix),
            partial(self._export, choice),
            complete=complete,
        )

    def _export(self, choice: Choice, path: Path) -> None:
        shown = self._recording.study()
        known = self._recording.rhythm.known()
        start_s, end_s = choice.part or (0, inf)

        def progress(share: float) -> None:
            if self._session.closing:
                raise Cancelled
            self._report(f"exporting {path.name}: {share:.0%}")

        def work() -> None:
            try:
                study = self._recording.document.with_recording_found(shown)
                export = Export(
                    study.settings,
                    study.system,
                    study.channel,
                    start_s,
                    end_s,
                    track=study.track,
                    notes=study_notes(study, study.settings, progress),
                    shortest_s=choice.shortest_s,
                    midi=choice.midi,
                    known=known,
                    summarise=False,
                )
                export.run(study.recording, {choice.format: path}, progress)
            except Cancelled:
                return
            except RtpitchError as error:
                raise RtpitchError(f"{path.name} was not exported. {error}") from error
            self._report(f"exported {path.name}")

        self._session.tasks.start(work, writes=path.name, stoppable=True)
