"""Cuts a recorded note to its sound, and measures its pitch."""

import numpy as np
import scipy.signal

from rtpitch.tracking.frontend.bass import INHARMONICITIES, stiff_orders
from rtpitch.units import to_hz
from training.sounds.synthesis import Array

RATE = 16_000  # of all prepared sound
_NOTE_S = 4  # that are kept
_BEFORE_ATTACK_S = 0.004
_ATTACK_SHARES = {True: 0.1, False: 0.05}  # of the peak, for a struck note and for a held one
_FFT = 1 << 17
_REACH_SEMITONES = 0.9  # of the search, either side of the key in the file's name
_MOST_OFF_SEMITONES = 0.7
_BASS_KEY = 40  # under this the first partials are too faint to measure by
_TREBLE_KEY = 84  # over this a struck string dies sooner than its hammer's thump
_LEAST_OWN_SHARE = 0.2  # of the power, that lies on the note's partials
_LEAST_ODD_SHARE = 0.01  # of that, on the odd ones; with less, it is an octave higher
_MOST_BETWEEN_SHARE = 0.5  # and half-way between them; with more, it is an octave lower


def cut(sound: Array, *, struck: bool) -> Array:
    """From just before the attack."""
    attack = np.argmax(np.abs(sound) > _ATTACK_SHARES[struck] * np.abs(sound).max())
    first = max(attack - int(_BEFORE_ATTACK_S * RATE), 0)
    return sound[first : first + _NOTE_S * RATE]


def measure(sound: Array, key: int, *, struck: bool) -> float | None:
    """The MIDI pitch of a note's first partial, or None if it is not the note that `key` names."""
    first_s, last_s = (0.05 if struck else 0.15), 1.2
    if struck and key > _TREBLE_KEY:
        first_s, last_s = 0.015, 0.35
    steady = sound[int(first_s * RATE) : int(last_s * RATE)]
    if len(steady) < RATE // 5:
        return None
    amplitude = np.abs(np.fft.rfft(steady * scipy.signal.windows.tukey(len(steady), 0.4), _FFT))
    hz = np.fft.rfftfreq(_FFT, 1 / RATE)

    # 1. The comb that gathers the most, over the pitches near the key and the inharmonicities.
    count = 16 if key < _BASS_KEY else 4 if key < 72 else 2 if key < _TREBLE_KEY else 1
    inharmonicities = INHARMONICITIES if struck and key < _BASS_KEY else INHARMONICITIES[:1]
    combs = stiff_orders(np.arange(1, count + 1), inharmonicities[:, None])
    tried = key + np.linspace(-_REACH_SEMITONES, _REACH_SEMITONES, 181)
    gathered = np.interp(to_hz(tried)[:, None, None] * combs, hz, np.sqrt(amplitude)).sum(axis=2)
    pitch = tried[gathered.max(axis=1).argmax()]
    if not struck:  # the centre of a vibrato lies between its sidebands
        near = np.abs(hz / to_hz(pitch) - 1) < 0.06
        pitch += 12 * np.log2(np.average(hz[near], weights=amplitude[near] ** 2) / to_hz(pitch))

    # 2. Whether its power lies where that pitch's partials are.
    order = hz / to_hz(pitch)
    power = amplitude**2 * (order > 0.4) * (order < 8.5)
    on_partial = np.abs(order - np.rint(order)) < np.minimum(0.03 * order + 0.02, 0.2)
    between = np.abs(order % 1 - 0.5) < 0.05
    own = power[on_partial].sum()
    is_that_note = (
        abs(pitch - key) < _MOST_OFF_SEMITONES
        and own > _LEAST_OWN_SHARE * power.sum()
        and power[on_partial & (np.rint(order) % 2 == 1)].sum() > _LEAST_ODD_SHARE * own
        and power[between].sum() < _MOST_BETWEEN_SHARE * own
    )
    return float(pitch) if is_that_note else None
