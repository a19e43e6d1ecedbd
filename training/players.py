"""Who plays what in each kind of scene."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from rtpitch.tracking.grid import RATE
from training.music import corpus, random_scores
from training.music.notes import Note, slurred
from training.real import library
from training.sounds import bank, instruments, room
from training.sounds.synthesis import Array, log_uniform
from training.sounds.voice import voice
from training.stage import Stage

GUITARS = {program: bank.GUITARS[program] for program in (24, 25, 26, 27)}
_OPEN_STRINGS = np.array([40.0, 45, 50, 55, 59, 64])
_LONG_S = 32
Kinds = dict[str, tuple[float, Callable[[Stage], None] | None]]


def _into_a_hall(stage: Stage, share: float) -> None:
    """Move this share of the scenes to where the last note still rings under the next."""
    rng = stage.rng
    if rng.random() < share:
        stage.measured_room = None
        stage.wetness = log_uniform(rng, 0.3, 1.8)
        stage.decay_s = log_uniform(rng, 1.3, 5)


def _parts(stage: Stage, centres: Array) -> list[list[Note]]:
    """Lines from a real score, or random ones about these keys."""
    rng = stage.rng
    if rng.random() < 0.45:
        pace_s = log_uniform(rng, 0.2, 0.7)
        score = corpus.excerpt(rng, stage.work / "scores", "parts", stage.held_out, pace_s)
        lines = corpus.as_lines(rng, score)
        return [lines[i] for i in rng.permutation(len(lines))[: len(centres)]]
    chords = random_scores.harmony(rng, 0.3, 1.4)
    ranges = ((round(centre) - 9, round(centre) + 9, centre) for centre in centres)
    return [list(random_scores.line(rng, chords, *each)) for each in ranges]


def _ensemble(stage: Stage) -> None:
    rng = stage.rng
    players = rng.choice([1, 1, 2, 2, 3, 4, 4, 4, 4, 5])
    seats = rng.permutation([49, 58, 64, 70, rng.uniform(36, 88)])[:players] + rng.normal(0, 3)
    stage.hint = "voice" if players == 1 else "any"
    _into_a_hall(stage, 0.04)
    for line in filter(None, _parts(stage, np.clip(seats + rng.normal(0, 2, players), 33, 92))):
        centre = np.clip(np.median([note.key for note in line]), 31, 100)
        able = {p: r for p, r in (bank.BOWED | bank.WINDS).items() if r[0] + 4 < centre < r[1] - 4}
        notes = slurred(rng, line, rng.choice([0, 0.3, 0.7]), repeats=False)
        stage.perform(stage.pick(able)[0], notes, "held", rng.lognormal(0, 0.33))


def _choir(stage: Stage) -> None:
    rng = stage.rng
    stage.wetness *= rng.uniform(0.5, 1.6)
    singers = rng.choice([1, 1, 1, 2])
    seats = rng.permutation([50, 58, 64, 70])[: rng.choice([2, 3, 4, 4, 4])] + rng.normal(0, 2)
    for line in _parts(stage, seats):
        notes = slurred(rng, line, 0.7, repeats=True)
        gain = rng.lognormal(0, 0.33)
        stage.perform(voice(rng, spoken=False), notes, "sung", gain, players=singers)


def _piano(stage: Stage) -> None:
    rng = stage.rng
    stage.wetness *= rng.uniform(1, 2.2)
    stage.decay_s = log_uniform(rng, 0.3, 1.8)
    instrument, low, high = stage.pick(bank.PIANOS if rng.random() < 0.9 else bank.KEYS)
    if rng.random() < 0.12:
        notes = library.performance(rng, stage.work, stage.held_out)
        if rng.random() < 0.6:  # a note counts for as long as the pedal holds it
            notes = [replace(note, length=note.length + note.ring, ring=0) for note in notes]
    elif rng.random() < 0.55:
        use = rng.choice(["keyboard", "parts"])
        pace_s = log_uniform(rng, 0.09, 0.5)
        score = corpus.excerpt(rng, stage.work / "scores", use, stage.held_out, pace_s)
        notes = corpus.at_the_keyboard(rng, score, low, high)
    else:
        notes = random_scores.keyboard(rng, random_scores.harmony(rng, 0.3, 2), low, high)
    pedalled = any(note.ring for note in notes)
    undamped = room.string_modes(np.arange(28 if pedalled else 88, 109) + stage.tuning)
    share = log_uniform(rng, 0.02, 0.3 if pedalled else 0.08)
    sympathy = partial(room.resonate, rng, modes_hz=undamped, life_s=0.6, share=share)
    stage.perform(instrument, notes, "hammered", through=sympathy)


def _guitar_body(stage: Stage, sound: Array) -> Array:
    rng = stage.rng
    modes_hz = np.r_[rng.uniform([85, 170, 230], [115, 220, 300]), rng.uniform(330, 1500, 12)]
    sound = room.resonate(rng, sound, modes_hz, rng.uniform(0.02, 0.06), rng.uniform(0, 0.8))
    open_strings = room.string_modes(_OPEN_STRINGS + stage.tuning)
    return room.resonate(rng, sound, open_strings, 0.6, log_uniform(rng, 0.005, 0.1))


def _guitar(stage: Stage) -> None:
    stage.hint = "guitar"
    notes = random_scores.guitar(stage.rng, random_scores.harmony(stage.rng, 0.7, 3))
    stage.perform(stage.pick(GUITARS)[0], notes, "struck", through=partial(_guitar_body, stage))


def _lead_guitar(stage: Stage) -> None:
    """Picked lines with hammer-ons, whose notes may ring into the next."""
    rng = stage.rng
    stage.hint = "guitar"
    line = random_scores.melody(rng, rng.uniform(46, 74), log_uniform(rng, 0.11, 0.4), 0.15)
    notes = slurred(rng, line, rng.uniform(0, 0.3), repeats=False)
    stage.perform(stage.pick(GUITARS)[0], notes, "struck", through=partial(_guitar_body, stage))


def _distorted(stage: Stage) -> None:
    rng = stage.rng
    stage.hint = "guitar"
    stage.wetness *= rng.choice([0, 0.5])
    notes = random_scores.power_chords(rng)
    stage.perform(stage.pick(GUITARS)[0], notes, "struck", through=partial(room.amplifier, rng))


def _line(stage: Stage) -> None:
    """A quick solo, blown, bowed or struck."""
    rng = stage.rng
    family = (bank.WINDS, bank.WINDS, bank.BOWED, bank.BARS, bank.STRUCK)[rng.integers(5)]
    instrument, low, high = stage.pick(family)
    centre = rng.uniform(low + 7, high - 7)
    line = random_scores.melody(rng, centre, log_uniform(rng, 0.1, 0.4), rng.choice([0.05, 0.6]))
    if family is bank.WINDS or family is bank.BOWED:
        stage.hint = "voice"
        stage.perform(instrument, slurred(rng, line, rng.random(), repeats=False), "held")
    else:
        stage.perform(instrument, line, "struck")


def _single_notes(stage: Stage) -> None:
    struck = bank.PIANOS, bank.GUITARS, bank.BASSES, bank.KEYS, bank.BARS, bank.BARS
    families = *struck, bank.BOWED, bank.WINDS, bank.LOW
    choice = stage.rng.integers(len(families))
    instrument, low, high = stage.pick(families[choice])
    if choice < len(struck) and families[choice] is not bank.PIANOS and stage.rng.random() < 0.3:
        instrument = instruments.with_open_strings(stage.rng, instrument, low)
    notes = random_scores.single_notes(stage.rng, range(low, high + 1), 3.3)
    stage.perform(instrument, notes, "struck" if choice < len(struck) else "held")


def _low_strings(stage: Stage) -> None:
    """A piano's bottom two octaves, or a bass or a cello, alone or under a held chord."""
    rng = stage.rng
    family = (bank.PIANOS, bank.BASSES, bank.LOW)[rng.choice(3, p=[0.55, 0.15, 0.3])]
    instrument, low, _ = stage.pick(family)
    keys = np.minimum(*rng.integers(low, 46, (2, 99)))
    manner = "held" if family is bank.LOW else "struck"
    stage.perform(instrument, random_scores.single_notes(rng, keys, 3.3), manner)
    if rng.random() < 0.4:
        chords = random_scores.harmony(rng, 0.8, 1.6)
        for centre in rng.uniform(45, 70, rng.integers(1, 4)):
            instrument, low, high = stage.pick(bank.WINDS | bank.BOWED)
            line = random_scores.line(rng, chords, low, high, centre)
            stage.perform(instrument, line, "held", rng.lognormal(-0.4, 0.4))


def _tones(stage: Stage) -> None:
    rng = stage.rng
    instrument = instruments.electronic(rng)
    stage.wetness *= rng.random() < 0.3
    manner = rng.choice(["steady", "steady", "steady", "held", "sung"])
    if rng.random() < 0.7:
        stage.tuning = 0
        low, high = [(20, 45), (20, 109), (20, 109), (96, 109)][rng.integers(4)]
        notes = list(random_scores.single_notes(rng, rng.uniform(low, high, 99), 4))
    else:
        line = random_scores.melody(rng, rng.uniform(45, 85), log_uniform(rng, 0.12, 0.6), 0.1)
        notes = slurred(rng, line, rng.random(), repeats=False)
    stage.perform(instrument, notes, manner)


def _mains_tones(stage: Stage) -> None:
    """Loud tones where hum would be: they are notes."""
    stage.tuning = stage.wetness = 0.0
    keys = 69 + 12 * np.log2(np.array([50, 50, 60, 60, 100, 120, 150, 180]) / 440)
    notes = random_scores.single_notes(stage.rng, keys, 6)
    stage.perform(instruments.electronic(stage.rng), notes, "steady")


def _one_voice(stage: Stage) -> None:
    """Close to the microphone, or across a room."""
    rng = stage.rng
    stage.hint = "voice"
    stage.wetness = rng.choice([0.03, 0.15, log_uniform(rng, 0.3, 1.6)], p=[0.3, 0.25, 0.45])
    stage.decay_s = log_uniform(rng, 0.2, 2.2)
    _into_a_hall(stage, 0.22)


def _speech(stage: Stage) -> None:
    _one_voice(stage)
    stage.wetness *= 0.4
    stage.perform(voice(stage.rng, spoken=True), random_scores.syllables(stage.rng), "spoken")


def recorded_voice(stage: Stage) -> None:
    _one_voice(stage)
    stage.play_recorded_voice(spoken=stage.rng.random() < 0.5, rest_s=(0.1, 1))


def sing(stage: Stage, line: Iterable[Note], singers: int = 1) -> None:
    """Have a generated voice sing a line, slurred and more or less out of tune."""
    rng = stage.rng
    error = rng.uniform(0, 0.3)  # an amateur misses by this much
    line = (replace(note, key=note.key + rng.normal(0, error)) for note in line)
    notes = slurred(rng, line, 0.7, repeats=True)
    stage.perform(voice(rng, spoken=False), notes, "sung", players=singers)


def _sing(stage: Stage) -> None:
    rng = stage.rng
    pace_s = log_uniform(rng, 0.17, 0.7) if rng.random() < 0.9 else 2
    sing(stage, random_scores.melody(rng, rng.uniform(45, 76), pace_s, 0.18))


def _singing(stage: Stage) -> None:
    _one_voice(stage)
    _sing(stage)


def _band(stage: Stage) -> None:
    rng = stage.rng
    chords = random_scores.harmony(rng, 0.5, 1.5)
    bass, low, high = stage.pick(bank.BASSES)
    stage.perform(bass, random_scores.line(rng, chords, low, high, rng.uniform(30, 42)), "struck")
    instrument, low, high = stage.pick(bank.PIANOS | bank.GUITARS)
    for centre in rng.uniform(52, 70, 3):
        stage.perform(instrument, random_scores.line(rng, chords, low, high, centre), "struck", 0.6)
    _sing(stage)


def _plucked_roots(stage: Stage, chords: random_scores.Harmony) -> None:
    """A bass that fades under held chords, which share many of its partials."""
    rng = stage.rng
    instrument = instruments.plucked_wave(rng) if rng.random() < 0.5 else stage.pick(bank.BASSES)[0]
    lowest = rng.integers(28, 38)
    notes = [
        Note(start, min(length, 3) - 0.03, lowest + (classes[0] - lowest) % 12)
        for start, length, classes in chords
    ]
    stage.perform(instrument, notes, rng.choice(["steady", "struck"]), log_uniform(rng, 0.8, 2.5))


def _organ(stage: Stage, shortest_s: float = 0.5, longest_s: float = 5) -> None:
    """Perfectly steady chords, which give none of the clues that living players do."""
    rng = stage.rng
    stage.wetness *= rng.random() < 0.2
    chords = random_scores.harmony(rng, shortest_s, longest_s)
    chords = [(start, min(length, _LONG_S - 2), classes) for start, length, classes in chords]
    notes = random_scores.voicings(rng, chords, rng.choice([0, 0, 0, 0.02, 0.15]))
    stage.perform(instruments.organ(rng), notes, rng.choice(["steady"] * 6 + ["held"]))
    if longest_s < _LONG_S and rng.random() < 0.22:
        _plucked_roots(stage, chords)


def _drone(stage: Stage) -> None:
    """A note or a chord that lasts half a minute."""
    rng = stage.rng
    stage.sound = np.zeros(_LONG_S * RATE)
    if rng.random() < 0.5:
        _organ(stage, _LONG_S, 2 * _LONG_S)
        return
    root = rng.uniform(36, 76)
    for step in [[0], [0], [0, 7], [0, 4, 7], [0, 7, 15]][rng.integers(5)]:
        note = Note(rng.uniform(0.1, 1), _LONG_S - 2, root + step)
        stage.perform(instruments.sustained(rng), [note], rng.choice(["steady", "held"]))


def _held_note(stage: Stage) -> None:
    """A long, plain note. The scene puts it under a fan, from whose whine it must be told."""
    rng = stage.rng
    stage.sound = np.zeros(21 * RATE)
    stage.wetness *= rng.random() < 0.4
    instrument = instruments.organ(rng) if rng.random() < 0.6 else instruments.sustained(rng)
    note = Note(rng.uniform(0.3, 4), 16, rng.uniform(40, 80))
    stage.perform(instrument, [note], rng.choice(["steady", "steady", "held"]))


KINDS: Kinds = {
    "ensemble": (14, _ensemble),
    "choir": (3.5, _choir),
    "piano": (22, _piano),
    "guitar": (10, _guitar),
    "lead": (2, _lead_guitar),
    "distorted": (2, _distorted),
    "line": (3.5, _line),
    "single": (11, _single_notes),
    "low": (3, _low_strings),
    "tone": (3.5, _tones),
    "mains": (1.5, _mains_tones),
    "speech": (6.5, _speech),
    "singing": (11, _singing),
    "band": (1.5, _band),
    "organ": (9, _organ),
    "drone": (1, _drone),
    "under a fan": (0.7, _held_note),
    "nothing": (8.6, None),
    "hum": (1.2, None),
}
"""How often each kind comes, and who plays in it."""
