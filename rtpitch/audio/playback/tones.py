"""Notes as soft tones, for checking them by ear."""

from collections.abc import Iterable

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, RATE
from rtpitch.tracking.notes.note import Note

Tones = dict[int, tuple[float, float]]
"""For each note, by a number that stays with it: its Hz and its amplitude."""

_RAMP = np.linspace(0, 1, BLOCK, endpoint=False, dtype=np.float32)
_LOUDEST_DB = -10
_GAP_S = 0.015  # a tone stops this early, so that a repeated note is heard as two


def tones_at(notes: Iterable[Note], time_s: float) -> Tones:
    """Levels are compressed, so that a quiet note can be heard beside a loud one."""
    return {
        id(note): (
            float(np.interp(time_s, note.times, note.curve_hz)),
            0.2 * 10 ** (min(note.level_db, _LOUDEST_DB) / 50),
        )
        for note in notes
        if note.start <= time_s < note.end - _GAP_S
    }


class Synthesiser:
    """Makes one block for each call. A tone fades in and out over one block."""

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
            wave = np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.15 * np.sin(3 * phase)
            sound += (last_size + (size - last_size) * _RAMP) * wave
            turns[note] = (self._turns.get(note, 0.0) + hz * BLOCK / RATE) % 1
        self._last = tones
        self._turns = turns
        return sound[:, None]
