"""A piano's stiffness and stretch: on synthetic pianos, and against a real grand's own tuning."""

from pathlib import Path

import numpy as np
import soundfile

from benchmarks.harness import table
from rtpitch import Reading, Tuner, TunerSettings
from rtpitch.tuner.piano.piano import Piano
from tests.signals import RATE, cents, hz
from tests.tuner.pianos import PIANOS, stiffness, struck

_A0_TO_C6 = range(21, 85)
_MIDDLE = range(48, 85)  # C3 to C6
_G_SHARP_5 = 80


def _readings(sound: np.ndarray, rate: int, **settings: object) -> list[Reading]:
    updates = Tuner(rate, settings=TunerSettings(**settings)).process(sound)
    return [reading for update in updates for reading in update.readings]


def _read_when_locked(name: str, key: int) -> bool:
    """A semitone from its target: sharp and flat by turns."""
    piano = Piano()
    off = piano.stretch_cents(key) + 100 * (-1) ** key
    readings = _readings(struck(key, off, name, 1), RATE, piano=piano, key=key)
    errors = [abs(cents(r.hz, hz(key + off / 100))) for r in readings if r.certain]
    return bool(errors and max(errors) < 1)


def synthetic_pianos(_: Path) -> None:
    """Each key from A0 to C6 struck once; then each of the 88 a semitone off, and locked."""
    rows = []
    for name in PIANOS:
        piano = Piano()
        sound = np.concatenate([struck(key, piano=name, seconds=1) for key in _A0_TO_C6])
        _readings(sound, RATE, piano=piano)
        true = np.array([stiffness(name, key) for key in _A0_TO_C6])
        measured = np.array([piano.measured.get(key, 0) for key in _A0_TO_C6])
        smooth = np.array([piano.stiffness(key) for key in _A0_TO_C6])
        rows.append(
            [
                name,
                *(f"{abs(found / true - 1).max():.1%}" for found in (measured, smooth)),
                *(f"{piano.stretch_cents(key):+.0f}" for key in (21, 108)),
                f"{sum(_read_when_locked(name, key) for key in range(21, 109))} of 88",
            ]
        )
    header = "piano", "worst B, measured", "on the curve", "A0", "C8", "locked, within 1 cent"
    table(header, rows)


def real_piano(recordings: Path) -> None:
    """A real grand's notes, against the targets learned from hearing them once."""
    files = {int(path.stem.split("-")[1]): path for path in recordings.glob("notes/piano-*.flac")}
    takes = {key: soundfile.read(files[key]) for key in sorted(files)}

    def after_hearing(keys: list[int]) -> Piano:
        piano = Piano()
        for key in keys:
            _readings(*takes[key], piano=piano)
        piano.locked = True
        return piano

    whole = after_hearing(list(takes))
    five = after_hearing([min(takes, key=lambda key: abs(key - a)) for a in (33, 45, 57, 69, 81)])
    rows = []
    for name, piano in (
        ("equal temperament", Piano(stretch=0)),
        ("a typical piano's curve", after_hearing([])),
        ("after five notes", five),
        (f"after all {len(takes)}", whole),
    ):
        off = {
            key: np.median([r.cents for r in _readings(*take, piano=piano) if r.certain])
            for key, take in takes.items()
        }
        parts = [[off[key] for key in off if (key > _G_SHARP_5) == top] for top in (False, True)]
        apart = max(abs(piano.stretch_cents(key) - whole.stretch_cents(key)) for key in _MIDDLE)
        rms = (f"{np.sqrt(np.mean(np.square(part))):.1f}" for part in parts)
        rows.append([name, *rms, f"{apart:.1f}"])
    table(["targets", "RMS cents up to G#5", "above", "most from the full curve, C3 to C6"], rows)
