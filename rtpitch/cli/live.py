"""rtpitch live and demo."""

from argparse import Namespace
from collections.abc import Callable

from rtpitch.audio.devices.microphone import Input
from rtpitch.audio.playback.sources import play_demo
from rtpitch.audio.source import Source
from rtpitch.cli.devices import open_outlets
from rtpitch.cli.headless import run_headless
from rtpitch.cli.messages import say
from rtpitch.cli.options import tracker_settings, tuning_system
from rtpitch.cli.windowed import run_window
from rtpitch.export.text import json_line
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock, Worker
from rtpitch.storage.preferences import Store
from rtpitch.tracking.frames import Frame

_UNREAD_FRAMES = 1000  # how far a reader of the output may fall behind


def live(options: Namespace) -> int:
    if options.headless:
        return _headless(options, Input(options.device, options.channel))
    return run_window(options, lambda window: window.session.listen(options.device))


def demo(options: Namespace) -> int:
    if options.headless:
        return _headless(
            options, lambda: play_demo(repeat=options.seconds is not None, audible=not options.mute)
        )
    return run_window(options, lambda window: window.session.play_demo(audible=not options.mute))


def _headless(options: Namespace, open_source: Callable[[], Source]) -> int:
    settings = tracker_settings(options)
    system = tuning_system(options, Store(say).load().system)
    mailbox = Mailbox[Frame](_UNREAD_FRAMES)
    outlets = open_outlets(options, system)

    def deliver(block: AudioBlock) -> None:
        outlets.put(block)
        if block.frames:
            mailbox.put(block.frames)

    worker = Worker(
        open_source, deliver, settings=settings, channel=options.channel, seconds=options.seconds
    )
    return run_headless(worker, mailbox, lambda frame: json_line(frame, system), outlets)
