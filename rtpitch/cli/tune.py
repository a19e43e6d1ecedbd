"""rtpitch tune."""

import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.audio.devices.microphone import Input
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.audio.playback.sources import play_file
from rtpitch.cli.headless import run_headless
from rtpitch.cli.messages import CompileNotice, say
from rtpitch.cli.tuner_options import tuner_settings
from rtpitch.cli.windowed import run_window
from rtpitch.live.outlet import Outlets
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.tuner_lines import tuner_line
from rtpitch.live.worker import Worker
from rtpitch.storage.preferences import Store
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import prepare
from rtpitch.tuner.readings import TunerSettings
from rtpitch.tuner.tuner import Tuner

if TYPE_CHECKING:
    from rtpitch.ui.window import Window


def tune(options: Namespace) -> int:
    store = Store(say)
    saved = store.load()
    settings = tuner_settings(options, saved)
    if options.save:
        store.save_changes(
            saved, replace(saved.with_instrument(settings.tuning), system=settings.system)
        )
    if options.file and options.headless:
        return _read_file(options, settings)
    if options.headless:
        feed = TunerFeed(settings)
        worker = Worker(
            Input(options.device, options.channel),
            feed.put,
            settings=TrackerSettings(),
            channel=options.channel,
            seconds=options.seconds,
        )
        return run_headless(
            worker, feed.updates, partial(tuner_line, chord=settings.mode == "chord"), Outlets()
        )
    if options.file:
        with Recording(options.file):  # a file that cannot be read is an error, not a window
            pass

    def begin(window: "Window") -> None:
        session = window.session
        mode = settings.mode if options.mode or options.string else saved.tuner_mode
        session.preferences = replace(
            session.preferences, instrument=settings.tuning, tuner_mode=mode
        )
        session.locked_string = settings.string
        window.show_tuner(True)
        if options.file:
            session.start(lambda: play_file(Path(options.file), options.channel, session.notify))
        else:
            session.listen(options.device)

    return run_window(options, begin)


def _read_file(options: Namespace, settings: TunerSettings) -> int:
    with Recording(options.file) as recording:
        prepare(CompileNotice())
        tuner = Tuner(recording.sample_rate, settings=settings)
        for block in mono_blocks(recording, options.channel):
            for update in tuner.process(block):
                if update.time > (options.seconds or inf):
                    return 0
                sys.stdout.write(tuner_line(update, chord=settings.mode == "chord"))
    if recording.warning:
        say(recording.warning)
    return 0
