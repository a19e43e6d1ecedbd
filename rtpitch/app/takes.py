"""Keeping what was played: a take on request, and the last minutes in any case."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from rtpitch.app.notes import Span
from rtpitch.app.session import Session
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.live.recorder import Recorder, move_take

_LEAD_IN_S = 0.5
_LAST_PHRASE_S = 10.0


def recorded_s(session: Session) -> float | None:
    """The length of the take so far, or None if none is being made."""
    recorder = session.outlets.open.get("Recording")
    return recorder.seconds if isinstance(recorder, Recorder) else None


def start_take(session: Session) -> None:
    """At once, under a provisional name. From the player it first goes back to listening."""

    def start() -> None:
        if session.recording:
            session.restart_input()
        try:
            session.add_outlet(Recorder.unnamed())
        except RtpitchError as error:
            session.notify(str(error))
        else:
            session.frozen = False
            if session.worker:
                session.worker.resting = False

    session.guard(start)


def finish_take(session: Session, then: Callable[[Path], object]) -> None:
    """`then` is called on another thread, once all of the take is on disk."""

    def close(recorder: Recorder) -> None:
        recorder.close()
        if recorder.shortfall:
            session.notify(recorder.shortfall)
        if recorder.path.exists():
            then(recorder.path)
        elif not recorder.shortfall:
            session.notify("Nothing was recorded, as no sound came from the input.")

    if recorder := session.end_take():
        session.in_background(lambda: close(recorder))


def hear_again(session: Session, shown: Span) -> None:
    """Open the practice's sound, at the first note of a span or else at the last phrase."""
    practice = session.practice
    session.hear()
    try:
        replay = practice.write_replay()
    except RtpitchError as error:
        session.notify(str(error))
        return
    start_s = shown[0]
    if notes := practice.score.notes(*shown):
        start_s = max(notes[0].start, start_s)
    elif earlier := practice.score.notes(replay.start_s, start_s):
        phrase_s = earlier[-1].end - _LAST_PHRASE_S
        start_s = next(max(note.start, phrase_s) for note in earlier if note.end > phrase_s)
    droning = session.drone.hz is not None
    if session.open(replay.path, temporary=True, notes=replay.notes) and session.recording:
        session.drone_on_return = droning
        session.recording.player.change(start_s=start_s - _LEAD_IN_S - replay.start_s)


def save_sound(source: Path, destination: Path) -> None:
    """Copy a WAV file, converting it if `destination` is a FLAC. Raises `AudioFileError`."""
    try:
        with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".rtpitch-") as folder:
            move_take(Path(shutil.copy(source, folder)), destination)
    except OSError as error:
        raise AudioFileError(f"Cannot write {destination} ({error.strerror}).") from error
