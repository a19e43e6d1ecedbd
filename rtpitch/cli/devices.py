"""Opens and closes the live commands' inputs and sinks, and carries out `rtpitch devices`.

The commands use it both with a window and without.
"""

import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.app.announcer import Topic
from rtpitch.audio.devices.inputs import Device, choose_input
from rtpitch.audio.devices.portaudio import all_inputs
from rtpitch.audio.pipe import NAME, Pipe
from rtpitch.cli.messages import UsageError
from rtpitch.live.recorder import Recorder
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import Phase, Worker
from rtpitch.music.system import TuningSystem

if TYPE_CHECKING:
    from rtpitch.ui.window import Window

_HEADER_S = 1.0  # how long a window's opening is put off, in case the stream is not sound
_CLOSING_S = 0.7


def open_pipe(options: Namespace) -> Pipe | None:
    """Start reading standard input if the command names it, as "-". Checks the flags for it."""
    if options.file != "-":
        if options.rate or options.channels:
            raise UsageError("--rate and --channels describe standard input, so they need a -.")
        return None
    if options.device is not None:
        raise UsageError("- and --device each name an input. Give only one.")
    if options.channels and not options.rate:
        raise UsageError("--channels is for raw samples, so it needs --rate.")
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError("Nothing is piped to standard input, which - stands for.")
    pipe = Pipe(options.rate, options.channels or 1, options.channel)
    pipe.check(_HEADER_S)
    return pipe


def follow_in_window(window: "Window", pipe: Pipe) -> None:
    """Make the window listen to the pipe, and close when the pipe ends."""
    session = window.session

    def close_at_the_end() -> None:
        if session.status.source == NAME and session.status.phase is Phase.FINISHED:
            window.close()

    session.start(pipe, session.channel)
    session.changes.subscribe(Topic.STATUS, close_at_the_end)


def open_sinks(options: Namespace, system: TuningSystem) -> Sinks:
    """Open the MIDI port, the OSC socket and the recording that the flags ask for."""
    if options.mpe and options.midi is None:
        raise UsageError("--mpe needs --midi.")
    if options.osc_notes and not options.osc:
        raise UsageError("--osc-notes needs --osc.")
    sinks = Sinks()
    if options.midi is not None:
        from rtpitch.live.midi import LiveMidi

        sinks.add(LiveMidi(options.midi or None, system, mpe=options.mpe))
    if options.osc:
        from rtpitch.live.osc import Osc

        host, port = options.osc
        sinks.add(Osc(host, port, system, notes=options.osc_notes))
    if options.record:
        sinks.add(Recorder(Path(options.record)))
    return sinks


def close_sinks(worker: Worker, sinks: Sinks) -> list[str]:
    """Give the sinks the last of the input and close them. Returns what a take is missing."""
    worker.drain()
    cut_off = worker.status.phase is Phase.LOST and sinks.find(Recorder)
    shortfalls = sinks.close()
    if cut_off:
        shortfalls.append("The recording ends early, where the input was lost.")
    return shortfalls


def list_inputs() -> list[Device]:
    """List the inputs on another thread, since Ctrl-C cannot interrupt a PortAudio that hangs."""
    listing = ThreadPoolExecutor(1).submit(all_inputs)
    try:
        while not listing.done():
            wait([listing], timeout=0.1)  # on Windows, Ctrl-C cannot interrupt a wait either
    except KeyboardInterrupt:
        os._exit(130)
    return listing.result()


def finish(threads: Iterable[threading.Thread], code: int) -> int:
    """Wait a moment for devices to close, and exit by force if a sound server has hung them."""
    for thread in threads:
        thread.join(_CLOSING_S)
        if thread.is_alive():
            os._exit(code)
    return code


def devices(options: Namespace) -> int:
    if options.midi:
        from rtpitch.live.midi_ports import port_names

        print("".join(f"{name}\n" for name in port_names()), end="")
        return 0
    found = list_inputs()
    choose_input(found, None)  # explains an empty list
    for device in (device for device in found if device.listed):
        default = " (default)" if device.is_default else ""
        form = f"{device.channels} in, {device.sample_rate} Hz"
        print(f"{device.number:2}  {device.name}: {form}{default}")
    return 0
