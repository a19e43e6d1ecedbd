"""The tuner on real sound: strings through phones, hum, bowed and blown notes, and piano keys."""

import csv
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.harness import run_peer, table
from rtpitch import INSTRUMENTS, Piano, Reading, Tuner, TunerSettings, TuningSystem
from tests.signals import cents, hz

_BUZZ = 1 / np.arange(1, 9)  # the sizes of the hum's harmonics
_LOW_KEYS = 57  # hum's harmonics reach the low partials of notes up to A3
_TOP_OCTAVE = 97


def _updates(sound: np.ndarray, rate: int, **settings: object) -> dict[float, Reading | None]:
    """The fresh reading, if any, at each time."""
    updates = Tuner(rate, settings=TunerSettings(**settings)).process(sound)
    return {u.time: next((r for r in u.readings if not r.held), None) for u in updates}


def _between(updates: dict[float, Reading | None], start: float, end: float) -> list:
    return [reading for time, reading in updates.items() if start <= time < end]


def _certain_share(readings: list[Reading | None]) -> float:
    return float(np.mean([bool(reading and reading.certain) for reading in readings]))


def _notes(recordings: Path) -> Iterator[tuple[str, int, np.ndarray, int]]:
    for kind in "notes", "instruments":
        for path in sorted(recordings.glob(f"{kind}/*.flac")):
            name, key = path.stem.split("-")
            yield name, int(key), *soundfile.read(path)


def _plucked_again(sound: np.ndarray, rate: int) -> np.ndarray:
    """Half a second's pause, and six times the first 0.7 s of a pluck that comes at 0.5 s."""
    pluck = sound[int(0.49 * rate) :][: int(0.7 * rate)]
    steps = np.arange(len(pluck))
    faded = pluck * np.minimum(np.minimum(steps, steps[::-1]) / (0.004 * rate), 1)
    return np.r_[np.zeros(rate // 2), np.tile(faded, 6)]


def phone_strings(recordings: Path) -> None:
    """Open guitar strings, mostly through phones, from 0.5 to 1.5 s after the pluck."""
    labels = list(csv.DictReader((recordings / "strings/strings.csv").read_text().splitlines()))
    paths = [recordings / "strings" / row["file"] for row in labels]
    true_hz = [hz(int(row["midi"]) + float(row["cents"]) / 100) for row in labels]
    peers = run_peer("tune.py", 2.1, paths)[0]
    errors: dict[str, list[np.ndarray]] = {"rtpitch": [], "pYIN": [], "aubio": []}
    once, again, beating = [], [], 0
    for i, path in enumerate(paths):
        sound, rate = soundfile.read(path)
        found = _between(_updates(sound, rate, tuning=INSTRUMENTS["guitar"]), 1, 2)
        errors["rtpitch"].append(abs(cents([r.hz for r in found if r and r.certain], true_hz[i])))
        once.append(_certain_share(found))
        beating += any(r and r.beat_hz for r in found)
        repeated = _updates(_plucked_again(sound, rate), rate, tuning=INSTRUMENTS["guitar"])
        again.append(_certain_share(_between(repeated, 1.3, np.inf)))
        for peer in "pYIN", "aubio":
            times, found_hz = peers[f"{peer}{i}"]
            heard = (times >= 1) & (times < 2) & np.isfinite(found_hz)
            errors[peer].append(abs(cents(found_hz[heard], true_hz[i])))
    rows = []
    for name, by_file in errors.items():
        pooled = np.concatenate(by_file)
        misled = sum(len(each) > 0 and np.mean(each > 5) >= 0.2 for each in by_file)
        rows.append([name, f"{np.median(pooled):.1f}", f"{np.mean(pooled > 5):.1%}", misled])
    table(["", "median cents off", "over 5 cents off", f"files of {len(paths)} misread"], rows)
    header = "certain", "when plucked every 0.7 s", "files shown as two strings"
    table(header, [[f"{np.mean(once):.1%}", f"{np.mean(again):.1%}", beating]])


def hum(recordings: Path) -> None:
    """Real notes up to A3 through a small microphone, with and without mains hum."""
    rng = np.random.default_rng(0)
    moves: dict[int, list[np.ndarray]] = {20: [], 30: [], 40: []}
    for _, key, sound, rate in _notes(recordings):
        if key > _LOW_KEYS:
            continue
        frequencies = np.fft.rfftfreq(len(sound), 1 / rate)
        thin = np.fft.rfft(sound) * frequencies**4 / np.hypot(frequencies**4, 150**4)
        sound = np.fft.irfft(thin, len(sound))[: int(2.6 * rate)]
        clean = _between(_updates(sound, rate), 0.8, 2.6)
        level = sound[int(0.8 * rate) : int(1.8 * rate)].std()
        for down_db, mains_hz in product(moves, (50, 60)):
            turns = (mains_hz + rng.uniform(-0.03, 0.03)) * np.arange(len(sound)) / rate
            buzz = sum(
                size * np.sin(2 * np.pi * (k * turns + rng.random()))
                for k, size in enumerate(_BUZZ, 1)
            )
            noisy = sound + buzz * level / buzz.std() * 10 ** (-down_db / 20)
            pairs = zip(clean, _between(_updates(noisy, rate), 0.8, 2.6), strict=True)
            moved = [cents(b.hz, a.hz) for a, b in pairs if a and b and a.certain and b.certain]
            moves[down_db].append(np.array(moved))
    rows = []
    for down_db, takes in moves.items():
        pooled = abs(np.concatenate(takes))
        worst_median = max(abs(np.median(take)) for take in takes if len(take))
        over = f"{np.sum(pooled > 2)} of {len(pooled)}"
        rows.append([f"{down_db} dB", over, f"{pooled.max():.1f}", f"{worst_median:.1f}"])
    header = (
        "hum down by",
        "certain readings moved over 2 cents",
        "most",
        "most for a note's median",
    )
    table(header, rows)


def held_notes(recordings: Path) -> None:
    """How often bowed, blown and sung notes are certain, from 0.5 s after they start."""
    shares: dict[str, list[float]] = {
        name: [] for name in ("violin", "cello", "contrabass", "flute", "oboe", "malevoice")
    }
    for name, _, sound, rate in _notes(recordings):
        if name in shares:
            end_s = min(2.2, len(sound) / rate - 0.2)
            shares[name].append(_certain_share(_between(_updates(sound, rate), 0.75, end_s)))
    table(shares, [[f"{np.mean(each):.0%}" for each in shares.values()]])


def piano_keys(recordings: Path) -> None:
    """Every stroke of the real pianos in the training material, each heard by a new `Piano`."""
    rng = np.random.default_rng(0)
    results = []
    for labels in sorted(recordings.parent.glob("material/instruments/piano/*/pitches.csv")):
        for row in csv.DictReader(labels.read_text().splitlines()):
            key = int(row["file"].split("-")[0])
            if key >= _TOP_OCTAVE and float(row["midi"]) < key - 0.4:
                key -= 1  # a few files are named for the key above the one that sounds
            stroke, rate = soundfile.read(labels.with_name(row["file"]))
            stroke = 0.3 * stroke[: 2 * rate] / abs(stroke).max()
            sound = np.r_[np.zeros(rate // 2), stroke]
            updates = _updates(sound + 2e-4 * rng.normal(size=len(sound)), rate, piano=Piano())
            name = TuningSystem().key_name(key)
            own = [r.target.name == name for r in _between(updates, 0.7, 1.3) if r]
            wrong = any(r and r.certain and r.target.name != name for r in updates.values())
            results.append((key, bool(own) and np.mean(own) > 0.5, wrong))
    keys, own, wrong = np.array(results).T
    rows = [
        [name, chosen.sum(), f"{own[chosen].mean():.1%}", wrong[chosen].sum()]
        for name, chosen in (("all", keys > 0), ("the top octave", keys >= _TOP_OCTAVE))
    ]
    table(["keys", "strokes", "read on their own key", "ever certain of another"], rows)
