"""Which pitches are found, and which notes, beside Basic Pitch and SwiftF0."""

from collections.abc import Callable
from pathlib import Path

import mido
import numpy as np
import scipy.signal
import soundfile

import rtpitch
from benchmarks import scoring
from benchmarks.harness import run_peer, table
from benchmarks.scoring import KINDS, Estimate, files
from rtpitch.live.midi import Performer
from tests.signals import hz

_THRESHOLD = 0.3


def _from_map(times: np.ndarray, strengths: np.ndarray) -> Estimate:
    """Basic Pitch's note map has a bin for each key; its contour map has three, and peaks count."""
    steps = strengths.shape[1] // 88
    if steps > 1:
        peaks = np.zeros(strengths.shape, bool)
        peaks[scipy.signal.argrelmax(strengths, axis=1)] = True
        strengths = strengths * peaks
    bins_hz = hz(21 + (np.arange(strengths.shape[1]) - steps // 2) / steps)
    return times, [bins_hz[row > _THRESHOLD] for row in strengths]


def _table(paths: list[Path], rows: dict[str, Callable[[Path], float]]) -> None:
    """A row for each kind and a column for each way of scoring a file, by the mean over files."""
    kinds = dict.fromkeys(path.parent.name for path in paths)
    lines = []
    for kind in kinds:
        own = [path for path in paths if path.parent.name == kind]
        # Where there are several ways, the peer gets its best for the kind.
        means = [np.max(np.mean([score(p) for p in own], axis=0)) for score in rows.values()]
        lines.append([f"`{kind}`", *(f"{mean:.3f}" for mean in means)])
    table(["", *rows], lines)


def frames(recordings: Path) -> None:
    """Frame F for each kind of recording."""
    paths = files(recordings, *KINDS)
    maps = run_peer("transcribe.py", 1, paths)[0]
    voice = run_peer("one_voice.py", 1, paths)[0]

    def basic_pitch(path: Path) -> list[float]:
        i = paths.index(path)
        both = (_from_map(maps[f"times{i}"], maps[f"{name}{i}"]) for name in ("note", "contour"))
        return [scoring.score(path, found) for found in both]

    def swift_f0(path: Path) -> float:
        i = paths.index(path)
        return scoring.score(
            path, (voice[f"times{i}"], [f[f > 0] for f in voice[f"hz{i}"][:, None]])
        )

    _table(paths, {"rtpitch": _ours(), "Basic Pitch": basic_pitch, "SwiftF0": swift_f0})


def _ours(
    settings: rtpitch.TrackerSettings | None = None, gain: float = 1
) -> Callable[[Path], float]:
    def score(path: Path) -> float:
        sound, rate = soundfile.read(path)
        stored = np.round(sound * gain * 32767).astype(np.int16)
        return scoring.score(
            path, scoring.estimate(rtpitch.analyze(stored, rate, settings=settings))
        )

    return score


def settings(recordings: Path) -> None:
    """Frame F of a quiet take, without the network, and with the voice preset."""
    plain = rtpitch.TrackerSettings(readout="plain")
    music = files(recordings, "quartet", "duo", "solo", "piano", "guitar", "singing", "speech")
    _table(music, {"30 dB quieter": _ours(gain=10**-1.5), "plain read-out": _ours(plain)})
    voices = files(recordings, "singing", "voices", "noisy", "speech")
    _table(voices, {"`--preset voice`": _ours(rtpitch.PRESETS["voice"])})


def calibration(paths: list[Path]) -> tuple[np.ndarray, np.ndarray]:
    """The confidence of each pitch reported, and whether it was right."""
    judged = []
    for path in paths:
        found = rtpitch.analyze(path)
        for time, true_hz in zip(*scoring.labels(path), strict=True):
            pitches = found[min(round(100 * time), len(found) - 1)].pitches
            judged += [(p.confidence, scoring.near(p.hz, true_hz).any()) for p in pitches]
    confidences, right = np.array(judged).T
    return confidences, right


def confidence(recordings: Path) -> None:
    """The share of pitches that are right, by the confidence that they were given."""
    centres = (0.5, 0.6, 0.7, 0.8, 0.9, 0.98)
    groups = (KINDS[:3], ("piano",), ("guitar", "singing", "speech"))
    judged = {", ".join(kinds): calibration(files(recordings, *kinds)) for kinds in groups}
    judged["all"] = tuple(np.hstack(list(judged.values())))
    table(
        ["confidence", *centres],
        [
            [name, *(f"{right[abs(given - c) <= min(0.05, 1 - c)].mean():.2f}" for c in centres)]
            for name, (given, right) in judged.items()
        ],
    )


def live_notes(found: list[rtpitch.Frame]) -> np.ndarray:
    """Each note-on of live MIDI, at the time of the frame that sent it."""
    sent: list[mido.Message] = []
    performer = Performer(sent.append, rtpitch.TuningSystem(), mpe=False)
    rows = []
    for frame in found:
        performer.play(frame)
        rows += [(frame.time, frame.time, hz(m.note)) for m in sent if m.type == "note_on"]
        sent.clear()
    return np.reshape(rows, (-1, 3))


def notes(recordings: Path) -> None:
    """Note F, with onsets within 50 ms."""
    paths = files(recordings, *scoring.WITH_NOTE_LABELS)
    events = run_peer("transcribe.py", 1, paths)[0]
    voice = run_peer("one_voice.py", 1, paths)[0]

    def basic_pitch(path: Path) -> np.ndarray:
        rows = events[f"events{paths.index(path)}"]
        return np.c_[rows[:, :2], hz(rows[:, 2])]

    finders = {
        "rtpitch": lambda path: scoring.note_rows(rtpitch.find_notes(rtpitch.analyze(path))),
        "its live MIDI": lambda path: live_notes(rtpitch.analyze(path)),
        "Basic Pitch": basic_pitch,
        "SwiftF0": lambda path: voice[f"notes{paths.index(path)}"],
    }
    _table(
        paths,
        {
            name: lambda p, find=find: scoring.note_score(p, find(p))
            for name, find in finders.items()
        },
    )


BENCHMARKS = [frames, settings, confidence, notes]
