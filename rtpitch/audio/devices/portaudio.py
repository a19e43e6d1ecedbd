"""PortAudio, which loads on first use: its devices and its streams.

Any call here may block for as long as a sound server hangs, so the GUI's thread makes none.
"""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from rtpitch import platforms
from rtpitch.audio.devices.inputs import Device, tell_apart
from rtpitch.errors import DeviceError

_lock = threading.RLock()  # PortAudio's own calls are not safe across threads
_streams: set["Stream"] = set()


@contextmanager
def portaudio() -> Iterator[Any]:
    """Yield the sounddevice module, holding a lock that keeps other threads out of PortAudio."""
    with _lock:
        platforms.prepare_audio_thread()
        try:
            import sounddevice
        except OSError as error:
            raise DeviceError(
                "PortAudio is not installed, and live sound needs it. On Debian or Ubuntu: "
                "sudo apt install libportaudio2"
            ) from error
        except Exception as error:  # sounddevice's own error class is out of reach when it fails
            raise DeviceError(f"PortAudio could not start: {error}") from error
        yield sounddevice


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for a `with` block, except those that are already set."""
    added = variables.keys() - os.environ.keys()
    os.environ.update({name: variables[name] for name in added})
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


class Stream:
    """A running PortAudio stream of float32 samples.

    `kind` is the name of sounddevice's class, and `name` stands for the device in errors.
    `environment` is set while it opens, which is the only way to give a sound server options.
    """

    def __init__(
        self, kind: str, name: str, environment: Mapping[str, str] | None = None, **options: Any
    ) -> None:
        with portaudio() as sounddevice, _environment(environment or {}):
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
        with portaudio():
            self._stream.close()
            _streams.discard(self)


def look_again() -> None:
    """Restart PortAudio to refresh its device list, unless that would end an open stream.

    PortAudio lists devices only as it starts, and sounddevice has no public way to restart it.
    """
    if "sounddevice" not in sys.modules:
        return
    with portaudio() as sounddevice:
        if not _streams:
            try:
                with suppress(sounddevice.PortAudioError):  # if the last start failed
                    sounddevice._terminate()
                sounddevice._initialize()
            except sounddevice.PortAudioError as error:
                raise DeviceError(f"PortAudio could not start: {error}") from error


def all_inputs() -> list[Device]:
    """Every input under every host API."""
    with portaudio() as sounddevice:
        devices = [
            Device(
                found["index"],
                found["name"],
                found["max_input_channels"],
                round(found["default_samplerate"]),
                found["index"] == sounddevice.default.device[0],
                sounddevice.query_hostapis(found["hostapi"])["name"],
            )
            for found in sounddevice.query_devices()
            if found["max_input_channels"] > 0
        ]
    return tell_apart(devices)


def input_devices() -> list[Device]:
    """List the sound inputs that PortAudio found when it was loaded, each once.

    Raises `DeviceError` if PortAudio is not installed.
    """
    return [device for device in all_inputs() if device.listed]


def output_host_api() -> str:
    with portaudio() as sounddevice:
        try:
            output = sounddevice.query_devices(kind="output")
        except sounddevice.PortAudioError as error:
            raise DeviceError("There is no sound output.") from error
        return str(sounddevice.query_hostapis(output["hostapi"])["name"])
