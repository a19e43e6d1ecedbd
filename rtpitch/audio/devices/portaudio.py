"""PortAudio, which loads on first use: its devices and its streams.

Any call here may block for as long as a sound server hangs, so the GUI's thread makes none.
"""

import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rtpitch.errors import DeviceError

_lock = threading.RLock()  # PortAudio's own calls are not safe across threads
_streams: set["Stream"] = set()


@dataclass(frozen=True)
class Device:
    number: int  # shifts when another is unplugged, so remember the name instead
    name: str
    channels: int
    sample_rate: int
    is_default: bool


def portaudio() -> Any:
    """The sounddevice module."""
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError(
            "PortAudio is not installed, and live sound needs it. On Debian or Ubuntu: "
            "sudo apt install libportaudio2"
        ) from error
    except Exception as error:  # sounddevice's own error class is out of reach when it fails
        raise DeviceError(f"PortAudio could not start: {error}") from error
    return sounddevice


class Stream:
    """A started float32 stream. `kind` is sounddevice's class, and `name` is for errors."""

    def __init__(self, kind: str, name: str, **options: Any) -> None:
        sounddevice = portaudio()
        with _lock:
            try:
                self._stream = getattr(sounddevice, kind)(dtype="float32", **options)
                try:
                    self._stream.start()
                except sounddevice.PortAudioError:
                    self._stream.close()
                    raise
            except sounddevice.PortAudioError as error:
                raise DeviceError(f"{name} cannot be opened ({error}).") from error
            _streams.add(self)

    def close(self) -> None:
        with _lock:
            self._stream.close()
            _streams.discard(self)


def look_again() -> None:
    """Notice devices that have come or gone, unless a stream is open: that would end it.

    PortAudio lists devices only as it starts, and sounddevice has no public way to restart it.
    """
    if "sounddevice" not in sys.modules:
        return
    sounddevice = portaudio()
    with _lock:
        if not _streams:
            try:
                with suppress(sounddevice.PortAudioError):  # if the last start failed
                    sounddevice._terminate()
                sounddevice._initialize()
            except sounddevice.PortAudioError as error:
                raise DeviceError(f"PortAudio could not start: {error}") from error


def input_devices() -> list[Device]:
    """The inputs. Where several host APIs offer a name, the API is added to it."""
    sounddevice = portaudio()
    found = [d for d in sounddevice.query_devices() if d["max_input_channels"] > 0]
    names = [d["name"] for d in found]
    return [
        Device(
            d["index"],
            d["name"]
            if names.count(d["name"]) == 1
            else f"{d['name']}, {sounddevice.query_hostapis(d['hostapi'])['name']}",
            d["max_input_channels"],
            round(d["default_samplerate"]),
            d["index"] == sounddevice.default.device[0],
        )
        for d in found
    ]


def choose_input(devices: list[Device], wanted: str | None) -> Device:
    """The device with this number, name or part of a name; without one, the default."""
    if not devices:
        raise DeviceError("No audio input was found. Connect a microphone, or try the demo.")
    if wanted is None:
        return max(devices, key=lambda device: device.is_default)
    matches = [d for d in devices if wanted.casefold() in (str(d.number), d.name.casefold())]
    if not matches and not wanted.isdigit():
        matches = [d for d in devices if wanted.casefold() in d.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    choices = "; ".join(f"{d.number}: {d.name}" for d in matches or devices)
    trouble = "Several inputs match" if matches else "No input matches"
    raise DeviceError(f"{trouble} {wanted!r}. The choices are {choices}.")
