"""Finds a note that the tracker left out, by following a ridge of the marginal."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtpitch.app.history import History
from rtpitch.app.player.corrections import centre_hz, is_long_enough, new_note, on_frame
from rtpitch.app.player.transcription import Transcription
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE, frequency_grid
from rtpitch.tracking.notes.corrected import CorrectedNote
from rtpitch.tracking.notes.note import HOP_S, Note
from rtpitch.units import SAME_NOTE_SEMITONES, to_hz, to_midi

_REACH_S = 8.0  # either side of the click
_AIM_STEPS = 2  # of the pitch grid: a click may miss the ridge by two thirds of a semitone
_WANDER_STEPS = 3  # a semitone either way: room for a vibrato, but not for the next note's ridge
_FAINTEST = 0.01  # of the marginal; less cannot be seen
# The ridge ends where it falls to this share of its height at the click. Less follows a piano's
# decay further, and also the room's echo after a singer.
_FADED = 0.2
_AROUND_FRAMES = 5  # the ridge flickers, so it is judged over this many on each side of the click
_BRIDGED_FRAMES = 3  # it may fade for this long, as when another note is struck
_ONSET_CHANCE = 0.15  # less also cuts a note at another that shares its partials
_SAME_ONSET_FRAMES = 5  # of two onsets this near, only the likelier counts
_PLAIN_S = 0.25  # the length of a note added where there is no ridge
_PLAIN_DB = -30.0
_PARTIALS = np.arange(1, 6)
_FREQUENCIES = frequency_grid()
_Marginal = NDArray[np.float32]


def trace_note(
    history: History, notes: Transcription, time_s: float, midi: float
) -> CorrectedNote | None:
    """The note whose ridge lies at a time and near a pitch, up to any notes already on that key."""
    first_s = on_frame(max(time_s - _REACH_S, 0))
    marginal = history.marginal(first_s, time_s + _REACH_S)
    frame = round((time_s - first_s) / HOP_S)
    around = marginal[max(frame - _AROUND_FRAMES, 0) : frame + _AROUND_FRAMES + 1]
    step = _highest_near(around.mean(axis=0), _step_of(midi), _AIM_STEPS)
    height = float(np.median(around[:, max(step - 1, 0) : step + 2].sum(axis=1)))
    if height < _FAINTEST:
        return None
    # 1. Follow the ridge both ways, within the room that the other notes leave.
    earliest_s, latest_s = _room(notes, time_s, float(PITCH_MIDI[step]))
    earliest = round((earliest_s - first_s) / HOP_S)
    latest = round((latest_s - first_s) / HOP_S)
    floor = max(_FADED * height, _FAINTEST)
    before = _follow(marginal[earliest:frame][::-1], step, floor)
    steps = np.array(before[::-1] + _follow(marginal[frame:latest], step, floor))
    if not len(steps):
        return None
    first = frame - len(before)
    times = first_s + HOP_S * (first + np.arange(len(steps), dtype=np.float64))
    # 2. Its pitch in each frame is the centre of the mass around the ridge.
    near = np.clip(steps[:, None] + [-1, 0, 1], 0, len(PITCH_MIDI) - 1)
    mass = np.take_along_axis(marginal[first : first + len(steps)], near, axis=1) + 1e-6
    curve_hz = to_hz(np.average(PITCH_MIDI[near], axis=1, weights=mass))
    heard = mass.sum(axis=1) >= floor  # across a frame in which it faded, the pitch carries on
    if heard.any():
        curve_hz = np.interp(times, times[heard], curve_hz[heard])
    # 3. A ridge runs on through repeated notes, so keep only the stroke that was clicked.
    number = round(float(times[0]) / HOP_S)
    chances = history.onset_chances(number, number + len(times), float(PITCH_MIDI[step]))
    stroke = _stroke_at(chances, len(before))
    curve_hz = curve_hz[stroke]
    if not is_long_enough(0, len(curve_hz) * HOP_S):
        return None
    power = max(map(partial(_power, history), times[stroke], curve_hz))
    level_db = 10 * float(np.log10(power))
    return new_note(on_frame(float(times[stroke][0])), curve_hz, centre_hz(curve_hz), level_db)


def plain_note(
    notes: Transcription, time_s: float, hz: float, end_s: float
) -> CorrectedNote | None:
    """A short unheard note, for where there is no ridge. None if there is no room for it."""
    start_s = on_frame(time_s)
    end_s = min(start_s + _PLAIN_S, end_s, _room(notes, time_s, to_midi(hz))[1])
    if not is_long_enough(start_s, end_s):
        return None
    neighbours = notes.between(time_s - 1, time_s + 1)
    level_db = float(np.median([note.level_db for note in neighbours] or [_PLAIN_DB]))
    curve_hz = np.full(round((end_s - start_s) / HOP_S), hz)
    return replace(new_note(start_s, curve_hz, hz, level_db), unheard=True)


def strongest_unclaimed(history: History, sounding: Sequence[Note], time_s: float) -> float | None:
    """The MIDI pitch with the most mass at a time, apart from those that have notes."""
    mass = history.marginal(time_s, time_s + 2 * HOP_S)[:1].sum(axis=0)
    for note in sounding:
        mass[np.abs(PITCH_MIDI - to_midi(note.hz)) < 1] = 0
    return float(PITCH_MIDI[mass.argmax()]) if mass.max() >= _FAINTEST else None


def _step_of(midi: float) -> int:
    step = round((midi - float(PITCH_MIDI[0])) * STEPS_PER_SEMITONE)
    return min(max(step, 0), len(PITCH_MIDI) - 1)


def _highest_near(row: _Marginal, step: int, reach: int) -> int:
    lowest = max(step - reach, 0)
    return lowest + int(row[lowest : step + reach + 1].argmax())


def _room(notes: Transcription, time_s: float, midi: float) -> tuple[float, float]:
    """The free span around a time on one key: from the previous note's end to the next's start."""
    earliest_s = max(time_s - _REACH_S, 0)
    latest_s = time_s + _REACH_S
    for note in notes.between(earliest_s, latest_s):
        if abs(to_midi(note.hz) - midi) < SAME_NOTE_SEMITONES:
            if note.start <= time_s:
                earliest_s = max(earliest_s, note.end)
            if note.end > time_s:
                latest_s = min(latest_s, note.start)
    return earliest_s, max(latest_s, time_s)


def _follow(marginal: _Marginal, start_step: int, floor: float) -> list[int]:
    """The ridge's place in each frame from the first, until it fades or leaves its pitch."""
    steps: list[int] = []
    step = start_step
    centre = float(start_step)
    length = 0  # without the faded frames at its end
    for row in marginal:
        peak = _highest_near(row, step, 1)
        mass = row[max(peak - 1, 0) : peak + 2].sum()
        if mass >= floor and abs(peak - centre) < _WANDER_STEPS:
            step = peak
            length = len(steps) + 1
            centre += (step - centre) / (length + _AROUND_FRAMES)
        elif len(steps) - length >= _BRIDGED_FRAMES:
            break
        steps.append(step)
    return steps[:length]


def _power(history: History, time_s: float, hz: float) -> float:
    """The summed power of a pitch's lowest partials at a time."""
    frame = history.frame_at(time_s)
    spectrum = frame.spectrum if frame else np.zeros(len(_FREQUENCIES))
    amplitudes = np.interp(hz * _PARTIALS, _FREQUENCIES, spectrum, right=0)
    return float(amplitudes @ amplitudes) + 1e-10


def _stroke_at(onset_chances: NDArray[np.float32], frame: int) -> slice:
    """The frames from the tracker's last onset before `frame` to its next."""
    reach = _SAME_ONSET_FRAMES
    nearby = sliding_window_view(np.pad(onset_chances, reach), 2 * reach + 1).max(axis=1)
    onsets = np.flatnonzero((onset_chances == nearby) & (onset_chances >= _ONSET_CHANCE))
    start = onsets[onsets <= frame].max(initial=0)
    return slice(start, onsets[onsets > frame + reach].min(initial=len(onset_chances)))
