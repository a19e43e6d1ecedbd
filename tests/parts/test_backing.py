"""What a player hears, and whether it is recognised when it comes back through the microphone."""

from itertools import islice
from math import inf

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve, resample_poly

import rtpitch
from rtpitch.app.parts.bars import ChosenBars, RunOptions
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.backing import metronome
from rtpitch.audio.playback.demo import demo_piece
from rtpitch.audio.playback.leak import LeakDetector
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules
from rtpitch.music.parts.piece import Part, PartBar, PartNote, Piece
from tests import rig, signals

RATE = 48_000


@pytest.fixture(autouse=True)
def same_noise(monkeypatch):
    make = np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda seed=0: make(seed))


def mono(steps):
    return np.concatenate([step.samples[:, 0] for step in steps])


def in_a_room(sound, reverberation_s):
    t = np.arange(round(max(reverberation_s, 0.001) * RATE)) / RATE
    response = 0.03 * signals.noise(len(t) / RATE, rate=RATE, level=1, seed=5) * 1e-3 ** (t / t[-1])
    response[0] = 1
    return fftconvolve(sound, response)[: len(sound)]


def click_times(sound):
    loud = np.flatnonzero(np.abs(sound) > 0.03)
    return loud[np.diff(loud, prepend=-RATE) > RATE / 10] / RATE


@pytest.mark.parametrize(("tempo", "reverberation_s"), [(47, 0), (133, 0.5), (280, 1.5)])
def test_the_metronome_keeps_time_and_is_never_a_note(tempo, reverberation_s):
    sound = mono(islice(metronome(tempo, 3).steps(), 60))
    times = click_times(sound)
    assert len(times) > 3
    assert times == pytest.approx(np.arange(len(times)) * 60 / tempo, abs=0.001)
    assert not rtpitch.find_notes(rtpitch.analyze(in_a_room(sound, reverberation_s), RATE))


def test_a_count_in_leads_into_an_upbeat_at_the_chosen_speed():
    bars = PartBar("0", 0, 0.5, (0,), 3), PartBar("1", 0.5, 2, (0.5, 1, 1.5), 3)
    piece = Piece("", (Part("", (PartNote(0, 2, 60),)),), bars)
    chosen = ChosenBars(PartChoice(piece), RunOptions((0, 1), speed=0.5), MarkingRules(), None)
    clicks = chosen.backing(-chosen.count_in_s, chosen.length_s).clicks
    assert chosen.count_in_s == 5 and chosen.notes == {0: (0, 4, 60, "")}
    assert clicks == [(second, second % 3 == 0) for second in range(9)]


def test_only_a_singer_is_given_the_starting_note():
    soprano, alto = (accompanied(PartChoice(demo_piece(), index, -1))[0] for index in (0, 1))
    frames = rtpitch.analyze(mono(soprano.starting_note().steps()), RATE)
    assert signals.keys(frames[80]) == [75] and alto.starting_note() is None


def accompanied(choice, spool=None, **options):
    options = RunOptions(**{"bars": (0, 1), "metronome": False, "play_along": True} | options)
    bars = ChosenBars(choice, options, MarkingRules(), spool)
    return bars, bars.backing(-bars.count_in_s, bars.length_s)


def test_the_other_parts_play_along_in_the_shifted_key():
    bars, backing = accompanied(PartChoice(demo_piece(), 1, shift=2))
    frames = rtpitch.analyze(mono(backing.steps()), RATE)
    assert signals.keys(frames[round(100 * (bars.count_in_s + 0.7))]) == [50, 78]


def test_a_recording_plays_along_slower_and_shifted(tmp_path):
    sound = np.concatenate([signals.tone(signals.hz(key), 1) for key in (55, 57, 60, 64)])
    soundfile.write(tmp_path / "a.flac", sound, signals.RATE)
    spool = Spool(tmp_path / "a.flac", None)
    rig.wait_until(lambda: spool.done)
    piece = Piece("", (Part("", (PartNote(2, 3, 60),)),), (PartBar("2", 2, 4, (2, 3), 2),))
    bars, backing = accompanied(PartChoice(piece, shift=-14), spool, bars=(0, 0), speed=0.5)
    frames = rtpitch.analyze(mono(backing.steps()), RATE)
    spool.close()
    heard = [
        signals.keys(frames[round(100 * (bars.count_in_s + t))]) for t in (-0.2, 0.2, 1.8, 2.2)
    ]
    assert heard == [[], [58], [58], [62]]


def listen(backing, microphone, rate=16_000):
    """The detector, and when it first found a leak. `microphone` makes the input from our sound."""
    detector, steps, found = LeakDetector(), list(backing.steps()), inf
    heard = resample_poly(microphone(mono(steps)), rate, RATE).astype(np.float32)
    sent, size = detector.tap(iter(steps), lambda: 0.0), rate // 10
    for at in range(0, len(heard) - size, size):
        next(sent, None)
        detector.hear(heard[at : at + size], rate, (at + size) / rate)
        found = min(found, detector.found_at) if detector.found_at > 0 else found
    return detector, found


def singer(sound):
    tune = [signals.sung(key, 30, 5.5, 1.4) for key in (67, 64, 60, 55, 67, 64, 60)]
    return np.resize(resample_poly(np.concatenate(tune), RATE, signals.RATE), len(sound))


@pytest.mark.parametrize(("reverberation_s", "gain"), [(0, 1), (0.4, 0.01), (1.5, 0.1)])
def test_a_leak_is_found_within_the_count_in_even_under_a_singer(reverberation_s, gain):
    bars, backing = accompanied(PartChoice(demo_piece()))

    def microphone(sound):
        late = np.pad(in_a_room(sound, reverberation_s), (round(0.2 * RATE), 0))[: len(sound)]
        hiss = signals.noise(len(sound) / RATE, 1, RATE, 1e-4, seed=3)
        return gain * late + hiss + 0.3 * singer(sound)

    detector, found_s = listen(backing, microphone)
    assert found_s < bars.count_in_s
    if not reverberation_s:
        assert detector.delay_s == pytest.approx(0.2, abs=0.001)


def test_headphones_are_no_leak_whatever_is_played():
    _, backing = accompanied(PartChoice(demo_piece()), metronome=True)

    def in_unison(sound):
        played = np.zeros(len(sound))
        for start, end, hz in backing.tones:
            tone = signals.tone(hz, end - start, rate=RATE)[: len(sound) - round(start * RATE)]
            played[round(start * RATE) :][: len(tone)] += tone
        return played

    for microphone in np.zeros_like, singer, in_unison:
        assert listen(backing, microphone, 44_100)[1] == inf
