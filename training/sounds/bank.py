"""Single notes rendered from Debian's General MIDI sample sets, to be played by our own sampler.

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

Samples = NDArray[np.float32]
BANK_RATE = 24_000
NOTE_S = 3.5
_SLOT_S = 4  # a note starts this often in the rendered score
_SF2 = Path("/usr/share/sounds/sf2")
FONTS = {
    "fluid": _SF2 / "FluidR3_GM.sf2",
    "musescore": _SF2 / "MuseScore_General_Full.sf2",
    "timgm": _SF2 / "TimGM6mb.sf2",
    "csound": _SF2 / "sf_GMbank.sf2",
    "freepats": Path("/etc/timidity/freepats.cfg"),
}
LARGE_FONTS = ("fluid", "musescore")  # the others have one velocity layer, and fewer samples
DRUM_KITS = FONTS | {
    "pearl": _SF2 / "Black_Pearl_4_LV2.sf2",
    "zeppelin": _SF2 / "Red_Zeppelin_4_LV2.sf2",
}
# General MIDI's drums, less the bells, whistles and cuicas, which do play notes.
_DRUMS = (*range(35, 53), 54, 55, 57, 58, 59, *range(60, 67), 69, 70, 73, 74, 75, 76, 77, 82)
_DRUM_CHANNEL = 9

# General MIDI program: lowest and highest note.
PIANOS = {0: (21, 108), 1: (21, 108), 2: (24, 100)}
KEYS = {4: (28, 96), 5: (28, 96), 6: (29, 89), 7: (29, 84), 15: (48, 88), 46: (26, 100)}
BARS = {8: (60, 106), 9: (72, 108), 10: (60, 96), 11: (53, 89), 12: (41, 96), 108: (52, 90)}
GUITARS = {24: (38, 86), 25: (38, 86), 26: (38, 86), 27: (35, 88), 105: (48, 84), 107: (50, 84)}
BASSES = {32: (26, 64), 33: (23, 74), 34: (23, 74), 35: (23, 67), 36: (23, 64), 38: (23, 64)}
BOWED = {40: (55, 100), 41: (48, 88), 42: (36, 81), 43: (26, 64), 110: (55, 92), 48: (31, 92)}
WINDS = {
    56: (52, 86), 57: (36, 74), 58: (26, 60), 59: (54, 84), 60: (36, 77), 64: (56, 88),
    65: (49, 82), 66: (43, 77), 67: (35, 69), 68: (58, 91), 69: (52, 82), 70: (34, 74),
    71: (50, 92), 72: (74, 106), 73: (59, 97), 74: (60, 96), 22: (55, 88), 20: (36, 88),
    21: (41, 89), 23: (41, 89), 52: (41, 81), 53: (41, 81), 80: (30, 96), 81: (30, 96),
    29: (40, 84),
}  # fmt: skip
CHOIRS = (52, 53)
STRUCK = PIANOS | KEYS | BARS | GUITARS | BASSES
PROGRAMS = STRUCK | BOWED | WINDS
LOW = {program: PROGRAMS[program] for program in (42, 43, 58, 70)}  # of those that are held
HELD_OUT = {
    "csound": {*PIANOS, 4, 12, 32, 40, 53, 57, 66, 71, 73},
    "timgm": {24, 25, 26, 27, 6, 9, 33, 42, 56, 65, 68, 70},
}
"""The patches that only the validation scenes play."""


@dataclass(frozen=True)
class Patch:
    """One program of one font: a row of samples for each note, and the pitch measured in it."""

    samples: NDArray[np.float16]
    midi: NDArray[np.float64]
    velocity: NDArray[np.float64]


def _measure(note: Samples, key: int) -> float:
    """The pitch near `key` whose first partials are strongest; NaN if silent or out of tune."""
    part = note[BANK_RATE // 20 : BANK_RATE]
    spectrum = np.abs(np.fft.rfft(part * np.hanning(len(part)), 1 << 15))
    tried = key + np.linspace(-0.7, 0.7, 57)
    hz = 440 * 2 ** ((tried[:, None] - 69) / 12) * np.arange(1, 6)
    heard = np.interp(hz, np.fft.rfftfreq(1 << 15, 1 / BANK_RATE), spectrum)
    best = heard.sum(axis=1).argmax()
    sound = part.std() > 1e-5 and heard[best, ::2].max() > 0.02 * spectrum.max()
    return float(tried[best]) if sound and abs(tried[best] - key) < 0.45 else np.nan


def _render(font: Path, program: int, strokes: list[tuple[int, int]], channel: int = 0) -> Samples:
    """A row for each key and velocity, from the start of its sound."""
    track = mido.MidiTrack([mido.Message("program_change", channel=channel, program=program)])
    silence = mido.Message("control_change", channel=channel, control=120, time=200)
    for key, velocity in strokes:  # a tick is a millisecond
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity))
        track.append(mido.Message("note_off", channel=channel, note=key, time=3600))
        track += [silence, silence]
    with tempfile.TemporaryDirectory() as scratch:
        score = Path(scratch, "notes.mid")
        sound = Path(scratch, "notes.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        if font.suffix == ".sf2":
            dry = ["-R0", "-C0", "-o", "synth.dynamic-sample-loading=1"]
            command = ["fluidsynth", "-niq", *dry, f"-r{BANK_RATE}", "-Ofloat", "-F", sound, font]
        else:
            dry = ["-EFreverb=d", "-EFchorus=d", "--preserve-silence"]
            command = ["timidity", "-c", font, *dry, f"-s{BANK_RATE}", "-Ow2", "-o", sound]
        subprocess.run([*command, score], check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0]
    audio = audio[:, np.abs(audio[::50]).sum(axis=0).argmax()]  # a sum would comb-filter it
    size = len(strokes) * _SLOT_S * BANK_RATE
    notes = np.pad(audio, (0, size))[:size].reshape(len(strokes), -1)
    starts = (np.abs(notes) > 0.01 * np.abs(notes).max(axis=1, keepdims=True)).argmax(axis=1)
    starts = np.clip(starts - 24, 0, BANK_RATE // 10)
    length = int(NOTE_S * BANK_RATE)
    return np.array([n[s : s + length] for n, s in zip(notes, starts, strict=True)])


def save_patch(target: Path, notes: Samples, midi: np.ndarray, velocity: np.ndarray) -> None:
    """Notes whose `midi` is NaN are left out."""
    good = ~np.isnan(midi)
    notes = notes[good] / notes[good, : BANK_RATE // 2].std(axis=1, keepdims=True)
    np.save(target.with_suffix(".npy"), notes.astype(np.float16))
    np.savez(target, midi=midi[good], velocity=velocity[good])


def render_patch(folder: Path, font: str, program: int) -> None:
    target = folder / f"{font}-{program}.npz"
    if target.exists():
        return
    low, high = PROGRAMS[program]
    velocities, step = (90,), 2
    if font in LARGE_FONTS:
        velocities, step = ((35, 65, 90, 115), 2) if program in PIANOS else ((55, 105), 3)
    strokes = [(k, v) for i, v in enumerate(velocities) for k in range(low + i % 2, high + 1, step)]
    notes = _render(FONTS[font], program, strokes)
    midi = [_measure(note, key) for note, (key, _) in zip(notes, strokes, strict=True)]
    save_patch(target, notes, np.array(midi), np.array(strokes, float)[:, 1])


def render_drums(folder: Path, kit: str) -> None:
    target = folder / f"{kit}-drums.npz"
    if not target.exists():
        # The kits that are not General MIDI are the only program in their fonts.
        channel = _DRUM_CHANNEL if kit in FONTS else 0
        hits = _render(DRUM_KITS[kit], 0, [(key, 100) for key in _DRUMS], channel)
        keys = np.where(hits.std(axis=1) > 1e-5, _DRUMS, np.nan)
        save_patch(target, hits, keys, np.full(len(keys), 100.0))


@cache
def load_patch(folder: Path, font: str, program: int | str) -> Patch:
    path = folder / f"{font}-{program}.npz"
    return Patch(np.load(path.with_suffix(".npy"), mmap_mode="r"), **np.load(path))


def patches(folder: Path, program: int, *, held_out: bool) -> list[Patch]:
    """A program's usable patches, for training or for validation. Large fonts come twice."""
    fonts = [f for f in (*FONTS, *LARGE_FONTS) if (program in HELD_OUT.get(f, ())) == held_out]
    found = [load_patch(folder, font, program) for font in fonts]
    low, high = PROGRAMS[program]
    return [patch for patch in found if len(patch.midi) > (high - low) / 4]
