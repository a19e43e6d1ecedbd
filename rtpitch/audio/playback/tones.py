"""Synthesised sounds: notes to check by ear, the metronome's click, and the reference tone."""

import threading
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, RATE, Speaker
from rtpitch.tracking.notes.note import Note

Tones = dict[int, tuple[float, float]]
"""The frequency in Hz and the amplitude of each sounding note, keyed by a stable id."""

_RAMP = np.linspace(0, 1, BLOCK, endpoint=False, dtype=np.float32)
_LOUDEST_DB = -10
_GAP_S = 0.015  # a tone stops this early, so that a repeated note is heard as two
_CLICK_S = 0.04
_CLICK_DECAY_S = 0.008
_CLICK_BAND_HZ, _ACCENT_BAND_HZ = (700, 5000), (400, 9000)
_CLICK_PEAK, _ACCENT_PEAK = 0.3, 0.6
# The reference tone has overtones, because a laptop cannot play a low string's first partial.
_ORDERS = np.arange(1, 6)
_SIZES = np.array([0.14, 0.08, 0.05, 0.03, 0.015])


def tones_at(notes: Iterable[Note], time_s: float) -> Tones:
    """The tones of the notes that sound at a time.

    Their levels are compressed, so that a quiet note can be heard beside a loud one.
    """
    return {
        id(note): (
            float(np.interp(time_s, note.times, note.curve_hz)) * note.named_hz / note.hz,
            0.2 * 10 ** (min(note.level_db, _LOUDEST_DB) / 50),
        )
        for note in notes
        if note.start <= time_s < note.end - _GAP_S
    }


def soft_wave(phase: NDArray[np.floating]) -> NDArray[np.floating]:
    """The waveform of a note's tone, at each phase in radians."""
    return np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.15 * np.sin(3 * phase)


def click_sound(is_accented: bool, noise: np.random.Generator) -> Floats:
    """A metronome's click, in mono. It is a new burst of noise each time, and so has no pitch."""
    low_hz, high_hz = _ACCENT_BAND_HZ if is_accented else _CLICK_BAND_HZ
    size = round(_CLICK_S * RATE)
    hz = np.fft.rfftfreq(size, 1 / RATE)
    # The band's edges are gentle, as a sharp one would ring with a pitch.
    shape = 1 / np.sqrt((1 + (low_hz / (hz + 1)) ** 4) * (1 + (hz / high_hz) ** 4))
    burst = np.fft.irfft(shape * np.exp(2j * np.pi * noise.random(len(hz))), size)
    burst *= np.exp(-np.arange(size) / (_CLICK_DECAY_S * RATE))
    peak = _ACCENT_PEAK if is_accented else _CLICK_PEAK
    return np.asarray(burst * peak / np.abs(burst).max(), np.float32)


class Synthesiser:
    """Turns tones into sound, one block for each call. A tone fades in and out over one block."""

    def __init__(self) -> None:
        self._last: Tones = {}
        self._turns: dict[int, float] = {}

    def __call__(self, tones: Tones) -> Floats:
        sound = np.zeros(BLOCK, np.float32)
        turns = {}
        for note in tones.keys() | self._last.keys():
            hz, size = tones.get(note) or (self._last[note][0], 0.0)
            last_size = self._last.get(note, (hz, 0.0))[1]
            phase = 2 * np.pi * (self._turns.get(note, 0.0) + hz * BLOCK / RATE * _RAMP)
            sound += (last_size + (size - last_size) * _RAMP) * soft_wave(phase)
            turns[note] = (self._turns.get(note, 0.0) + hz * BLOCK / RATE) % 1
        self._last = tones
        self._turns = turns
        return sound[:, None]


class ReferenceTone:
    """A steady tone on the default output, at `hz` while that is not None.

    No call waits for the device.
    """

    def __init__(self) -> None:
        self.hz: float | None = None
        self.problem = ""
        self._turns = self._gain = self._last_hz = 0.0
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._run, name="rtpitch tone", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        speaker = Speaker(self._fill)
        if not speaker.audible:
            self.problem = "There is no output to play the reference tone on."
        self._closing.wait()
        time.sleep(0.15)  # for the fade to be heard
        speaker.close()

    def _fill(self, out: Floats, _: float) -> None:
        hz = self.hz
        self._last_hz = hz or self._last_hz
        gain = float(hz is not None)
        turns = self._turns + self._last_hz / RATE * np.arange(1, BLOCK + 1)
        wave = (np.sin(2 * np.pi * turns[:, None] * _ORDERS) * _SIZES).sum(axis=1)
        out[:] = (wave * np.linspace(self._gain, gain, BLOCK))[:, None]
        self._turns = turns[-1] % 1
        self._gain = gain

    def close(self) -> None:
        self.hz = None
        self._closing.set()
