"""The commands `rtpitch live` and `rtpitch demo`."""

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.audio.playback.sources import play_demo
from rtpitch.audio.source import Source
from rtpitch.cli.devices import follow_in_window, list_inputs, open_pipe, open_sinks
from rtpitch.cli.display import has_display
from rtpitch.cli.headless import WriteThroughLines, run_headless
from rtpitch.cli.messages import UsageError, say
from rtpitch.cli.options import tracker_settings, tuning_system
from rtpitch.cli.terminal import show_notes
from rtpitch.cli.windowed import run_window
from rtpitch.errors import DeviceError
from rtpitch.export.text import json_line
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock, Worker
from rtpitch.music.harmony.key_finder import KeyFollower
from rtpitch.storage.preferences import Store
from rtpitch.tracking.frames import Frame

_Item = TypeVar("_Item")
_UNREAD_FRAMES = 1000  # how far a reader of the output may fall behind


def live(options: Namespace) -> int:
    if pipe := open_pipe(options):
        if not options.headless and has_display():
            return run_window(options, lambda window: follow_in_window(window, pipe))
        return _without_window(options, pipe)
    if not options.headless and has_display():
        return run_window(options, lambda window: window.session.listen(options.device))
    needs_input = options.headless or options.device or options.channel or options.record
    if options.bare and not needs_input and (why := _why_no_input()):
        say(f"{why} The demo plays once in place of a microphone.")
        return _without_window(options, lambda: play_demo(repeat=False, audible=True))
    sending = options.midi is not None or bool(options.osc)
    return _without_window(
        options, MicrophoneOpener(options.device, options.channel, low_latency=sending)
    )


def demo(options: Namespace) -> int:
    audible = not options.mute
    if not options.headless and has_display():
        return run_window(options, lambda window: window.session.play_demo(audible=audible))
    repeat = options.seconds is not None
    return _without_window(options, lambda: play_demo(repeat=repeat, audible=audible))


def _why_no_input() -> str:
    try:
        if not list_inputs():
            return "No audio input was found."
    except DeviceError as error:
        return f"{str(error).rstrip('.')}."
    return ""


def _without_window(options: Namespace, open_source: Callable[[], Source]) -> int:
    if options.along is not None:
        raise UsageError("--along needs the window. `rtpitch analyze --against` needs none.")
    system = tuning_system(options, Store(say).load().system)
    settings = tracker_settings(options)
    sinks = open_sinks(options, system)

    def make_worker(mailbox: Mailbox[_Item], convert: Callable[[Frame], _Item]) -> Worker:
        def deliver(block: AudioBlock) -> None:
            sinks.put(block)
            if block.frames:
                mailbox.put([convert(frame) for frame in block.frames])

        return Worker(
            open_source,
            deliver,
            settings=settings,
            channel=options.channel,
            seconds=options.seconds,
            is_behind=lambda: mailbox.is_behind or sinks.is_behind,
        )

    if options.headless:
        key = KeyFollower()
        lines = Mailbox[str](_UNREAD_FRAMES) if sinks else WriteThroughLines(_UNREAD_FRAMES)
        worker = make_worker(lines, lambda frame: json_line(frame, key.hear([frame], system)))
        return run_headless(worker, lines, str, sinks)
    frames = Mailbox[Frame](_UNREAD_FRAMES)
    worker = make_worker(frames, lambda frame: frame)
    worker.low_latency = sinks.low_latency
    return show_notes(worker, frames, system, sinks)
