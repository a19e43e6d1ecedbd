import numpy as np
import pytest
from scipy.special import expit

from rtpitch import TrackerSettings, analyze
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.readout.network import OUTPUTS
from rtpitch.tracking.weights import shipped
from tests.signals import RATE, chord, noise
from training.learning import examples, model, onsets


def test_the_gradient_matches_finite_differences():
    rng, shape = np.random.default_rng(0), (5, 32)
    parameters = model.initial(rng)
    features = rng.integers(-127, 128, (*shape, FEATURES), np.int8)
    midi = (rng.uniform(30, 90, shape) * (rng.random(shape) < 0.9)).astype(np.float32)
    link = rng.integers(-1, 16, shape, np.int8)
    link[0] = -1
    run = model.Run(5, 2, np.zeros(FEATURES, np.float32), np.full(FEATURES, 0.02, np.float32))
    weights = rng.normal(size=(*shape, OUTPUTS)).astype(np.float32)
    run.forward(parameters, features, midi, link)
    for name, gradient in run.backward(parameters, weights).items():
        step = 0.01 * gradient / np.linalg.norm(gradient)
        up, down = (
            (
                run.forward(parameters | {name: parameters[name] + s}, features, midi, link)
                * weights
            ).sum()
            for s in (step, -step)
        )
        assert (up - down) / 2 == pytest.approx((gradient * step).sum(), rel=0.03), name


def test_the_tracker_runs_the_network_that_was_trained():
    sound = chord([50, 57, 66], 0.6) + noise(0.6, level=0.05)
    observed = examples.observe(sound, RATE)
    scale = np.full(FEATURES, 1 / examples.FEATURE_SCALE, np.float32)
    run = model.Run(len(observed.midi), 1, 0 * scale, scale)
    trained = expit(run.forward(shipped("readout"), *observed[:3])[..., 0])
    errors = [
        pitch.confidence
        - trained[n, np.abs(observed.midi[n] - 69 - 12 * np.log2(pitch.hz / 440)).argmin()]
        for n, frame in enumerate(analyze(sound, RATE, settings=TrackerSettings(sensitivity=1)))
        for pitch in frame.pitches
    ]
    assert len(errors) > 100
    assert np.percentile(np.abs(errors), 95) < 0.02  # training sees features rounded to 8 bits


def test_the_onset_networks_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    layers = {name: layer.astype(float) for name, layer in onsets.initial(rng).items()}
    inputs, targets = rng.normal(size=(50, len(layers["first"]) - 1)), rng.random(50)
    for name, gradient in onsets.gradient(layers, inputs, targets)[1].items():
        step = 1e-5 * gradient / np.linalg.norm(gradient)
        up, down = (
            onsets.gradient(layers | {name: layers[name] + s}, inputs, targets)[0]
            for s in (step, -step)
        )
        assert (up - down) / 2 == pytest.approx((gradient * step).sum(), rel=1e-3), name
