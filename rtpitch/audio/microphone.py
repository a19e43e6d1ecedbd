"""A sound card's input."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch.audio.devices import Device, choose_input, input_devices, portaudio
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE

_RATES = (48_000, 44_100, 96_000, 16_000, 8_000)
_SOUND_SERVERS = ("default", "pulse", "pipewire")  # ALSA names that claim any number of channels
_BLOCK_S = 0.005
_BUFFER_S = 0.04  # what the driver can hold while the callback waits its turn; it adds no delay


def _format(device: Device, channel: int | None) -> tuple[int, int]:
    """A rate and a number of channels that the device accepts, its own first."""
    if channel is not None and channel > device.channels:
        raise DeviceError(
            f"{device.name} has {device.channels} input channels, so no channel {channel}."
        )
    sounddevice = portaudio()
    every = min(device.channels, 2) if device.name in _SOUND_SERVERS else device.channels
    refusal = None
    for rate in (device.sample_rate, *_RATES):
        for channels in (max(every, channel or 1), device.channels, channel or 1):
            try:
                sounddevice.check_input_settings(
                    device.number, channels, "float32", samplerate=rate
                )
            except sounddevice.PortAudioError as error:
                refusal = refusal or error
            else:
                if LOWEST_RATE <= rate <= HIGHEST_RATE:
                    return rate, channels
    raise DeviceError(f"{device.name} cannot be opened ({refusal}). Is another program using it?")


class Microphone(Source):
    """`channel` counts from 1, and is only checked and opened here: the worker picks it out."""

    def __init__(self, device: Device, channel: int | None = None) -> None:
        super().__init__(device.name, *_format(device, channel))
        sounddevice = portaudio()
        try:
            self._stream = sounddevice.InputStream(
                device=device.number,
                samplerate=self.sample_rate,
                channels=self.channels,
                dtype="float32",
                blocksize=round(_BLOCK_S * self.sample_rate),
                latency=_BUFFER_S,
                callback=self._receive,
            )
            self._stream.start()
        except sounddevice.PortAudioError as error:
            raise DeviceError(f"{device.name} cannot be opened ({error}).") from error
        self.latency_s = _BLOCK_S

    def _receive(self, block: NDArray[np.float32], *_: Any) -> None:
        """Runs on PortAudio's thread. It may not block, print or do anything but copy."""
        try:
            self.ring.write(block)
        except Exception as error:
            self.error = error

    def close(self) -> None:
        self._stream.close()


def open_microphone(wanted: str | None, channel: int | None) -> Microphone:
    return Microphone(choose_input(input_devices(), wanted), channel)
