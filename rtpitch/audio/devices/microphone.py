"""A sound card's input."""

import re
from time import perf_counter
from typing import Any

from rtpitch import platforms
from rtpitch.arrays import Floats
from rtpitch.audio.devices import sound_servers
from rtpitch.audio.devices.inputs import Device, choose_input, find_again
from rtpitch.audio.devices.losses import LossDetector
from rtpitch.audio.devices.portaudio import Stream, all_inputs, look_again, portaudio
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE

_RATES = (48_000, 44_100, 96_000, 16_000, 8_000)
_BLOCK_S = 0.01  # each block completes a frame, so shorter ones would bring none sooner
_BLOCKS_PER_LATENCY = 16  # how often the driver's own latency is read


def _channel_counts(device: Device, channel: int | None) -> list[int]:
    """The channel counts with which to try opening a device, best first.

    The first is large enough to keep the driver from mixing the inputs together.
    """
    real = wanted = device.channels
    if sound_servers.is_sound_server(device):
        reported = sound_servers.real_channels(device)
        real = reported or device.channels
        # Given fewer than it has, a server would mix the others in.
        wanted = reported or max(min(real, sound_servers.SURROUND_CHANNELS), channel or 1)
    elif channel is not None:
        wanted = max(channel, min(real, 2))  # some drivers make mono by mixing a pair
    if channel is not None and channel > real:
        plural = "s" if real > 1 else ""
        raise DeviceError(
            f"{device.name} has {real} input channel{plural}, so no channel {channel}."
        )
    return [wanted, device.channels, channel or 1]


def _format(device: Device, channel: int | None) -> tuple[int, int]:
    """Find a sample rate and a number of channels that the device accepts.

    The device's own rate is tried first, unless it is a sound server, which is tried at 48 kHz.
    """
    counts = _channel_counts(device, channel)
    rates = _RATES if sound_servers.is_sound_server(device) else (device.sample_rate, *_RATES)
    refusal = None
    with portaudio() as sounddevice:
        for rate in (rate for rate in rates if LOWEST_RATE <= rate <= HIGHEST_RATE):
            for channels in counts:
                try:
                    sounddevice.check_input_settings(
                        device.number, channels, "float32", samplerate=rate
                    )
                except sounddevice.PortAudioError as error:
                    refusal = refusal or error
                else:
                    return rate, channels
    raise DeviceError(f"{device.name} cannot be opened ({refusal}). Is another program using it?")


class Microphone(Source):
    """An open input of a sound card, whose callback fills the ring buffer.

    `channel` counts from 1, and is only checked and opened here: the worker picks it out.
    `low_latency` spends more CPU time to hand each block over at once, as MIDI needs.
    """

    def __init__(
        self, device: Device, channel: int | None = None, *, low_latency: bool = False
    ) -> None:
        super().__init__(device.name, *_format(device, channel))
        self._losses = LossDetector(self.sample_rate)
        self._held: list[Floats] = []  # until it is known what was lost before them
        unmixed = sound_servers.is_sound_server(device) and self.channels > 1
        self._stream = Stream(
            "InputStream",
            device.name,
            sound_servers.NO_REMIXING if unmixed else None,
            device=device.number,
            samplerate=self.sample_rate,
            channels=self.channels,
            blocksize=round(_BLOCK_S * self.sample_rate),
            latency=platforms.input_buffer_s(device.host_api, low_latency),
            callback=self._receive,
        )

    def _receive(self, block: Floats, size: int, times: Any, status: Any) -> None:
        """PortAudio's callback. It checks for losses and copies, and must not block or print."""
        try:
            self.callbacks += 1
            lost = self._losses.check(size, perf_counter(), status.input_overflow)
            if lost is None:
                self._held.append(block.copy())
                return
            if lost:
                self.ring.skip(lost)
            while self._held:
                self.ring.write(self._held.pop(0))
            if self.callbacks % _BLOCKS_PER_LATENCY == 0:
                waited_s = times.currentTime - times.inputBufferAdcTime - size / self.sample_rate
                self.latency_s = waited_s if 0 < waited_s < 1 else 0.0
            self.ring.write(block)
        except Exception as error:
            self.error = error

    def close(self) -> None:
        self._stream.close()


class MicrophoneOpener:
    """A callable that opens a microphone, and opens the same one again after it was unplugged.

    The device named `wanted` must exist. Without one, the `remembered` device is used if it is
    there, and otherwise whichever is the system's default at each call.

    `rescan` restarts PortAudio to find new devices, which ends any stream that is not rtpitch's.
    """

    def __init__(
        self,
        wanted: str | None,
        channel: int | None,
        remembered: str | None = None,
        *,
        low_latency: bool = False,
        rescan: bool = True,
    ) -> None:
        self._rescan = rescan
        self._low_latency = low_latency
        self._wanted = wanted
        self._channel = channel
        self._remembered = remembered
        self._chosen: str | None = None  # the whole name, once there is one to keep to

    def __call__(self) -> Microphone:
        if self._rescan:
            look_again()
        return Microphone(self._find(all_inputs()), self._channel, low_latency=self._low_latency)

    def _find(self, present: list[Device]) -> Device:
        if self._chosen is not None:
            device = find_again(present, self._chosen)
            if device is None:
                raise DeviceError(f"“{self._chosen}” is not connected.")
        elif self._wanted is not None:
            device = choose_input(present, self._wanted)
        else:
            name = self._remembered or ""
            device = find_again(present, name) or find_again(present, re.sub(r" #\d+$", "", name))
            if device is None:
                return choose_input(present, None)
        self._chosen = device.name
        return device
