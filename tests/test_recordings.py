"""Accuracy on a quick subset of the labelled recordings, where RTPITCH_RECORDINGS names them."""

import os
from pathlib import Path

import numpy as np
import pytest

import rtpitch
from benchmarks import scoring
from benchmarks.strums import strums

FOLDER = Path(os.environ.get("RTPITCH_RECORDINGS", ""))
pytestmark = pytest.mark.skipif(not (FOLDER / "quartet").is_dir(), reason="no recordings")

# For each kind: take every nth file, and expect at least this, which is a little under its score.
FLOORS = {
    "quartet": (5, 0.925),
    "duo": (5, 0.926),
    "solo": (5, 0.929),
    "piano": (4, 0.670),
    "guitar": (1, 0.88),
    "singing": (1, 0.952),
    "speech": (1, 0.754),
    "notes": (3, 0.975),
    "choir": (1, 0.885),
    "lead": (1, 0.88),
    "voices": (1, 0.925),
    "noisy": (1, 0.85),
    "instruments": (1, 0.955),
    "noise": (1, 0.994),
    "ringing": (1, 0.865),
}
NOTE_FLOORS = {"piano": 0.81, "guitar": 0.83, "quartet": 0.88, "lead": 0.8, "singing": 0.76}


_JUST_SHORT = pytest.mark.xfail(strict=True, reason="the shipped weights score 0.8847")


@pytest.mark.parametrize(
    ("kind", "every", "floor"),
    [
        *((kind, *each) for kind, each in FLOORS.items()),
        pytest.param("guitar", 1, 0.885, marks=_JUST_SHORT),
    ],
)
def test_accuracy_has_not_fallen(kind, every, floor):
    paths = scoring.files(FOLDER, kind)[::every]
    assert np.mean([scoring.score(p, scoring.estimate(rtpitch.analyze(p))) for p in paths]) >= floor


@pytest.mark.parametrize("kind", NOTE_FLOORS)
def test_the_notes_have_not_got_worse(kind):
    scores = [
        scoring.note_score(path, scoring.note_rows(rtpitch.find_notes(rtpitch.analyze(path))))
        for path in scoring.files(FOLDER, kind)
    ]
    assert np.mean(scores) >= NOTE_FLOORS[kind]


def test_strums_of_real_strings():
    errors, certain = strums(FOLDER / "notes", 15, 35)
    assert (np.abs(errors) < 2).mean() >= 0.9
    assert certain.mean() >= 0.75 and (certain & (np.abs(errors) > 5)).mean() <= 0.03
