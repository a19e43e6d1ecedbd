"""A sound card's input."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch.audio.devices.portaudio import (
    Device,
    Stream,
    choose_input,
    input_devices,
    look_again,
    portaudio,
)
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE

_RATES = (48_000, 44_100, 96_000, 16_000, 8_000)
_SOUND_SERVERS = ("default", "pulse", "pipewire")  # ALSA names that claim any number of channels
_SERVER_CHANNELS = 8  # the server fills these from whichever the real device has
_BLOCK_S = 0.01  # each block completes a frame, so shorter ones would bring none sooner
_BUFFER_S = 0.04  # what the driver can hold while the callback waits its turn; it adds no delay


def _format(device: Device, channel: int | None) -> tuple[int, int]:
    """A rate and a number of channels that the device accepts, its own first."""
    if channel is not None and channel > device.channels:
        raise DeviceError(
            f"{device.name} has {device.channels} input channels, so no channel {channel}."
        )
    sounddevice = portaudio()
    every = (
        min(device.channels, _SERVER_CHANNELS) if device.name in _SOUND_SERVERS else device.channels
    )
    refusal = None
    for rate in _RATES if device.name in _SOUND_SERVERS else (device.sample_rate, *_RATES):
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
        self._stream = Stream(
            "InputStream",
            device.name,
            device=device.number,
            samplerate=self.sample_rate,
            channels=self.channels,
            blocksize=round(_BLOCK_S * self.sample_rate),
            latency=_BUFFER_S,
            callback=self._receive,
        )

    def _receive(self, block: NDArray[np.float32], size: int, times: Any, _: Any) -> None:
        """Runs on PortAudio's thread. It copies and notes the time; it may not block or print."""
        try:
            self.ring.write(block)
            waited_s = times.currentTime - times.inputBufferAdcTime - size / self.sample_rate
            self.latency_s = waited_s if 0 < waited_s < 1 else 0.0
        except Exception as error:
            self.error = error

    def close(self) -> None:
        self._stream.close()


class Input:
    """Opens the same microphone each time it is called, finding it again by name.

    `wanted` must exist; `remembered` is used only if it does.
    """

    def __init__(
        self, wanted: str | None, channel: int | None, remembered: str | None = None
    ) -> None:
        self._wanted = wanted
        self._channel = channel
        self._remembered = remembered

    def __call__(self) -> Microphone:
        look_again()
        present = input_devices()
        if self._wanted is None and any(device.name == self._remembered for device in present):
            self._wanted = self._remembered
        device = choose_input(present, self._wanted)
        self._wanted = self._wanted and device.name
        return Microphone(device, self._channel)
