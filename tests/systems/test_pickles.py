"""A pickle names only public classes, so that it still loads after a private module has moved."""

import inspect
import io
import pickle

import numpy as np
import pytest

import rtpitch
from tests.signals import RATE, chord

CLASSES = [name for name in rtpitch.__all__ if inspect.isclass(getattr(rtpitch, name))]


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("rtpitch."), f"{module}.{name} is private"
        return super().find_class(module, name)


def reloaded(value):
    return PublicUnpickler(io.BytesIO(pickle.dumps(value))).load()


def test_every_public_class_is_pickled_under_the_packages_name():
    classes = [getattr(rtpitch, name) for name in CLASSES]
    assert [cls for cls in classes if cls.__module__ != "rtpitch"] == []
    assert reloaded(classes) == classes


def test_results_and_settings_come_back_equal():
    sound = chord([57, 61, 64], 1.5)
    frames = rtpitch.analyze(sound, RATE)
    notes = rtpitch.find_notes(frames)
    intonation = rtpitch.Intonation()
    intonation.add(notes)
    values = [
        frames,
        notes,
        rtpitch.find_chords(notes),
        intonation.habits(),
        rtpitch.Tuner(RATE).process(sound),
        rtpitch.TunerSettings(tuning=rtpitch.INSTRUMENTS["guitar"]),
        rtpitch.TuningSystem(temperament=rtpitch.TEMPERAMENTS["just"]),
        rtpitch.PRESETS["bass"],
    ]
    for value in values:
        assert value and reloaded(value) == value
    assert reloaded(rtpitch.Piano(stretch=0.5)).table() == rtpitch.Piano(stretch=0.5).table()


def test_an_estimate_can_still_be_debiased_and_continued():
    y = np.cos(2 * np.pi * np.outer(np.arange(250) / 8000, [200, 400, 600])).sum(axis=1)
    result = rtpitch.estimate(y, 8000, preset="simulation")
    copy = reloaded(result)
    assert reloaded(copy.debias()).partials == result.debias().partials
    continued = rtpitch.estimate(y, 8000, preset="simulation", start=copy)
    assert continued.pitches == pytest.approx([200], abs=1)
