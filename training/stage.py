"""A room with players in it, which keeps the truth about each note that they play."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import find_objects, label, uniform_filter1d
from scipy.signal import resample_poly

from rtpitch.tracking.grid import HOP, RATE
from training.music.notes import SECONDS, Note
from training.music.performance import RELEASE_S, loudness_curve, pitch_curve
from training.real import library
from training.sounds import bank, instruments, room
from training.sounds.sampler import sampled
from training.sounds.synthesis import CONTROL_RATE, Array, Instrument, log_uniform, to_samples
from training.sounds.voice import voice

_REAL_SHARES = (0, 0.35, 0.45, 0.55, 0.6)  # of the instruments, by how many recorded ones there are
_HELD_OUT_REAL_SHARE = 0.75
_SAMPLED_SHARE = 0.68  # of the others; the rest are synthesised
_WEAK_FIRST_SHARE = 0.07
_LOW_WEAK_FIRST_SHARE = 0.25  # of the instruments that are small for their lowest notes


@dataclass(frozen=True)
class Label:
    """One note's pitch and RMS in each frame from `frame` on.

    One that is not `timed` is a stretch of a recorded voice, which may hold several notes.
    """

    frame: int
    midi: Array
    rms: Array
    timed: bool = True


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

    With `held_out`, the instruments, voices, rooms and scores are those that training never hears.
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
        self.measured_room: Array | None = None  # if there is one, `decay_s` does not count

    def place(self, sound: Array) -> Array:
        """A sound as it is heard from somewhere in the room."""
        return room.place(self.rng, sound, self.wetness, self.decay_s, self.measured_room)

    def take(self) -> tuple[Array, list[Label]]:
        """Remove all that has been played, and return it."""
        taken = self.sound, self.labels
        self.sound = np.zeros(len(self.sound))
        self.labels = []
        return taken

    def pick(self, programs: dict[int, tuple[int, int]]) -> tuple[Instrument, int, int]:
        """A recorded, sampled or synthesised instrument of a family, and its range."""
        rng = self.rng
        kept_out = set().union(*bank.HELD_OUT.values()) & programs.keys()
        program = int(rng.choice(sorted(kept_out if self.held_out and kept_out else programs)))
        struck = program in bank.STRUCK
        patches = bank.patches(self.work / "bank", program, held_out=self.held_out)
        knock = log_uniform(rng, 0.03, 0.9)
        real = library.patches(self.work, program, self.held_out)
        real_share = _REAL_SHARES[min(len(real), len(_REAL_SHARES) - 1)]
        if real and rng.random() < (_HELD_OUT_REAL_SHARE if self.held_out else real_share):
            instrument = sampled(rng, real[rng.integers(len(real))], struck=struck)
            knock *= rng.choice([0, 0, 0.7])
        elif patches and rng.random() < _SAMPLED_SHARE:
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
        weak_share = _LOW_WEAK_FIRST_SHARE if program in bank.LOW else _WEAK_FIRST_SHARE
        if program not in bank.BARS and rng.random() < weak_share:
            instrument = instruments.with_weak_first_partial(rng, instrument)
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
        self.sound += self.place(through(part[:size]))

    def play_recorded_voice(self, *, spoken: bool, rest_s: tuple[float, float]) -> None:
        """Phrases from one recording, at another speed, with rests of these lengths between."""
        rng = self.rng
        sound, midi = library.voice(rng, self.work, self.held_out, spoken=spoken)
        stretch = int(rng.integers(16, 24))  # twentieths
        sound = resample_poly(sound, stretch, 20)
        nearest = np.rint(np.arange(len(sound) // HOP) * 20 / stretch).astype(int)
        midi = midi.take(nearest, mode="clip")
        midi = np.where(midi > 0, midi - 12 * np.log2(stretch / 20), 0)
        frames = len(self.sound) // HOP
        part = np.zeros((frames, HOP))
        pitches = np.zeros(frames)
        at = int(rng.uniform(0, rest_s[1] / 2) * RATE / HOP)
        while at < frames - 30:
            count = min(rng.integers(100, 700), len(midi), frames - at)
            first = rng.integers(len(midi) - count + 1)
            phrase = sound[first * HOP :][: count * HOP]
            fades = np.minimum(np.arange(len(phrase)), np.arange(len(phrase))[::-1]) / (3 * HOP)
            part[at : at + count] = (phrase * np.minimum(fades, 1)).reshape(count, HOP)
            pitches[at : at + count] = midi[first : first + count]
            at += count + int(log_uniform(rng, *rest_s) * RATE / HOP)
        rms = running_rms(part.ravel(), HOP)[::HOP]
        for (voiced,) in find_objects(label(pitches > 0)[0]):
            self.labels.append(Label(voiced.start, pitches[voiced], rms[voiced], timed=False))
        self.sound += self.place(part.ravel())
