"""How pitches and levels become MIDI, for files and live ports alike."""

import mido

from rtpitch.music.system import TuningSystem
from rtpitch.units import to_midi


def key_for(hz: float, system: TuningSystem) -> int:
    """The MIDI key that sounds as `hz` at the system's A4, whatever its transposition."""
    return round(to_midi(hz * 440 / system.a4))


def velocity_for(level_db: float) -> int:
    """The velocity for a level: 127 at -10 dB, halving every 12 dB as General MIDI's does."""
    return min(max(round(127 * 10 ** ((level_db + 10) / 40)), 1), 127)


def bend_for(hz: float, key: int, range_semitones: int) -> int:
    """The pitch bend that makes a synthesiser at 440 Hz play `hz` on `key`."""
    return min(max(round((to_midi(hz) - key) / range_semitones * 8192), -8192), 8191)


def registered_parameter(channel: int, number: int, value: int) -> list[mido.Message]:
    """The messages that set a registered parameter: 0 is the bend range, and 6 an MPE zone."""
    controls = (101, 0), (100, number), (6, value), (38, 0), (101, 127), (100, 127)
    return [
        mido.Message("control_change", channel=channel, control=c, value=v) for c, v in controls
    ]
