"""Runs the window for any command that has one, and carries out `rtpitch play`."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.audio.devices.inputs import choose_input
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.cli.devices import close_sinks, finish, list_inputs, open_sinks
from rtpitch.cli.display import open_display
from rtpitch.cli.messages import STOP_SIGNALS, UsageError, say
from rtpitch.cli.options import tracker_settings, tuning_system
from rtpitch.cli.parts import chosen_part
from rtpitch.errors import uncaught_errors_to
from rtpitch.live.worker import Phase
from rtpitch.music.parts.piece import SCORE_SUFFIXES
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.storage.study_file import RecordingGone, locate_recording, read_study
from rtpitch.storage.study_names import is_study

if TYPE_CHECKING:
    from rtpitch.ui.window import Window


def _with_flags(options: Namespace, preferences: Preferences) -> Preferences:
    system = tuning_system(options, preferences.system)
    tracker = tracker_settings(options, preferences.tracker, system)
    return replace(preferences, tracker=tracker, system=system)


def run_window(options: Namespace, begin: Callable[["Window"], None]) -> int:
    """Show the window until it closes, and return the exit code. `begin` gives it a source."""
    warnings: list[str] = []
    store = Store(warnings.append)
    preferences = _with_flags(options, store.load())
    if options.device is not None:
        choose_input(list_inputs(), options.device)  # a mistyped name is an error, not a window
    part = chosen_part(options, "along", preferences)  # likewise a file that cannot be read
    application = open_display(
        "Add --headless to run without a window."
        if "headless" in options
        else "`rtpitch analyze` needs none."
    )
    from rtpitch.app.session import Session
    from rtpitch.ui import theme
    from rtpitch.ui.window import Window, run

    theme.apply(application)
    session = Session(
        store,
        preferences,
        open_sinks(options, preferences.system),
        channel=options.channel,
        seconds=options.seconds,
    )
    for warning in warnings:
        say(warning)
        session.notify(warning)
    errors: set[str] = set()

    def report(error: str) -> None:
        session.notify(error)
        if error not in errors:  # a timer may fail at every tick
            errors.add(error)
            say(error)

    with uncaught_errors_to(report):
        window = Window(session)
        is_demo = options.command == "demo"
        if not (part and is_demo):  # the demo then has a singer of its own
            begin(window)
        if part:
            window.parts.follow(part, is_demo=is_demo, audible=not (is_demo and options.mute))
        run(application, window, STOP_SIGNALS)
    sinks = session.sinks
    problems = close_sinks(session.worker, sinks) if session.worker else sinks.close()
    if session.status.phase is Phase.FAILED:
        problems.append(session.status.problem)
    for problem in problems:
        say(problem)
    threads = session.close()
    session.tasks.finish_writing()
    return finish(threads, bool(problems or errors))


def play(options: Namespace) -> int:
    path = Path(options.file)
    if is_study(path):  # a bad file or channel is an error, not a window
        with suppress(RecordingGone):  # the window asks where it is
            locate_recording(read_study(path), path)
    elif path.suffix.lower() in SCORE_SUFFIXES:
        raise UsageError(f"{path} holds notes, not sound. To practise them, use --along {path}.")
    else:
        with Recording(path, options.track) as recording:
            mono_blocks(recording, options.channel)

    def begin(window: "Window") -> None:
        from rtpitch.app.settings import settings_for_a_file

        session = window.session
        usual = settings_for_a_file(session.preferences.tracker)
        flagged = tracker_settings(options, usual, session.preferences.system)
        settings = flagged if flagged != usual else None
        window.player.files.open(
            path, settings=settings, channel=options.channel, track=options.track
        )
        session.preferences = _with_flags(options, session.preferences)  # over a study's own
        session.apply()

    return run_window(options, begin)
