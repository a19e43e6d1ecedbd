"""rtpitch live, demo and devices."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable

from rtpitch.audio.demo import Demo
from rtpitch.audio.devices import choose_input, input_devices
from rtpitch.audio.mailbox import Mailbox
from rtpitch.audio.microphone import open_microphone
from rtpitch.audio.source import Source
from rtpitch.audio.worker import Phase, Status, Worker
from rtpitch.cli.display import open_display
from rtpitch.cli.messages import CompileNotice, say
from rtpitch.cli.options import tracker_settings
from rtpitch.outputs.text import json_line
from rtpitch.tracking.frames import Frame
from rtpitch.tuning.system import TuningSystem

_UNREAD_FRAMES = 1000  # how far a reader of the output may fall behind


def devices(_: Namespace) -> int:
    found = input_devices()
    choose_input(found, None)  # explains an empty list
    for device in found:
        default = " (default)" * device.is_default
        print(
            f"{device.number:2}  {device.name}: {device.channels} in, {device.sample_rate} Hz{default}"
        )
    return 0


def live(options: Namespace) -> int:
    if options.headless:
        return _headless(options, lambda: open_microphone(options.device, options.channel))
    if options.device is not None:
        choose_input(input_devices(), options.device)  # a mistyped name is an error, not a window
    return _window(options, demo=False)


def demo(options: Namespace) -> int:
    options.device = options.channel = None
    if options.headless:
        return _headless(
            options, lambda: Demo(repeat=options.seconds is not None, audible=not options.mute)
        )
    return _window(options, demo=True)


def _end(worker: Worker | None, code: int) -> int:
    """Wait for the source to close. If the sound server hangs, so would Python's own exit."""
    if worker is not None:
        worker.stop()
        worker.join(1)
        if worker.is_alive():
            os._exit(code)
    return code


def _tell(before: Status, now: Status, compiling: CompileNotice) -> None:
    if now.compiled is not None and now.compiled != before.compiled:
        compiling(now.compiled)
    if now.source != before.source:
        say(f"Listening to {now.source} at {now.sample_rate} Hz.")
    if now.dropped_s > before.dropped_s:
        say(f"Fell behind, and dropped {now.dropped_s - before.dropped_s:.2f} s of audio.")


def _headless(options: Namespace, open_source: Callable[[], Source]) -> int:
    mailbox, system = Mailbox[Frame](_UNREAD_FRAMES), TuningSystem()
    worker = Worker(
        open_source,
        mailbox.put,
        settings=tracker_settings(options),
        channel=options.channel,
        seconds=options.seconds,
    )
    worker.start()
    told, compiling, unread = Status(), CompileNotice(), 0
    try:
        while told.phase not in (Phase.FINISHED, Phase.FAILED):
            status = worker.status  # read first: once it says finished, the last frames are in
            _tell(told, status, compiling)
            told = status
            if frames := mailbox.take(0.1):
                sys.stdout.write("".join(json_line(frame, system) for frame in frames))
                sys.stdout.flush()
            if mailbox.dropped > unread:
                say(
                    f"The output was read too slowly, and {mailbox.dropped - unread} frames were dropped."
                )
                unread = mailbox.dropped
    except KeyboardInterrupt:  # the usual way to end
        pass
    except OSError:
        _end(worker, 0)
        raise
    if told.error:
        say(told.problem)
    return _end(worker, told.phase is Phase.FAILED)


def _window(options: Namespace, *, demo: bool) -> int:
    settings = tracker_settings(options)
    application = open_display()
    from rtpitch.ui import theme
    from rtpitch.ui.session import Session
    from rtpitch.ui.window import Window, run

    theme.apply(application)
    session = Session(
        settings,
        channel=options.channel,
        seconds=options.seconds,
        audible=not (demo and options.mute),
    )
    window = Window(session, TuningSystem())
    if demo:
        session.play_demo()
    else:
        session.listen(options.device)
    run(application, window)
    if session.status.error:
        say(session.status.problem)
    return _end(session.worker, session.status.phase is Phase.FAILED)
