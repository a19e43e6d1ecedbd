"""Opening and closing what a live command uses, with a window or without; and rtpitch devices."""

import os
import threading
from argparse import Namespace
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from rtpitch.audio.devices.inputs import Device, choose_input
from rtpitch.audio.devices.portaudio import all_inputs
from rtpitch.cli.messages import UsageError
from rtpitch.live.recorder import Recorder
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import Phase, Worker
from rtpitch.music.system import TuningSystem

_CLOSING_S = 0.7


def open_sinks(options: Namespace, system: TuningSystem) -> Sinks:
    """Open the MIDI port, the OSC socket and the recording that the flags ask for."""
    sinks = Sinks()
    if options.midi is not None:
        from rtpitch.live.midi import LiveMidi

        sinks.add(LiveMidi(options.midi or None, system, mpe=options.mpe))
    elif options.mpe:
        raise UsageError("--mpe needs --midi.")
    if options.osc:
        from rtpitch.live.osc import Osc

        sinks.add(Osc(*options.osc))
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


open_outlets = open_sinks
close_outlets = close_sinks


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
