"""Single notes rendered from two General MIDI soundfonts, to be played by our own sampler.

Rendering notes one at a time, rather than whole scores, lets a scene give each note its own
pitch curve, loudness and release, and lets us drop samples that are out of tune.
"""

import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.typing import NDArray

BANK_RATE = 24_000
NOTE_S = 3.5
FONTS = ("FluidR3_GM", "MuseScore_General_Full")
FONT_FOLDER = Path("/usr/share/sounds/sf2")

# General MIDI program: lowest and highest note.
PIANOS = {0: (21, 108), 1: (21, 108), 2: (24, 100)}
KEYS = {
    4: (28, 96),
    5: (28, 96),
    6: (29, 89),
    7: (29, 84),
    11: (53, 89),
    12: (45, 96),
    46: (26, 100),
}
GUITARS = {24: (38, 86), 25: (38, 86), 26: (38, 86), 27: (35, 88), 105: (48, 84), 107: (50, 84)}
BASSES = {32: (26, 64), 33: (23, 74), 34: (23, 74), 35: (23, 67), 36: (23, 64), 38: (23, 64)}
BOWED = {40: (55, 100), 41: (48, 88), 42: (36, 81), 43: (26, 64), 110: (55, 92), 48: (31, 92)}
WINDS = {
    56: (52, 86), 57: (36, 74), 58: (26, 60), 59: (54, 84), 60: (36, 77), 64: (56, 88),
    65: (49, 82), 66: (43, 77), 67: (35, 69), 68: (58, 91), 69: (52, 82), 70: (34, 74),
    71: (50, 92), 72: (74, 106), 73: (59, 97), 74: (60, 96), 22: (55, 88), 20: (36, 88),
    52: (41, 81), 53: (41, 81), 80: (30, 96), 81: (30, 96), 29: (40, 84),
}  # fmt: skip
CHOIRS = (52, 53)
STRUCK = PIANOS | KEYS | GUITARS | BASSES
PROGRAMS = STRUCK | BOWED | WINDS


@dataclass(frozen=True)
class Patch:
    """One program of one font: a row of samples for each note, and the pitch measured in it."""

    samples: NDArray[np.float16]
    midi: NDArray[np.float64]
    velocity: NDArray[np.float64]


def _measure(note: NDArray[np.float32], key: int) -> float:
    """The pitch near `key` whose first partials are strongest; NaN if silent or out of tune."""
    part = note[BANK_RATE // 20 : BANK_RATE]
    spectrum = np.abs(np.fft.rfft(part * np.hanning(len(part)), 1 << 16))
    tried = key + np.linspace(-0.7, 0.7, 57)
    hz = 440 * 2 ** ((tried[:, None] - 69) / 12) * np.arange(1, 6)
    heard = np.interp(hz, np.fft.rfftfreq(1 << 16, 1 / BANK_RATE), spectrum)
    best = heard.sum(axis=1).argmax()
    sound = part.std() > 1e-5 and heard[best, ::2].max() > 0.02 * spectrum.max()
    return float(tried[best]) if sound and abs(tried[best] - key) < 0.45 else np.nan


def render_patch(folder: Path, font: str, program: int) -> None:
    target = folder / f"{font}-{program}.npz"
    if target.exists():
        return
    low, high = PROGRAMS[program]
    velocities = (35, 65, 90, 115) if program in PIANOS else (55, 105)
    keys = [(k, v) for i, v in enumerate(velocities) for k in range(low + i % 2, high + 1, 2)]
    track = mido.MidiTrack([mido.Message("program_change", program=program)])
    for key, velocity in keys:  # a tick is a millisecond, and a note starts every four seconds
        track.append(mido.Message("note_on", note=key, velocity=velocity))
        track.append(mido.Message("note_off", note=key, time=3600))
        track.append(mido.Message("control_change", control=120, time=200))
        track.append(mido.Message("control_change", control=120, time=200))
    with tempfile.TemporaryDirectory() as scratch:
        score = Path(scratch, "notes.mid")
        sound = Path(scratch, "notes.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        options = ["-niq", "-R0", "-C0", f"-r{BANK_RATE}", "-Ofloat", "-F", str(sound)]
        loading = ["-o", "synth.dynamic-sample-loading=1"]
        command = ["fluidsynth", *options, *loading, str(FONT_FOLDER / f"{font}.sf2"), str(score)]
        subprocess.run(command, check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0]
    audio = audio[:, audio.std(axis=0).argmax()]  # summing a stereo sample would comb-filter it
    notes = audio[: len(keys) * 4 * BANK_RATE].reshape(len(keys), -1)
    starts = (np.abs(notes) > 0.01 * np.abs(notes).max(axis=1, keepdims=True)).argmax(axis=1)
    starts = np.clip(starts - 24, 0, BANK_RATE // 10)
    notes = np.array(
        [n[s : s + int(NOTE_S * BANK_RATE)] for n, s in zip(notes, starts, strict=True)]
    )
    midi = np.array([_measure(note, key) for note, (key, _) in zip(notes, keys, strict=True)])
    good = ~np.isnan(midi)
    notes = notes[good] / notes[good, : BANK_RATE // 2].std(axis=1, keepdims=True)
    velocity = np.array(keys, float)[good, 1]
    np.savez(target, samples=notes.astype(np.float16), midi=midi[good], velocity=velocity)


@cache
def load_patch(folder: Path, font: str, program: int) -> Patch:
    return Patch(**np.load(folder / f"{font}-{program}.npz"))
