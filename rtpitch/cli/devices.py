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
from rtpitch.live.outlet import Outlets
from rtpitch.live.recorder import Recorder
from rtpitch.live.worker import Phase, Worker
from rtpitch.music.system import TuningSystem

_CLOSING_S = 0.7


def open_outlets(options: Namespace, system: TuningSystem) -> Outlets:
    outlets = Outlets()
    if options.midi is not None:
        from rtpitch.live.midi import LiveMidi

        outlets.add(LiveMidi(options.midi or None, system, mpe=options.mpe))
    elif options.mpe:
        raise UsageError("--mpe needs --midi.")
    if options.osc:
        from rtpitch.live.osc import Osc

        outlets.add(Osc(*options.osc))
    if options.record:
        outlets.add(Recorder(Path(options.record)))
    return outlets


def close_outlets(worker: Worker, outlets: Outlets) -> list[str]:
    """Give them the last of the input, and close them. Returns what is missing from any take."""
    worker.drain()
    cut_off = worker.status.phase is Phase.LOST and "Recording" in outlets.open
    return outlets.close() + ["The recording ends early, where the input was lost."] * cut_off


def list_inputs() -> list[Device]:
    """On another thread, since Ctrl-C cannot interrupt PortAudio while a sound server hangs."""
    listing = ThreadPoolExecutor(1).submit(all_inputs)
    try:
        while not listing.done():
            wait([listing], timeout=0.1)  # on Windows, Ctrl-C cannot interrupt a wait either
    except KeyboardInterrupt:
        os._exit(130)
    return listing.result()


def finish(threads: Iterable[threading.Thread], code: int) -> int:
    """Wait a moment for devices to close. If the sound server hangs, so would Python's own exit."""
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
        default = " (default)" * device.is_default
        form = f"{device.channels} in, {device.sample_rate} Hz"
        print(f"{device.number:2}  {device.name}: {form}{default}")
    return 0
