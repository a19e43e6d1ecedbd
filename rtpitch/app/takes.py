"""Records takes on request, and replays or saves the last minutes of live input."""

import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rtpitch.app.session import Session
from rtpitch.audio.files.take import move_take
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.folders import takes_folder
from rtpitch.live.recorder import Recorder

_LEAD_IN_S = 0.5
_LAST_PHRASE_S = 10.0


def recorded_s(session: Session) -> float | None:
    """The length of the take so far, or None if none is being made."""
    recorder = session.sinks.find(Recorder)
    return recorder.seconds if recorder else None


def folder_for_takes(session: Session) -> Path:
    """The folder that the last take was saved in, or else the usual one."""
    folder = session.preferences.takes_folder
    if folder and os.path.isdir(folder):
        return Path(folder)
    with suppress(OSError):
        takes_folder().mkdir(parents=True, exist_ok=True)
    return takes_folder()


def start_take(session: Session) -> None:
    """Start recording under a provisional name. From the player, first go back to listening."""

    def start() -> None:
        if session.recording:
            session.restart_input()
        try:
            session.add_sink(Recorder.unnamed())
        except RtpitchError as error:
            session.notify(str(error))
        else:
            session.frozen = False
            if session.worker:
                session.worker.resting = False

    session.guard(start)


def finish_take(session: Session, then: Callable[[Path], object]) -> None:
    """End the take. Once all of it is on disk, `then` is given its path on another thread."""

    def close(recorder: Recorder) -> None:
        recorder.close()
        if recorder.shortfall:
            session.notify(recorder.shortfall)
        if recorder.path.exists():
            then(recorder.path)
        elif not recorder.shortfall:
            session.notify("Nothing was recorded, as no sound came from the input.")

    if recorder := session.end_take():
        session.tasks.start(lambda: close(recorder), writes=recorder.path.name)


def hear_again(session: Session, shown: tuple[float, float]) -> None:
    """Open the recent live sound in the player, at the first note of the span `shown`.

    If that span has no note, it starts at the last phrase before it.
    """
    practice = session.practice
    session.hear()
    try:
        replay = practice.write_replay()
    except RtpitchError as error:
        session.notify(str(error))
        return
    start_s = shown[0]
    if notes := practice.view_model.notes(*shown):
        start_s = max(notes[0].start, start_s)
    elif earlier := practice.view_model.notes(replay.start_s, start_s):
        phrase_s = earlier[-1].end - _LAST_PHRASE_S
        start_s = next(max(note.start, phrase_s) for note in earlier if note.end > phrase_s)
    droning = session.drone.hz is not None
    settings = session.own_preferences.tracker
    opened = session.open(replay.path, settings=settings, temporary=True, notes=replay.notes)
    if opened and session.recording:
        session.drone_on_return = droning
        session.recording.player.change(start_s=start_s - _LEAD_IN_S - replay.start_s)


def save_sound(source: Path, destination: Path) -> None:
    """Copy a WAV file, converting it if `destination` is a FLAC. Raises `AudioFileError`."""
    # Not from tempfile, which on Windows tries for ever in a folder that denies writing.
    folder = destination.with_name(f".rtpitch-{secrets.token_hex(6)}")
    try:
        folder.mkdir()
        move_take(Path(shutil.copy(source, folder)), destination)
    except OSError as error:
        raise AudioFileError(f"Cannot write {destination} ({error.strerror}).") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
