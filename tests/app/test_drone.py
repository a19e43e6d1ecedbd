"""The drone, as a room and two sound cards' clocks return it, with and without a singer."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from rtpitch import analyze, find_notes
from rtpitch.tracking.cancelling.drone import DroneFilter
from tests.notes import note
from tests.rig import ROOT
from tests.signals import RATE, cents, hz, noise, tone

SECONDS = 5
TIMES = np.arange(SECONDS * RATE) / RATE
DRONE_HZ = float(hz(57))


def drone(clock_error=60e-6, sway=0.0):
    """`sway` is by how much each partial swells and fades, as when someone moves in the room."""
    sound = sum(
        size
        * (1 + sway * np.sin(4 * TIMES + 2 * k))
        * np.sin(2 * np.pi * k * DRONE_HZ * (1 + clock_error) * TIMES)
        for k, size in enumerate([0.07, 0.04, 0.025, 0.015, 0.008], 1)
    )
    echo = np.random.default_rng(1).normal(size=RATE // 3) * np.exp(-18 * TIMES[: RATE // 3])
    return fftconvolve(sound * (TIMES > 0.3), np.r_[1, 0.012 * echo])[: len(TIMES)]


def singer(f0, waver_cents=3):
    """From 2 s to 4.5 s, about as loud as the drone."""
    steps = np.random.default_rng(2).normal(size=26) * waver_cents
    curve = f0 * 2 ** (np.interp(TIMES[: 5 * RATE // 2], np.arange(26) / 10, steps) / 1200)
    return np.pad(tone(curve, 2.5, level=0.07), (2 * RATE, RATE // 2))


def notes_left(sound):
    remover = DroneFilter(RATE, DRONE_HZ)
    blocks = np.array_split((sound + noise(SECONDS, level=3e-5)).astype(np.float32), 437)
    return find_notes(analyze(np.concatenate([remover.process(block) for block in blocks]), RATE))


def assert_only_the_singer(notes, f0, seconds):
    lengths = [note.end - note.start for note in notes]
    off = [cents(note.hz, f0) for note in notes]
    assert sum(lengths) == pytest.approx(seconds, abs=0.2)
    assert np.average(off, weights=lengths) == pytest.approx(0, abs=3)
    assert max(np.abs(off)) < 50


@pytest.mark.parametrize(
    "how", [{"clock_error": 0}, {"clock_error": 150e-6}, {"sway": 0.2}], ids=str
)
def test_the_drone_alone_is_no_note(how):
    assert notes_left(drone(**how)) == []


@pytest.mark.parametrize(
    ("semitones", "waver_cents"), [(0, 3), (0, 0), (-0.12, 3), (12, 3), (-12, 3), (7, 3), (1, 3)]
)
def test_a_singer_is_heard_over_it_at_their_own_pitch(semitones, waver_cents):
    f0 = DRONE_HZ * 2 ** (semitones / 12)
    assert_only_the_singer(notes_left(drone() + singer(f0, waver_cents)), f0, 2.5)


def test_a_drone_in_headphones_takes_nothing_from_the_singer():
    assert_only_the_singer(notes_left(singer(DRONE_HZ)), DRONE_HZ, 2.5)


def test_through_a_real_speaker_and_microphone(server, tmp_path):
    server.run("pactl", "set-default-sink", "mic")
    sung_hz = DRONE_HZ * 2 ** (-0.1 / 12)
    soundfile.write(tmp_path / "sung.wav", 2 * singer(sung_hz)[2 * RATE :], RATE)
    command = [sys.executable, ROOT / "tests/app/droning.py", tmp_path / "sung.wav"]
    env = os.environ | server.env | {"PYTHONPATH": str(ROOT)}
    level, heard = json.loads(subprocess.check_output(command, env=env, timeout=120))
    assert level > 0.1  # the drone did reach the microphone
    assert all(start_s > 0 for start_s, *_ in heard)
    assert_only_the_singer(
        [note(0, seconds, 69 + cents(f, 440) / 100) for _, seconds, f in heard], sung_hz, 2.5
    )
