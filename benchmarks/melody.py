"""How well the melody preset follows a singer or a lead instrument, beside Melodia and SwiftF0."""

import tempfile
from pathlib import Path

import mir_eval
import numpy as np
import soundfile

import rtpitch
from benchmarks import scoring
from benchmarks.harness import run_peer, table

_MEASURES = "Overall Accuracy", "Raw Pitch Accuracy", "Voicing False Alarm"
_BACKING_DB = -3
Curve = tuple[np.ndarray, np.ndarray]
"""Times, and the pitch at each in Hz, or 0."""


def _curve(found: scoring.Estimate) -> Curve:
    return found[0], np.array([hz[0] if len(hz) else 0 for hz in found[1]])


def _over_a_piano(recordings: Path, folder: Path) -> list[Path]:
    """Each solo of a violin or a wind, mixed with one of the piano's excerpts."""
    folder.mkdir()
    pianos = scoring.files(recordings, "piano")
    for solo, piano in zip(scoring.files(recordings, "solo"), pianos, strict=False):
        lead, rate = soundfile.read(solo)
        backing, backing_rate = soundfile.read(piano)
        times = np.arange(len(lead)) / rate
        backing = np.interp(times, np.arange(len(backing)) / backing_rate, backing)
        mix = lead / lead.std() + 10 ** (_BACKING_DB / 20) * backing / backing.std()
        soundfile.write(folder / solo.name, 0.5 * mix / np.abs(mix).max(), rate)
        labels = solo.with_suffix(".f0.tsv")
        (folder / labels.name).write_bytes(labels.read_bytes())
    return sorted(folder.glob("*.flac"))


def _rows(kind: str, paths: list[Path]) -> list[list[str]]:
    curves = {
        "rtpitch": [
            _curve(scoring.estimate(rtpitch.analyze(path, settings=rtpitch.PRESETS["melody"])))
            for path in paths
        ]
    }
    for name, script in ("Melodia", "melodia.py"), ("SwiftF0", "one_voice.py"):
        saved = run_peer(script, 1, paths)[0]
        curves[name] = [(saved[f"times{i}"], saved[f"hz{i}"]) for i in range(len(paths))]
    rows = []
    for name, found in curves.items():
        scores = [
            mir_eval.melody.evaluate(*_curve(scoring.labels(path)), *curve)
            for path, curve in zip(paths, found, strict=True)
        ]
        means = (np.mean([score[measure] for score in scores]) for measure in _MEASURES)
        rows.append([kind, name, *(f"{mean:.3f}" for mean in means)])
    return rows


def melody(recordings: Path) -> None:
    """The melody of songs, and of a lead instrument over a piano."""
    rows = _rows("`songs`", scoring.files(recordings, "songs"))
    rows += _rows("`bands`", scoring.files(recordings, "bands"))
    with tempfile.TemporaryDirectory() as scratch:
        rows += _rows("`solo` over `piano`", _over_a_piano(recordings, Path(scratch, "mixes")))
    table(["", "", "overall accuracy", "raw pitch accuracy", "false alarms"], rows)


BENCHMARKS = [melody]
