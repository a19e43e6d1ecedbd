"""Decides whether a sung, bowed or blown pitch has settled on a note, and at what pitch."""

from collections.abc import Sequence
from statistics import fmean

# A pitch has settled once it stays within a band, in semitones, for some frames. A longer wait or
# a narrower band plays a note later, and plays fewer scoops as their neighbours.
_LEVEL_FRAMES = 8
_LEVEL_BAND = 0.35
# A pitch that has been this steady ever since its attack, as a valve or a key makes it, needs less.
_STEADY_FRAMES = 4
_STEADY_BAND = 0.08
_STEADY_OFF_KEY = 0.25
_ATTACK_FRAMES = 2
# A pitch this far from the nearest key is likely to be on its way to one, and needs more.
_BETWEEN_KEYS = 0.3
_BETWEEN_FRAMES = 10
_BETWEEN_BAND = 0.25

_TURN_SEMITONES = 0.2  # a smaller reversal is jitter, and not a turn of a vibrato
_HALF_CYCLE_FRAMES = range(5, 14)  # a vibrato of 4 to 10 Hz
_WIDEST_SWING = 2.6  # semitones from a vibrato's peak to its trough
_CYCLE_FRAMES = 18
_LONGEST_WAIT_FRAMES = 24  # a pitch that never settles is played at the mean of its last cycle


def settled_pitch(path: Sequence[float], *, from_attack: bool = True) -> float | None:
    """The pitch at which a path has settled, or None if it is still on its way.

    `path` holds a MIDI number for each frame since the pitch's attack, or else since it left its
    last note.
    """
    if abs(path[-1] - round(path[-1])) > _BETWEEN_KEYS:
        level = _level(path, _BETWEEN_FRAMES, _BETWEEN_BAND)
    else:
        level = _level(path, _LEVEL_FRAMES, _LEVEL_BAND)
    if level is None and from_attack and abs(path[-1] - round(path[-1])) < _STEADY_OFF_KEY:
        level = _level(path, max(len(path) - _ATTACK_FRAMES, _STEADY_FRAMES), _STEADY_BAND)
    level = level or _vibrato_centre(path)
    if level is None and len(path) >= _LONGEST_WAIT_FRAMES:
        return fmean(path[-_CYCLE_FRAMES:])
    return level


def _level(path: Sequence[float], frames: int, band: float) -> float | None:
    """The mean of the later half of the path's last frames, if they lie flat within a band."""
    recent = path[-frames:]
    if len(recent) < frames or max(recent) - min(recent) > band:
        return None
    middle = frames // 2
    if abs(recent[middle] - (recent[0] + recent[-1]) / 2) > band / 2:
        return None  # an arch is the turn of a vibrato
    return fmean(recent[middle:])


def _vibrato_centre(path: Sequence[float]) -> float | None:
    """The middle of the path's last two turns, if they are a vibrato's peak and trough."""
    turns = _turns(path)
    if len(turns) < 2:
        return None
    first, second = turns[-2:]
    if second - first not in _HALF_CYCLE_FRAMES or abs(path[second] - path[first]) > _WIDEST_SWING:
        return None
    return (path[first] + path[second]) / 2


def _turns(path: Sequence[float]) -> list[int]:
    """The frames at which the path reverses its direction."""
    turns = []
    direction = 0
    extreme = 0
    for frame, pitch in enumerate(path):
        step = pitch - path[extreme]
        if direction * step > 0:
            extreme = frame
        elif abs(step) > _TURN_SEMITONES:
            if direction:
                turns.append(extreme)
            direction = 1 if step > 0 else -1
            extreme = frame
    return turns
