"""Synthesised instruments, each drawn at random from its family."""

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.music.notes import Note
from training.sounds.synthesis import (
    CONTROL_RATE,
    Array,
    Instrument,
    additive,
    body_response,
    log_uniform,
    orders,
    to_hz,
    wander,
)


def string(rng: Generator, piano: bool) -> Instrument:
    """Stiff, beating strings with a pluck point and two rates of decay."""
    tilt = rng.uniform(0.2, 1.7)
    life = log_uniform(rng, 0.4, 3.5)
    body = body_response(rng, rng.uniform(2, 7), 50)
    point = rng.uniform(0.07, 0.14 if piano else 0.33)
    corner_hz = log_uniform(rng, 500, 5000)
    damping_hz = log_uniform(rng, 400, 2500)
    radiating_hz = log_uniform(rng, 25, 200)
    stiffness = log_uniform(rng, 0.4, 2)
    shortness = log_uniform(
        rng, 0.5, 4.3
    )  # of the bass strings: a small upright's are the stiffest

    def play(note: Note, midi: Array) -> Array:
        k = orders(midi, 45)
        t = np.arange(len(midi)) / CONTROL_RATE
        if piano:
            b = stiffness * np.exp(0.088 * note.key - 13.2)
            b += shortness * np.exp(-0.06 * note.key - 7.2)
        else:
            b = stiffness * log_uniform(rng, 1e-5, 1.5e-4)
        ratios = k * np.sqrt((1 + b * k**2) / (1 + b))
        hz = ratios * to_hz(midi[0])
        size = k**-tilt * (0.05 + abs(np.sin(np.pi * k * point * rng.uniform(0.8, 1.2)))) * body(hz)
        size *= np.exp(rng.normal(0, 0.35, len(k))) / (1 + (radiating_hz / hz) ** 2)
        size /= 1 + (hz / (corner_hz * (0.4 + note.force) + hz[0])) ** 2
        fade = ((1 + hz / damping_hz) * np.exp(rng.normal(0, 0.45, len(k))) / life)[:, None]
        after = size * rng.uniform(0.05, 0.5, len(k))
        sizes = np.r_[size[:, None] * np.exp(-fade * t), after[:, None] * np.exp(-0.4 * fade * t)]
        twins = ratios * (1 + rng.normal(0, log_uniform(rng, 2e-4, 1.5e-3), len(k)))
        return additive(rng, midi, np.r_[ratios, twins], sizes)

    return play


def with_knock(rng: Generator, instrument: Instrument, strength: float) -> Instrument:
    """Adds the thump of a hammer or a body, and the click of a pick or a key, to each note."""
    modes_hz = to_hz(rng.uniform([36, 48, 55, 66], [47, 60, 72, 86]))[:, None]
    t = np.arange(RATE // 4) / RATE
    decays_s = rng.uniform(0.008, 0.06, (4, 1))
    modes = np.sin(2 * np.pi * modes_hz * t) * np.exp(-t / decays_s)
    click_envelope = np.exp(-t / rng.uniform(0.002, 0.02))
    dullness = rng.uniform(0, 0.95)

    def play(note: Note, midi: Array) -> Array:
        sound = instrument(note, midi)
        click = scipy.signal.lfilter([1 - dullness**2], [1, -dullness], rng.normal(size=len(t)))
        knock = rng.uniform(0.2, 1.2, 4) @ modes + click * click_envelope
        treble = 2 ** (max(note.key - 72, 0) / 24)  # a short string is mostly knock
        sound[: len(t)] += strength * treble * knock[: len(sound)]
        return sound

    return play


def with_weak_first_partial(rng: Generator, instrument: Instrument) -> Instrument:
    """As from a body that is too small for its notes, or at a spot where the room cancels them.

    The other partials are ragged too, so that the note can pass for its octave and its twelfth.
    """
    kept = log_uniform(rng, 0.003, 0.3)
    raggedness = rng.uniform(0, 0.9)

    def play(note: Note, midi: Array) -> Array:
        sound = instrument(note, midi)
        size = scipy.fft.next_fast_len(len(sound) + RATE // 10)
        order = scipy.fft.rfftfreq(size, 1 / RATE) / to_hz(np.min(midi))
        gains = np.r_[kept, kept, rng.lognormal(0, raggedness, 10), 1]
        gains[rng.choice([5, 7])] *= rng.choice([1, log_uniform(rng, 0.05, 1)])
        steps = np.repeat(np.arange(len(gains)), 2) + np.tile([-0.35, 0.35], len(gains))
        response = np.interp(order, steps, np.repeat(gains, 2))
        thinned = scipy.fft.irfft(scipy.fft.rfft(sound, size) * response, size)[: len(sound)]
        # A note that is little more than its first partial would become another note.
        if thinned.std() < 0.5 * sound.std() or note.key > 64:
            return sound
        return thinned * sound.std() / (thinned.std() + 1e-12)

    return play


def with_open_strings(rng: Generator, instrument: Instrument, lowest_key: int) -> Instrument:
    """Each stroke also shakes some strings or tines that nobody played."""
    keys = lowest_key + rng.integers(0, 20, rng.integers(1, 4))
    strength = log_uniform(rng, 0.015, 0.1)

    def play(note: Note, midi: Array) -> Array:
        sound = instrument(note, midi)
        for key in keys[keys < note.key - 1]:
            shaken = instrument(Note(note.start, note.length, key, 0.2), np.full(len(midi), key))
            sound += strength * rng.lognormal(0, 0.4) * shaken
        return sound

    return play


_BAR_MODES = (
    (2.76, 5.4, 8.93),  # a plain bar: glockenspiel
    (4.0, 10.0, 17.0),  # undercut bars: marimba and vibraphone
    (3.0, 6.2, 10.0),  # xylophone
    (6.27, 17.5, 34.0),  # a tine: kalimba, music box
    (2.0, 3.0, 7.0),  # a tine before a pickup
)


def bar(rng: Generator) -> Instrument:
    """A strong first mode, and a few that are not its harmonics and die sooner."""
    modes = np.array(_BAR_MODES[rng.integers(len(_BAR_MODES))])
    life_s = log_uniform(rng, 0.12, 1.5)
    brightness = log_uniform(rng, 0.03, 0.8)

    def play(note: Note, midi: Array) -> Array:
        t = np.arange(len(midi)) / CONTROL_RATE
        stray = rng.normal(1, 0.05, 3) ** (modes % 1 > 0) * rng.normal(1, 0.002, 3)
        ratios = np.r_[1, 2, modes * stray]
        sizes = np.r_[1, log_uniform(rng, 0.003, 0.1), brightness * rng.lognormal(-0.3, 0.7, 3)]
        lives_s = life_s * np.r_[1, 0.5, rng.uniform(0.08, 0.6, 3)]
        return additive(rng, midi, ratios, sizes[:, None] * np.exp(-t / lives_s[:, None]))

    return play


def sustained(rng: Generator) -> Instrument:
    """Bowed and blown tones: a source's slope through a body, with breath and unsteady partials."""
    tilt = rng.uniform(0, 2)
    evens = rng.choice([1, 1, 1, 0.4, 0.08])
    body = body_response(rng, rng.uniform(2, 8), int(log_uniform(rng, 10, 90)))
    low_hz = log_uniform(rng, 40, 500)
    high_hz = log_uniform(rng, 600, 5000)
    unsteady = log_uniform(rng, 0.02, 0.25)
    breath = log_uniform(rng, 0.003, 0.1)
    attack_s = log_uniform(rng, 0.008, 0.06)

    def play(note: Note, midi: Array) -> Array:
        k = orders(midi, 45)
        t = np.arange(len(midi)) / CONTROL_RATE
        hz = k[:, None] * to_hz(midi)
        source = (
            k**-tilt * np.where((k % 2 == 0) & (k < 7), evens, 1) * rng.lognormal(0, 0.3, len(k))
        )
        sizes = source[:, None] * body(hz) / (1 + (low_hz / hz) ** 2) / (1 + (hz / high_hz) ** 3)
        sizes *= 1 + unsteady * wander(rng, len(t), rng.uniform(3, 25), len(k))
        sizes *= 1 - np.exp(-t / (attack_s * rng.lognormal(0, 0.5, (len(k), 1))))
        sound = additive(rng, midi, k, np.abs(sizes))
        rasp = 1 + 3 * np.exp(-np.arange(len(sound)) / (0.04 * RATE))
        return sound + breath * rasp * rng.normal(size=len(sound))

    return play


def _fixed_partials(rng: Generator, strengths: Array) -> Instrument:
    def play(note: Note, midi: Array) -> Array:
        k = orders(midi, len(strengths))
        sizes = strengths[: len(k)].copy()
        if len(k) < 5:  # too few are left to stand for a missing first one
            sizes[0] = sizes[0] or 1
        return additive(rng, midi, k, sizes[:, None] * np.ones(len(midi)))

    return play


def electronic(rng: Generator) -> Instrument:
    """Test tones: sines, square and sawtooth waves, and a few partials of any strengths."""
    kind = rng.choice(["sine", "sine", "wave", "wave", "few", "few"])
    tilt = rng.uniform(0, 2.2)
    most = {"sine": 1, "wave": int(log_uniform(rng, 4, 60)), "few": rng.integers(3, 9)}[kind]
    strengths = np.arange(1.0, most + 1) ** -tilt
    if kind == "few":
        strengths = 10 ** rng.uniform(-0.9, 0, most)
        if most > 4 and rng.random() < 0.4:  # the missing fundamental
            strengths[0] = 0
            strengths[1:] = np.sort(strengths[1:])[::-1] ** 0.6
    elif kind == "wave" and rng.random() < 0.3:
        strengths[1::2] = 0
    return _fixed_partials(rng, strengths)


def organ(rng: Generator) -> Instrument:
    """A wave of a few partials or many, each at a phase of its own."""
    most = 1 if rng.random() < 0.06 else int(log_uniform(rng, 3, 30))
    strengths = np.arange(1.0, most + 1) ** -rng.uniform(0.4, 2)
    if rng.random() < 0.45:  # a sawtooth, cut short or whole
        strengths = 1 / np.arange(1.0, log_uniform(rng, 7, 40))
    if rng.random() < 0.15:
        strengths[1::2] = 0
    return _fixed_partials(rng, strengths)


def plucked_wave(rng: Generator) -> Instrument:
    """A synthesiser's bass: exact harmonics that fade, the upper ones sooner."""
    most = int(log_uniform(rng, 5, 25))
    tilt = rng.uniform(0.8, 2.2)
    life_s = log_uniform(rng, 0.6, 3)

    def play(note: Note, midi: Array) -> Array:
        k = orders(midi, most)
        t = np.arange(len(midi)) / CONTROL_RATE
        sizes = k[:, None] ** -tilt * np.exp(-t * np.sqrt(k[:, None]) / life_s)
        return additive(rng, midi, k, sizes)

    return play
