"""The tuner through a small microphone, beside other sounds, and over repeated plucks."""

from dataclasses import replace

import numpy as np
import pytest

from rtpitch import INSTRUMENTS, Piano, Tracker, TunerSettings, Tuning
from rtpitch.music.instruments import has_single_strings
from rtpitch.tuner.tuner import TUNER_TRACKING, TunerStage
from tests.signals import RATE, cents, hz, noise, silence, string, tone, with_noise
from tests.tuner.pianos import struck
from tests.tuner.test_certainty import readings
from tests.tuner.test_tuner import GUITAR, updates

TIMES = np.arange(2 * RATE) / RATE


def modes(*partials):
    """Decaying sinusoids, each given as its hertz, its size and its life in seconds."""
    return sum(
        0.1 * size * np.exp(-TIMES / life_s) * np.sin(2 * np.pi * f * TIMES + f)
        for f, size, life_s in partials
    )


def assert_reads(found, true_hz, within, certain_share=0.9):
    errors = [abs(cents(r.hz, true_hz)) for r in found if r.certain]
    assert len(errors) >= certain_share * len(found) > 0 and max(errors) < within


@pytest.mark.parametrize("sizes", [[1], [1, 0.7, 0.5, 0.4, 0.3, 0.2]], ids=["sine", "buzz"])
@pytest.mark.parametrize(("key", "mains_hz"), [(36, 60), (31, 50), (33, 60), (43, 50), (47, 60)])
def test_hum_does_not_take_the_needle(key, mains_hz, sizes):
    sound = np.r_[silence(0.5), string(hz(key), 2, first=0.01, life_s=3)]
    hum = tone(mains_hz, 2.5, sizes)
    hum *= 0.05 * sound[RATE:].std() / hum.std()
    assert_reads(readings(updates(with_noise(sound + hum, 50)), 1.4, 2.4), hz(key), 1)


@pytest.mark.parametrize("off_cents", [-13, 13])
@pytest.mark.parametrize("order", range(1, 7))
def test_a_resonance_near_any_one_partial_does_not_take_the_needle(order, off_cents):
    sizes = [0.3, 1, 0.35, 0.1, 0.06, 0.06]
    partials = [(196 * k, size, 2) for k, size in enumerate(sizes, 1)]
    resonance = 196 * order * 2 ** (off_cents / 1200), 10 * sizes[order - 1], 0.5
    found = updates(with_noise(modes(*partials, resonance), 50), tuning=GUITAR)
    assert_reads(readings(found, 0.5, 1.5), 196, 0.5, certain_share=0.7)


def test_the_strobe_turns_with_the_string_and_not_with_the_hum():
    sound = string(hz(36), 2, first=0, life_s=3) + tone(60, 2, [0.1])
    phases = [r.phase for r in readings(updates(with_noise(sound, 50)), 1, 1.9)]
    assert len(phases) > 15 and np.ptp(np.unwrap(phases, period=1)) < 0.02


@pytest.mark.parametrize(
    "overtones",
    [
        [],
        [(2.76, 0.5), (5.4, 0.3)],
        [(3.97, 0.4), (9.9, 0.1)],
        [(6.27, 0.3)],
        [(2, 0.1), (3, 0.03)],
    ],
    ids=["sine", "bar", "marimba", "tine", "flute"],
)
def test_a_sound_with_few_partials_is_read_by_its_first(overtones):
    sound = modes((441, 1, 2), *((441 * ratio, size, 0.5) for ratio, size in overtones))
    assert_reads(readings(updates(with_noise(sound, 50)), 1, 1.9), 441, 0.01)


def test_partials_that_disagree_are_never_certain():
    offsets = [0, 14, -12, 25, -24, 7, -33, 38]
    sound = modes(*((196 * k * 2 ** (off / 1200), 1, 2) for k, off in enumerate(offsets, 1)))
    found = readings(updates(with_noise(sound, 50)))
    assert found and not any(r.certain for r in found)


def plucks(keys, second_string=None):
    """One every 0.7 s, each of which stops the last."""

    def pluck(key, seed):
        sound = string(hz(key), 0.7, life_s=0.8, seed=seed)
        if second_string is not None:
            sound += 0.8 * string(hz(key + second_string), 0.7, life_s=0.8, seed=99 + seed)
        return sound

    return with_noise(np.concatenate([pluck(key, i) for i, key in enumerate(keys)]), 45)


@pytest.mark.parametrize(("key", "instrument"), [(28, "double-bass"), (55, "guitar"), (40, None)])
def test_a_string_that_is_plucked_again_and_again_stays_certain(key, instrument):
    found = updates(plucks([key] * 5), tuning=INSTRUMENTS.get(instrument))
    assert_reads(readings(found, 1.4), hz(key), 0.5)


@pytest.mark.parametrize("turn", [-0.04, 0.04, 0.2])
def test_a_turn_of_the_peg_between_plucks_starts_afresh(turn):
    found = updates(plucks([45, 45, 45 + turn, 45 + turn]), tuning=GUITAR)
    assert_reads(readings(found, 1.4 + 0.22), hz(45 + turn), 0.5, certain_share=0.8)


@pytest.mark.parametrize("instrument", ["mandolin", "guitar-12", "guitar", None])
def test_a_unison_is_caught_at_every_pluck(instrument):
    found = readings(updates(plucks([55] * 4, 0.06), tuning=INSTRUMENTS.get(instrument)), 0.6)
    assert not any(r.certain and abs(r.cents) <= 1.5 for r in found)
    assert np.mean([bool(r.beat_hz) for r in found]) > 0.8


def test_only_an_instrument_with_courses_waits_for_a_unison():
    def first_certain_s(**settings):
        found = updates(with_noise(string(hz(28), 1), 40), **settings)
        return next(u.time for u in found if u.readings and u.readings[0].certain)

    assert first_certain_s(tuning=INSTRUMENTS["bass"]) < 0.45 < first_certain_s()
    assert has_single_strings(Tuning("Mine", GUITAR.strings))
    assert not has_single_strings(Tuning("Mine", INSTRUMENTS["violin"].strings))  # or a mandolin


@pytest.mark.parametrize("error", [1 / 2, 2, 3])
@pytest.mark.parametrize("key", [33, 52])
def test_the_trackers_wrong_octave_is_put_right(key, error):
    sound = with_noise(np.r_[silence(0.3), string(hz(key), 1.2, first=0.1)], 45).astype(np.float32)
    frames = [
        replace(frame, pitches=tuple(replace(p, hz=error * hz(key)) for p in frame.pitches[:1]))
        for frame in Tracker(RATE, settings=TUNER_TRACKING).process(sound)
    ]
    found = TunerStage(RATE, TunerSettings()).hear(0, sound, frames)
    assert_reads(readings(found), hz(key), 1, certain_share=0.3)


@pytest.mark.parametrize(("key", "instrument"), [(53, "cello"), (41, "cello"), (48, "guitar")])
def test_one_wrong_note_is_no_strum(key, instrument):
    tuning = INSTRUMENTS[instrument]
    in_sympathy = sum(string(hz(open_key), 2, seed=open_key) for open_key, _ in tuning.strings)
    sound = with_noise(string(hz(key), 2) + 0.03 * in_sympathy, 60)
    assert not any(r.certain for r in readings(updates(sound, mode="strum", tuning=tuning)))


@pytest.mark.parametrize("key", [99, 102, 105, 107])
def test_a_top_key_is_told_from_the_knock_of_its_hammer(key):
    """The soundboard rings briefly, near the octave below and near a far lower note."""
    knock = modes((hz(key - 12.1), 0.3, 0.03), (388, 2, 0.04)) + noise(2, 1) * np.exp(-TIMES / 0.04)
    sound = struck(key, seconds=2, strings=(-6, 0, 9))
    sound[-len(knock) :] += knock
    piano = Piano(stretch=0)
    found = readings(updates(sound, piano=piano))
    assert found and {r.target for r in found} == {piano.targets(TunerSettings().system)[key - 21]}


def test_a_pitch_between_two_keys_is_certain_only_under_a_lock():
    sound = struck(69, 48, seconds=1)
    assert not any(r.certain for r in readings(updates(sound, piano=Piano())))
    assert any(r.certain for r in readings(updates(sound, piano=Piano(), key=69)))


@pytest.mark.parametrize("piano", [None, Piano()], ids=["chromatic", "piano"])
def test_hum_by_itself_is_never_certain(piano):
    hum = tone(50, 2, [0, 1, 0, 0.5, 0, 0.3], level=0.01) + noise(2, level=1e-4)
    assert not any(r.certain for r in readings(updates(hum, piano=piano)))
    assert any(r.certain for r in readings(updates(20 * hum, piano=piano)))  # as a test tone is


@pytest.mark.parametrize("keys", [(57, 64), (48, 52, 55), (60, 65), (45, 52, 61)], ids=str)
def test_partials_that_a_tempered_chord_nearly_shares_do_not_pull_its_notes(keys):
    sound = sum(tone(hz(key), 1.5, seed=key) for key in keys)
    found = readings(updates(with_noise(sound, 50), mode="chord"), 0.7, 1.4)
    assert all(r.certain for r in found) and len(found) == 8 * len(keys)
    assert [r.cents for r in found] == pytest.approx([0] * len(found), abs=0.1)


def test_a_doubled_root_whose_partials_are_all_shared_is_read_within_the_tolerance():
    sound = sum(tone(hz(key), 1.5, seed=key) for key in (48, 55, 60, 64))
    found = readings(updates(with_noise(sound, 50), mode="chord"), 0.5, 1.4)
    assert len(found) == 40 and max(abs(r.cents) for r in found if r.certain) < 1.5


def test_a_beat_is_forgotten_once_the_second_string_is_muted():
    found = updates(np.r_[plucks([69] * 2, 0.02), plucks([69.01] * 3)])
    assert all(r.beat_hz for r in readings(found, 0.6, 1.35))
    assert_reads(readings(found, 2.1), hz(69.01), 0.5)
