"""A room with players in it, which keeps the truth about each note that they play."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from rtpitch.tracking.grid import HOP, RATE
from training.music.notes import SECONDS, Note
from training.music.performance import RELEASE_S, loudness_curve, pitch_curve
from training.sounds import bank, instruments, room
from training.sounds.sampler import sampled
from training.sounds.synthesis import CONTROL_RATE, Array, Instrument, log_uniform, to_samples
from training.sounds.voice import voice

_SAMPLED_SHARE = 0.68  # of the instruments; the rest are synthesised


@dataclass(frozen=True)
class Label:
    """One note's pitch and RMS in each frame from `frame` on."""

    frame: int
    midi: Array
    rms: Array


def running_rms(sound: Array, samples: int) -> Array:
    return np.sqrt(np.abs(uniform_filter1d(sound**2, samples)))


def _labels(note: Note, end_s: float, midi: Array, sound: Array) -> list[Label]:
    """A stroke begins when it is within 20 dB of its attack's top, and a slur in its middle."""
    rms = running_rms(sound, HOP)
    begins = (rms > 0.1 * rms[: RATE // 3].max()).argmax() / RATE
    starts = note.start + np.array([begins, *(at for at, _ in note.slurs)])
    # Over half a hop early, so that the frame nearest the start is the first to name it.
    firsts = np.ceil(np.maximum(starts - 0.007, 0) * RATE / HOP).astype(int)
    stop = int(end_s * RATE / HOP) + 1
    smooth = uniform_filter1d(midi, 9)
    labels = []
    for first, following in zip(firsts, [*firsts[1:], stop], strict=True):
        since = np.arange(first, min(following, stop)) * HOP / RATE - note.start
        if len(since):
            curve = np.interp(since * CONTROL_RATE, np.arange(len(midi)), smooth)
            at = np.clip(((since + 0.01) * RATE).astype(int), 0, len(rms) - 1)
            labels.append(Label(first, curve, rms[at]))
    return labels


class Stage:
    """A room, a reference pitch, and all that has been played there.

    With `held_out`, the sampled instruments and the scores are those that training never hears.
    """

    def __init__(self, rng: Generator, work: Path, held_out: bool) -> None:
        self.rng = rng
        self.work = work
        self.held_out = held_out
        self.sound = np.zeros(SECONDS * RATE)
        self.labels: list[Label] = []
        self.hint = "any"  # the preset that a user might choose for it
        self.tuning = rng.uniform(-0.5, 0.5)
        self.wetness = rng.choice(
            [0, 0.1, 0.2, 0.35, 0.6, 0.9], p=[0.15, 0.2, 0.25, 0.2, 0.13, 0.07]
        )
        self.decay_s = log_uniform(rng, 0.15, 1.4)

    def pick(self, programs: dict[int, tuple[int, int]]) -> tuple[Instrument, int, int]:
        """A sampled or synthesised instrument of a family, and its range."""
        rng = self.rng
        kept_out = set().union(*bank.HELD_OUT.values()) & programs.keys()
        program = int(rng.choice(sorted(kept_out if self.held_out and kept_out else programs)))
        struck = program in bank.STRUCK
        patches = bank.patches(self.work / "bank", program, held_out=self.held_out)
        knock = log_uniform(rng, 0.03, 0.9)
        if patches and rng.random() < _SAMPLED_SHARE:
            instrument = sampled(rng, patches[rng.integers(len(patches))], struck=struck)
            knock *= rng.choice([0, 0.7])
        elif program in bank.BARS:
            instrument = instruments.bar(rng)
        elif struck:
            instrument = instruments.string(rng, piano=program in bank.PIANOS)
        elif program in bank.CHOIRS:
            instrument = voice(rng, spoken=False)
        else:
            instrument = instruments.sustained(rng)
        if struck:
            instrument = instruments.with_knock(rng, instrument, knock)
        return instrument, *programs[program]

    def perform(
        self,
        instrument: Instrument,
        notes: Iterable[Note],
        manner: str,
        gain: float = 1,
        through: Callable[[Array], Array] = lambda sound: sound,
        players: int = 1,
    ) -> None:
        """Play in a `manner` of `training.music.performance`, `through` a body or an amplifier."""
        rng = self.rng
        size = len(self.sound)
        last_s = (size - HOP) / RATE
        part = np.zeros(2 * size)
        release_s = log_uniform(rng, *RELEASE_S.get(manner, (0.012, 0.045)))
        vibrato = rng.choice([0, 0, 0, 0.06, 0.12, 0.12, 0.3, 0.3, 0.55 * (manner == "sung")])
        balance_db = rng.normal(-0.1, 0.2)
        # A piano's note ends with its key; any other, once its release is under way.
        lingers_s = 0.0 if manner == "hammered" else 1.2 * release_s
        for note in (note for note in notes if note.start < last_s - 0.04):
            points = int((note.length + note.ring + 5 * release_s) * CONTROL_RATE) + 2
            t = np.arange(points) / CONTROL_RATE
            level = gain * 10 ** (balance_db * np.clip(note.key - 60, -25, 25) / 20)
            level *= loudness_curve(rng, t, manner, note, release_s)
            curves = [
                pitch_curve(rng, t, note, manner, vibrato) + self.tuning for _ in range(players)
            ]
            sound = sum(instrument(note, curve) for curve in curves) * to_samples(level)
            part[int(note.start * RATE) :][: len(sound)] += sound
            end_s = min(note.start + note.length + lingers_s, last_s)
            self.labels += _labels(note, end_s, np.mean(curves, axis=0), sound)
        self.sound += room.place(rng, through(part[:size]), self.wetness, self.decay_s)
