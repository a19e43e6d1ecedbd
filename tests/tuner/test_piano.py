import csv
import io
from functools import cache

import numpy as np
import pytest

from rtpitch import TEMPERAMENTS, Tuner, TunerSettings, TuningSystem
from rtpitch.tuner.piano.piano import Piano
from tests.signals import RATE, cents, hz, noise, string, tone
from tests.tuner.pianos import PIANOS, stiffness, struck
from tests.tuner.test_certainty import readings
from tests.tuner.test_tuner import GUITAR, updates

SAMPLED = (*range(21, 84, 5), 84)


def heard(name, keys, piano=None):
    piano = piano or Piano()
    updates(np.concatenate([struck(key, piano=name, seconds=1) for key in keys]), piano=piano)
    return piano


@cache
def learned(name):
    return heard(name, SAMPLED)


@pytest.mark.parametrize("name", PIANOS)
def test_stiffness_is_found_from_a0_to_c6(name):
    piano = learned(name)
    assert piano.measured == pytest.approx({key: stiffness(name, key) for key in SAMPLED}, rel=0.02)
    curve = [piano.stiffness(key) / stiffness(name, key) for key in range(21, 85)]
    assert np.percentile(abs(np.array(curve) - 1), 90) < 0.1


def test_a_stiffer_piano_is_stretched_more():
    low, middle, high = np.array(
        [[learned(name).stretch_cents(key) for name in PIANOS] for key in (21, 69, 108)]
    )
    assert 0 > low[0] > low[1] > low[2] and 0 < high[0] < high[1] < high[2] and not middle.any()


@pytest.mark.parametrize("name", PIANOS)
def test_the_octaves_beat_less_than_in_equal_temperament(name):
    def sharp(key, k):
        b = stiffness(name, key)
        return 600 * np.log2((1 + b * k * k) / (1 + b))

    piano = learned(name)
    for key, k in (28, 4), (40, 3), (57, 2), (76, 1), (88, 1):  # the octave that a tuner listens to
        beatless = sharp(key, 2 * k) - sharp(key + 12, k)
        width = piano.stretch_cents(key + 12) - piano.stretch_cents(key)
        assert abs(width - beatless) < 0.6 * beatless + 0.5


def test_five_notes_give_the_middle_of_the_curve():
    few = heard("spinet", (33, 45, 57, 69, 81))
    for key in range(48, 85):
        assert few.stretch_cents(key) == pytest.approx(learned("spinet").stretch_cents(key), abs=1)


def test_cents_are_from_the_stretched_target_on_any_pitch_and_temperament():
    system = TuningSystem(a4=415, temperament=TEMPERAMENTS["vallotti"])
    piano = Piano()
    sound = struck(101, cents(system.target(101).hz, hz(101)) + 20)
    last = [r for r in readings(updates(sound, piano=piano, system=system)) if r.certain][-1]
    assert last.target.name == "F7" and piano.stretch_cents(101) > 15
    assert last.cents == pytest.approx(20 - piano.stretch_cents(101), abs=0.3)


def test_stretch_scales_the_curve_and_a_lock_holds_it():
    piano = Piano(stretch=0.5)
    assert piano.stretch_cents(108) == pytest.approx(Piano().stretch_cents(108) / 2)
    piano.locked = True
    before = piano.targets(TuningSystem())
    assert heard("spinet", [28, 76], piano).targets(TuningSystem()) == before
    with pytest.raises(ValueError, match="locked"):
        piano.stretch = 1
    piano.locked = False
    assert piano.stretch_cents(21) < 1.5 * cents(before[0].hz, hz(21)) < 0


@pytest.mark.parametrize("key", range(21, 109, 3))
def test_a_locked_key_is_read_a_semitone_off(key):
    piano = Piano() if key % 2 or key == 108 else None
    piano_name = list(PIANOS)[key // 3 % 3]
    off = -100 if key % 4 == 1 else 100
    off += piano.stretch_cents(key) if piano else 0
    found = readings(updates(struck(key, off, piano_name, 0.8), piano=piano, key=key))
    certain = [r for r in found if r.certain]
    assert len(certain) >= 3 and {r.target.name for r in found} == {TuningSystem().key_name(key)}
    assert max(abs(cents(r.hz, hz(key + off / 100))) for r in certain) < 1


@pytest.mark.parametrize("piano", [None, Piano()])
@pytest.mark.parametrize("played", [40, 45, 52])
def test_a_lower_notes_partial_is_not_taken_for_the_locked_one(played, piano):
    found = readings(updates(struck(played), key=64, piano=piano))
    assert found and {r.heard.name for r in found} == {TuningSystem().key_name(played)}


def test_a_key_is_read_while_another_rings():
    sound = struck(45, seconds=3)
    second = struck(57, 9, seconds=1.5)
    sound[-len(second) :] += 0.5 * second
    found = readings(updates(sound, piano=Piano(stretch=0)), 2.2, 3)
    assert {r.target.name for r in found} == {"A3"}
    assert [r.cents for r in found] == pytest.approx([9] * len(found), abs=1)


def test_knocks_and_other_instruments_teach_it_nothing():
    knocks = noise(2, 1, level=0.2) * np.exp(-(np.arange(2 * RATE) / RATE % 0.5) / 0.03)
    piano = Piano()
    assert not any(r.certain for r in readings(updates(knocks, piano=piano)))
    updates(np.r_[tone(220, 1.5), string(330, 1.5, stiffness=1e-5)], piano=piano)
    assert piano.measured == {}


def test_the_table():
    piano = Piano(stretch=0)
    tuner = Tuner(RATE, settings=TunerSettings(piano=piano))
    for key, off in (60, 0.5), (64, -8):
        tuner.process(struck(key, off))
    rows = {row["note"]: row for row in csv.DictReader(io.StringIO(piano.table()))}
    assert len(rows) == 88 and [name for name, row in rows.items() if row["done"] == "yes"] == [
        "C4"
    ]
    assert float(rows["E4"]["read_cents"]) == pytest.approx(-8, abs=0.2)
    assert float(rows["E4"]["measured_stiffness"]) == pytest.approx(stiffness("upright", 64), 0.02)
    assert (rows["A4"]["target_hz"], rows["A4"]["read_hz"]) == ("440.0000", "")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: TunerSettings(piano=Piano(), tuning=GUITAR), "piano cannot"),
        (lambda: TunerSettings(key=12), "A0 to C8"),
        (lambda: TunerSettings(key=40, tuning=GUITAR, string=0), "not to both"),
        (lambda: TunerSettings(reference_hz=float("nan")), "above 0"),
        (lambda: Piano(stretch=3), "from 0 to 2"),
        (lambda: Piano().stiffness(1), "21 to 108"),
    ],
)
def test_mistakes(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
