"""Running the window, for any command; and rtpitch play."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.audio.devices.portaudio import choose_input
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.cli.devices import finish, list_inputs, open_outlets
from rtpitch.cli.display import open_display
from rtpitch.cli.messages import STOP_SIGNALS, say
from rtpitch.cli.options import tracker_settings, tuning_system
from rtpitch.live.worker import Phase
from rtpitch.storage.preferences import Store

if TYPE_CHECKING:
    from rtpitch.ui.window import Window


def run_window(options: Namespace, begin: Callable[["Window"], None]) -> int:
    warnings: list[str] = []
    store = Store(warnings.append)
    saved = store.load()
    preferences = replace(
        saved,
        tracker=tracker_settings(options, saved.tracker),
        system=tuning_system(options, saved.system),
    )
    if options.device is not None:
        choose_input(list_inputs(), options.device)  # a mistyped name is an error, not a window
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
        open_outlets(options, preferences.system),
        channel=options.channel,
        seconds=options.seconds,
    )
    for warning in warnings:
        say(warning)
        session.notify(warning)
    window = Window(session)
    begin(window)
    run(application, window, STOP_SIGNALS)
    failed = session.status.phase is Phase.FAILED
    if failed:
        say(session.status.problem)
    return finish(session.close(), failed)


def play(options: Namespace) -> int:
    with Recording(options.file) as recording:  # a bad file or channel is an error, not a window
        mono_blocks(recording, options.channel)
    return run_window(options, lambda window: window.session.open(Path(options.file)))
