"""Carries out `rtpitch tune`: in a window, in the terminal, or as JSON lines."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.audio.pipe import Pipe
from rtpitch.audio.playback.sources import play_file
from rtpitch.cli.devices import follow_in_window, open_pipe
from rtpitch.cli.display import has_display
from rtpitch.cli.headless import run_headless
from rtpitch.cli.messages import CompileNotice, say
from rtpitch.cli.terminal import show_needle
from rtpitch.cli.tuner_options import tuner_preferences, tuner_settings, window_mode
from rtpitch.cli.windowed import run_window
from rtpitch.live.sinks import Sinks
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.tuner_lines import tuner_line
from rtpitch.live.worker import Worker
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.pianos import OpenPiano
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.tracking.tracker import prepare
from rtpitch.tuner.readings import TunerSettings, TunerUpdate
from rtpitch.tuner.tuner import TUNER_TRACKING, Tuner

if TYPE_CHECKING:
    from rtpitch.ui.window import Window


def tune(options: Namespace) -> int:
    store = Store(say)
    saved = store.load()
    chosen = tuner_preferences(options, saved)
    pipe = open_pipe(options)
    settings, opened = tuner_settings(options, chosen)
    if options.save:
        store.save_changes(saved, chosen.with_instrument(chosen.instrument))
    try:
        if options.headless or options.table:
            code = _without_a_window(options, settings, pipe)
        elif not has_display():
            code = _in_the_terminal(options, chosen, settings, pipe)
        else:
            code = _in_a_window(options, chosen, settings, opened, pipe)
    finally:
        if opened:
            opened.close()
    if opened and options.table:
        table = opened.piano.table(chosen.system, tolerance_cents=chosen.tuner_tolerance_cents)
        _write_table(options.table, table)
    return code or int(bool(opened and opened.unsaved))


def _write_table(path: str, table: str) -> None:
    if path == "-":
        sys.stdout.write(table)
    else:
        with atomic_file(Path(path)) as file:
            file.write(table.encode())


def _without_a_window(options: Namespace, settings: TunerSettings, pipe: Pipe | None) -> int:
    def line(update: TunerUpdate) -> str:
        return tuner_line(update, chord=settings.mode == "chord") if options.headless else ""

    if options.file and not pipe:
        sys.stdout.writelines(map(line, _read_file(options, settings)))
    elif pipe or options.headless:
        feed = TunerFeed(settings)
        return run_headless(_worker(options, feed, pipe), feed.updates, line, Sinks())
    return 0


def _in_the_terminal(
    options: Namespace, chosen: Preferences, settings: TunerSettings, pipe: Pipe | None
) -> int:
    feed = TunerFeed(settings)
    return show_needle(_worker(options, feed, pipe), feed.updates, chosen.tuner_tolerance_cents)


def _worker(options: Namespace, feed: TunerFeed, pipe: Pipe | None) -> Worker:
    if options.file and not pipe:
        source = partial(play_file, Path(options.file), options.channel, say)
        return Worker(source, feed.put, settings=TUNER_TRACKING, seconds=options.seconds)
    return Worker(
        pipe or MicrophoneOpener(options.device, options.channel),
        feed.put,
        settings=TUNER_TRACKING,
        channel=options.channel,
        seconds=options.seconds,
        is_behind=lambda: feed.updates.is_behind,
    )


def _read_file(options: Namespace, settings: TunerSettings) -> Iterator[TunerUpdate]:
    with Recording(options.file) as recording:
        prepare(CompileNotice())
        tuner = Tuner(recording.sample_rate, settings=settings)
        for block in mono_blocks(recording, options.channel):
            for update in tuner.process(block):
                if update.time > (options.seconds or inf):
                    return
                yield update
    if recording.warning:
        say(recording.warning)


def _in_a_window(
    options: Namespace,
    chosen: Preferences,
    settings: TunerSettings,
    opened: OpenPiano | None,
    pipe: Pipe | None,
) -> int:
    if options.file and not pipe:
        with Recording(options.file):  # a file that cannot be read is an error, not a window
            pass

    def begin(window: "Window") -> None:
        session = window.session
        session.preferences = replace(
            session.preferences,
            instrument=chosen.instrument,
            piano=chosen.piano,
            tuner_mode=window_mode(options, chosen),
            tuner_tolerance_cents=chosen.tuner_tolerance_cents,
        )
        if opened:
            session.tuner_choices.use(opened)
        session.tuner_choices.lock(session.preferences, string=settings.string, key=settings.key)
        window.show_tuner(True)
        if pipe:
            follow_in_window(window, pipe)
        elif options.file:
            session.start(lambda: play_file(Path(options.file), options.channel, session.notify))
        else:
            session.listen(options.device)

    return run_window(options, begin)
