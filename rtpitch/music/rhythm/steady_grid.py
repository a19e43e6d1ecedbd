"""Fits a grid at a given tempo to all of a recording's notes.

A start's distance from the grid wraps round at the grid's step, so starts are summed as vectors,
one turn to the step. The sum is longest at the true tempo, and its angle says where the grid lies.
"""

from math import lcm, tau

import numpy as np
from scipy.fft import next_fast_len, rfft

from rtpitch.music.note_table import END, START, Doubles, group_chords, mean_around
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.metre import Metre

_TOGETHER_S = 0.03
_TEMPO_RANGE = 0.04  # the playing may be this much faster or slower than the given tempo
_TEMPO_EVIDENCE = 4.0  # by Rayleigh's statistic, that another tempo needs over the given one
_SAMPLES_A_STEP = 8
_DRIFT_REACH_STEPS = 32  # the grid follows the starts that lie this near
_STEADYING_NOTES = 6.0  # as if this many more lay on the steady grid
_FIRST_NOTE_WEIGHT = 2.5  # when in doubt, the first note is on a beat
_FULL_WEIGHT_S = 0.5


def fit_grid(notes: Doubles, tempo: float, steps: int) -> Beats:
    """Quarter-note beats near `tempo`, for a table of notes and a grid of `steps` to a whole note.

    The first note falls within the first beat, or within the first step if that is longer.
    """
    if not len(notes):
        return Beats.steady(tempo, 0, 0)
    chords = group_chords(notes[:, START], _TOGETHER_S)
    starts = np.bincount(chords, notes[:, START]) / np.bincount(chords)
    step_s = _best_step(starts - starts[0], 240 / tempo / steps)
    # 1. Count steps from where the steady grid lies, and let it follow any slow drift.
    counted = (starts - starts[0]) / step_s
    counted -= np.angle(np.exp(1j * tau * counted).sum()) / tau
    vectors = np.column_stack([np.cos(tau * counted), np.sin(tau * counted)])
    x, y = mean_around(counted, vectors, np.ones(len(starts)), _DRIFT_REACH_STEPS).T
    steadying = _STEADYING_NOTES / len(starts)
    counted -= np.unwrap(np.arctan2(y, x + steadying)) / tau
    counted = np.maximum.accumulate(counted)
    # 2. Put the beats on the steps that most notes start on.
    lengths = np.minimum(notes[:, END] - notes[:, START], _FULL_WEIGHT_S)
    weights = np.bincount(chords, lengths)
    weights[0] *= _FIRST_NOTE_WEIGHT
    cycle = lcm(steps, 4) // 4  # steps after which the beats and the grid meet again
    on_steps = np.round(counted).astype(int)
    votes = np.bincount(on_steps % cycle, weights, cycle)
    origin = on_steps[0] - (on_steps[0] - votes.argmax()) % cycle
    wanted = np.arange(origin, counted[-1] + steps, steps / 4)
    lags = np.interp(wanted, counted, starts - counted * step_s)
    numbers = np.arange(len(wanted))
    return Beats(tuple(wanted * step_s + lags), tuple(numbers % 4 + 1), Metre())


def _best_step(starts: Doubles, step_s: float) -> float:
    """The length of step that these starts keep to, which is near the given one."""
    pulses = np.bincount(np.round(starts / step_s * _SAMPLES_A_STEP).astype(int))
    size = _SAMPLES_A_STEP * next_fast_len(max(len(pulses), 1024))
    given = size // _SAMPLES_A_STEP
    evidence = np.abs(rfft(pulses.astype(np.float32), size)) ** 2 / len(starts)
    reach = int(_TEMPO_RANGE * given)
    best = given - reach + int(evidence[given - reach : given + reach + 1].argmax())
    return step_s * given / best if evidence[best] > evidence[given] + _TEMPO_EVIDENCE else step_s
