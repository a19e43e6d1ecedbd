"""Finding beats and bars, correcting them, and reading lists of them."""

from dataclasses import replace

import mir_eval
import numpy as np
import pytest

from rtpitch import RtpitchError, analyze
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm.beat_file import read_beat_list
from rtpitch.music.rhythm.beats import Beats, CorrectedBeats
from rtpitch.music.rhythm.corrections import BeatCorrector, beats_from_taps
from rtpitch.music.rhythm.finder import attacks_of, find_beats, make_bars
from rtpitch.music.rhythm.metre import Metre
from tests.music.notation.pieces import dance, perform
from tests.notes import note
from tests.signals import RATE, tone


def f_measure(true, found):
    return mir_eval.beat.f_measure(np.array(true), np.array(found))


def downbeats(beats):
    return np.array(beats.times)[np.array(beats.places) == 1]


def later(notes, seconds):
    return [replace(each, start=each.start + seconds, end=each.end + seconds) for each in notes]


@pytest.mark.parametrize(
    ("metre", "division", "tempo"),
    [(Metre(3, 4), 2, 110), (Metre(4, 4), 2, 96), (Metre(6, 8), 3, 66)],
)
def test_beats_follow_rubato_with_the_metre_and_the_upbeat(metre, division, tempo):
    notes, true = perform(dance(metre.beats, 16, division), tempo, metre)
    found = find_beats(notes)
    assert f_measure(true.times, found.times) > 0.97
    assert found.metre == metre and found.places[:2] == (metre.beats, 1)
    assert f_measure(downbeats(true), downbeats(found)) > 0.95
    assert found.tempo == pytest.approx(tempo, rel=0.03)


def test_a_fermata_is_one_beat():
    notes, true = perform(dance(4, 8), 96, Metre(4), rubato=0.03)
    cut_s = true.times[17] - 0.05
    held = [each for each in notes if each.start < cut_s]
    found = find_beats(held + later([each for each in notes if each.start > cut_s], 1.6))
    times = np.array(true.times)
    assert f_measure(times + 1.6 * (times > cut_s), found.times) > 0.97
    assert set(np.diff(np.flatnonzero(np.array(found.places) == 1))) == {4}


def test_two_pieces_keep_their_own_tempi():
    slow, first = perform(dance(3, 32), 84)
    fast, second = perform(dance(3, 48), 126, start_s=first.times[-1] + 8)
    assert f_measure(first.times + second.times, find_beats(slow + fast).times) > 0.97


@pytest.mark.parametrize("given", [55, 200])
def test_a_rough_tempo_settles_half_or_double(given):
    notes, _ = perform(dance(4), 104, Metre(4))
    assert find_beats(notes, tempo=given).tempo == pytest.approx(52 if given < 100 else 208, 0.04)


def test_drums_alone_have_a_beat():
    rng = np.random.default_rng(0)
    sound = np.zeros(12 * RATE)
    t = np.arange(RATE // 5) / RATE
    for eighth in range(44):
        hit = 0.02 * np.diff(rng.normal(size=len(t) + 1)) * np.exp(-t / 0.02)
        if eighth % 4 == 0:
            hit += 0.4 * np.sin(2 * np.pi * 60 * t) * np.exp(-t / 0.03)
        if eighth % 2 == 0:
            hit += (0.05 + 0.05 * (eighth % 4)) * rng.normal(size=len(t)) * np.exp(-t / 0.04)
        sound[round((0.4 + eighth / 4) * RATE) :][: len(t)] += hit
    found = find_beats(analyze(sound, RATE))
    assert f_measure(0.4 + np.arange(22) / 2, found.times) > 0.95


def test_silence_a_drone_and_syllables_have_no_beat():
    assert find_beats([]) is None
    assert find_beats(analyze(tone(110, 5), RATE)) is None
    rng = np.random.default_rng(1)
    starts = np.cumsum(0.15 + rng.gamma(1.5, 0.12, 60))
    syllables = [note(s, s + rng.uniform(0.06, 0.15), rng.normal(50, 2)) for s in starts]
    assert find_beats([replace(each, confidence=0.8) for each in syllables]) is None


@pytest.fixture(scope="module")
def piece():
    notes, true = perform(dance(4), 96, Metre(4))
    return true, attacks_of(Performance.of(notes))


def test_doubling_and_halving(piece):
    true, attacks = piece
    doubled = BeatCorrector(CorrectedBeats(true), attacks).doubled()
    assert doubled.beats.times[::2] == true.times
    assert BeatCorrector(doubled, attacks).halved().beats.times == true.times
    assert BeatCorrector(CorrectedBeats(true), attacks).halved().beats.times == true.times[1::2]


def test_the_bars_follow_a_downbeat_and_keep_it_in_a_new_metre(piece):
    true, attacks = piece
    moved = BeatCorrector(CorrectedBeats(true), attacks).with_downbeat(true.times[10] + 0.1)
    assert moved.beats.places[:11] == (3, 4, 1, 2) * 2 + (3, 4, 1)
    moved = BeatCorrector(moved, attacks).with_downbeat(
        true.times[11]
    )  # a second thought replaces the first
    assert moved.beats.places[7:12] == (1, 2, 3, 4, 1)
    assert BeatCorrector(moved, attacks).in_metre(Metre(3)).beats.places[8:15] == (
        1,
        2,
        3,
        1,
        2,
        3,
        1,
    )
    short = BeatCorrector(moved, attacks).with_downbeat(true.times[17])
    assert short.beats.places[15:22] == (1, 2, 1, 2, 3, 4, 1)


def test_a_nudged_beat_moves_alone_and_a_dragged_one_takes_the_rest(piece):
    true, attacks = piece
    nudged = BeatCorrector(CorrectedBeats(true), attacks).moved(5, true.times[5] + 0.04).beats
    assert np.flatnonzero(np.subtract(nudged.times, true.times)).tolist() == [5]
    slipped = Beats(np.r_[true.times[:20], true.time(np.arange(20, 65) - 0.5)], true.places)
    mended = BeatCorrector(CorrectedBeats(slipped), attacks).moved(20, true.times[20]).beats
    assert mended.times[:21] == true.times[:21] and f_measure(true.times, mended.times) > 0.98


@pytest.mark.parametrize("wrong", [np.arange(0, 64, 1.5), np.arange(0.5, 64), np.arange(0, 65, 2)])
def test_a_few_taps_set_the_rest(piece, wrong):
    true, attacks = piece
    before = Beats(true.time(wrong), np.arange(len(wrong)) % 4 + 1)
    taps = np.array(true.times[:5]) + np.array([0.03, -0.02, 0.05, 0.04, 0])
    assert (
        f_measure(
            true.times, BeatCorrector(CorrectedBeats(before), attacks).tapped(taps).beats.times
        )
        > 0.97
    )
    with pytest.raises(ValueError, match="at least 3"):
        BeatCorrector(CorrectedBeats(before), attacks).tapped(taps[:2])


@pytest.mark.parametrize("step", [1, 1.18, 2])
def test_taps_leave_the_beats_that_were_placed_elsewhere(piece, step):
    true, attacks = piece
    placed = BeatCorrector(CorrectedBeats(true), attacks).moved(8, true.times[8] + 0.03)
    tapped = BeatCorrector(placed, attacks).tapped(true.time(31 + step * np.arange(5)))
    assert tapped.beats.times[:9] == placed.beats.times[:9] and len(tapped.pins) == 6


def test_taps_give_a_drone_a_beat_that_can_be_corrected():
    attacks = attacks_of(Performance.of([note(0, 10, 40)]))
    tapped = beats_from_taps([2.25, 2.75, 3.25], attacks, 10)
    assert tapped.beats.times == pytest.approx(np.arange(0.25, 10, 0.5))
    assert BeatCorrector(tapped, attacks).moved(8, 4.45).beats.times[8:10] == pytest.approx(
        [4.45, 4.95]
    )
    assert BeatCorrector(tapped, attacks).tapped([5, 6, 7]).beats.times[-4:] == pytest.approx(
        [6, 7, 8, 9]
    )


@pytest.mark.parametrize(
    ("size", "metre", "expected", "step"),
    [(4, None, "4/4", 1), (6, None, "6/8", 3), (4, Metre(2, 2), "2/2", 2), (4, Metre(3), "3/4", 1)],
)
def test_given_places_decide_the_metre(size, metre, expected, step):
    times = np.arange(24) / 2
    beats = make_bars(Performance(), times, (np.arange(24) % size + 1).tolist(), metre)
    assert (str(beats.metre), beats.times, beats.places[0]) == (expected, tuple(times[::step]), 1)


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("0.5\t4\n1.0\t1\n1.55\t2\n", (4, 1, 2)),
        ("\ufefftime,beat\r\n0.5,4\r\n1,1\r\n\r\n1.55,2", (4, 1, 2)),
        ("0,5;4\n1,0;1\n1,55;2\n", (4, 1, 2)),
        ("0.500\t0.500\t4\n1.000\t1.000\t1\n1.550\t1.550\t2\n", (4, 1, 2)),
        ("# tapped\n0.5\n1\n1.55\n", None),
        ("0,5\n1\n1,55\n", None),
    ],
)
def test_lists_of_beats_as_programs_save_them(tmp_path, text, places):
    (tmp_path / "beats").write_bytes(text.encode())
    assert read_beat_list(tmp_path / "beats") == ((0.5, 1.0, 1.55), places)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n0.5\n", "line 2: each beat must come"),
        ("1\t1\n2\t3\n", "line 2: place 3 cannot follow"),
        ("1\t0\n2\t1\n", "line 1: '0' is not a place"),
        ("n/a\t1\n1\t2\n2\t3\n", "line 1: 'n/a' is not a time"),
        ("1\nnan\n", "line 2: 'nan' is not a time"),
        ("1\t1\n2\n", "line 2: either every beat"),
        ("500\n1000\n", "in seconds"),
        ("", "at least two beats"),
    ],
)
def test_a_bad_list_of_beats_names_its_fault(tmp_path, text, cause):
    (tmp_path / "beats").write_text(text)
    with pytest.raises(RtpitchError, match=cause):
        read_beat_list(tmp_path / "beats")
