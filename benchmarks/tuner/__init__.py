"""The tuner's error and settling time, beside pYIN and aubio; strums, unisons and pianos."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

import rtpitch
from benchmarks.harness import run_peer, table
from benchmarks.strums import strums
from benchmarks.tuner.pianos import real_piano, synthetic_pianos
from benchmarks.tuner.real import held_notes, hum, phone_strings, piano_keys
from tests.signals import cents, hz, string, with_noise

_RATE = 44_100
_SECONDS = 2.5
_KEYS = [23, 28, 33, 40, 45, 50, 55, 59, 64, 76, 88]


def _errors(times: np.ndarray, found_hz: np.ndarray, true_hz: float) -> tuple[float, float, float]:
    """The median and worst error from 1.5 s on, and the time from which it stays within a cent."""
    errors = np.nan_to_num(np.abs(cents(found_hz, true_hz)), nan=np.inf)
    late = errors[times >= 1.5]
    outside = np.flatnonzero(errors > 1)
    settled_s = np.r_[times, np.inf][outside[-1] + 1 if len(outside) else 0]
    return float(np.median(late)), float(late.max()), float(settled_s)


def one_note(_: Path) -> None:
    """Stiff, decaying strings from B0 to E6 at 30 dB SNR, against their first partial."""
    true_hz = hz(np.array(_KEYS) + 0.3 * np.sin(_KEYS))
    rows = []
    for condition, first in ("whole", 1), ("30 dB down", 10**-1.5):
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{key}.wav") for key in _KEYS]
            tracks = {}
            for i, path in enumerate(paths):
                sound = with_noise(
                    string(true_hz[i], _SECONDS, _RATE, first=first, seed=i), 30, _RATE
                )
                soundfile.write(path, sound, _RATE, "FLOAT")
                updates = rtpitch.Tuner(_RATE).process(sound)
                tracks[f"rtpitch{i}"] = np.array(
                    [(u.time, u.readings[0].hz if u.readings else np.nan) for u in updates]
                ).T
            tracks |= run_peer("tune.py", _SECONDS, paths)[0]
        for name in "rtpitch", "pYIN", "aubio":
            typical, worst, settled_s = np.array(
                [_errors(*tracks[f"{name}{i}"], f) for i, f in enumerate(true_hz)]
            ).T
            reached = settled_s[np.isfinite(settled_s)]
            settling = f"{len(reached)} of {len(_KEYS)}" + (
                f", median {np.median(reached):.2f} s" if len(reached) else ""
            )
            rows.append(
                [condition, name, f"{np.median(typical):.3f}", f"{worst.max():.3f}", settling]
            )
    table(["first partial", "", "median cents off", "worst", "settle within 1 cent"], rows)


def strum(recordings: Path) -> None:
    """Strums mixed from real guitar notes."""
    rows = []
    for max_cents, count in (35, 150), (3, 150):
        errors, certain = strums(recordings / "notes", count, max_cents, seed=1)
        shares = np.abs(errors) < 2, certain, certain & (np.abs(errors) > 5)
        rows.append(
            [f"up to {max_cents} cents", count, *(f"{share.mean():.1%}" for share in shares)]
        )
    table(
        ["strings off by", "strums", "within 2 cents", "certain", "certain and over 5 cents off"],
        rows,
    )


def unisons(_: Path) -> None:
    """Two strings, one of them in tune and the other at 0.4 to 1 of its level, at 40 dB SNR."""
    rng = np.random.default_rng(0)
    rows = []
    for apart in 2, 5, 10, 20:
        errors = []
        waits_s = []
        in_tune = 0
        for key in 40, 45, 52, 57, 64, 69, 76, 81:
            low_hz, high_hz = hz([key, key + apart / 100])
            second = rng.uniform(0.4, 1) * string(high_hz, 3, _RATE, seed=key + apart)
            sound = with_noise(string(low_hz, 3, _RATE, seed=key) + second, 40, _RATE)
            found = [(u.time, r) for u in rtpitch.Tuner(_RATE).process(sound) for r in u.readings]
            errors += [abs(r.beat_hz / (high_hz - low_hz) - 1) for _, r in found if r.beat_hz]
            waits_s.append(next((time for time, r in found if r.beat_hz), np.inf))
            in_tune += sum(r.certain and abs(r.cents) <= 1.5 for _, r in found)
        rows.append([apart, f"{max(errors):.1%}", f"{max(waits_s):.2f} s", in_tune])
    table(["cents apart", "worst error in the rate", "shown within", "readings in tune"], rows)


BENCHMARKS = [
    phone_strings,
    hum,
    held_notes,
    one_note,
    strum,
    unisons,
    piano_keys,
    synthetic_pianos,
    real_piano,
]
