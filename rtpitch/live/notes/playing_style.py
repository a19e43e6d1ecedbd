"""Telling a note that is struck from one that is sung, bowed or blown, as soon as it is heard.

A strike is a burst of spectral flux that is over by the time the pitch shows, and its pitch starts
on a key and stays there. That is little to go on, so the player's last few notes count too: by now
they have shown whether they held still and decayed, or slid and swelled.
"""

from collections.abc import Sequence
from statistics import fmean

# A note is taken for struck when these terms add up to _STRUCK_SCORE. A lower score plays more
# plucks at once, and more scoops as their neighbours.
_STRUCK_SCORE = 1.8
_LINGERING_WEIGHT = 0.7  # against the peak of the flux, for the flux that is left
_OFF_KEY_WEIGHT = 12.0  # for each semitone beyond _ON_KEY
_ON_KEY = 0.1
_BASS_ON_KEY = 0.35  # a low string starts sharp, and its first frames are inexact
_BASS_MIDI = 42.5
_PROVEN_FRAMES = 3  # being off key no longer counts, if by now it has moved no further off than
_PROVEN_SEMITONES = 0.025
_GLIDE_WEIGHT = 3.5  # for each semitone that the pitch has moved
_HABIT_WEIGHT = 2.5
_CHORDS_SCORE = 3.0  # voices and winds play one note at a time

JUDGED_FRAMES = 10  # a note's start is judged at this age
_STILL_SEMITONES = 0.16  # a struck note has moved less than this by then
_SWELL_DB = 2.0  # and has grown less than this since its attack
_STRIKE_RATE = 0.3  # a note's share of the habit
_SLIDE_RATE = 0.4  # more for one that slid, since a wrong note is worse than a late one
_SWELL_HABIT = -0.5
_STRIKING_HABIT = 0.2
_TUNING_RATE = 0.2
_CHORDS_S = 8.0  # for this long after a chord, the player is expected to play more


class PlayingStyle:
    """What the last few notes say about the instrument that is being played.

    Attributes:
        plays_chords: whether notes have sounded together lately.
    """

    def __init__(self) -> None:
        self.plays_chords = False
        self._habit = 0.0  # from -1 for notes that slide, to 1 for notes that are struck
        self._tuning = 0.0  # how far steady notes lie from their keys, in semitones
        self._chord_s = 0.0

    @property
    def strikes(self) -> bool:
        """Whether the recent notes were struck."""
        return self._habit > _STRIKING_HABIT

    def advance(self, time_s: float, *, hears_chord: bool) -> None:
        """Update `plays_chords` for the frame at `time_s`."""
        if hears_chord:
            self.plays_chords = True
            self._chord_s = time_s
        elif not 0 <= time_s - self._chord_s < _CHORDS_S:
            self.plays_chords = False

    def learn(self, path: Sequence[float], levels_db: Sequence[float]) -> None:
        """Update the style from a note's MIDI numbers and levels in its first `JUDGED_FRAMES`."""
        if abs(fmean(path[-3:]) - fmean(path[1:4])) > _STILL_SEMITONES:
            self.learn_slide()
            return
        half = JUDGED_FRAMES // 2
        swelled = max(levels_db[half:]) - max(levels_db[:half]) > _SWELL_DB
        self._habit += ((_SWELL_HABIT if swelled else 1) - self._habit) * _STRIKE_RATE
        self._tuning += (path[-1] - round(path[-1]) - self._tuning) * _TUNING_RATE

    def learn_slide(self) -> None:
        """Record that the player slid into a note, which weighs against judging notes struck."""
        self._habit += (-1 - self._habit) * _SLIDE_RATE

    def is_struck(self, path: Sequence[float], peak_flux: float, flux: float) -> bool:
        """Whether a new note was struck, judged by its MIDI numbers so far and the spectral flux.

        `peak_flux` is the flux at its attack, and `flux` is the flux now.
        """
        score = peak_flux - _LINGERING_WEIGHT * flux
        score -= self._off_key_cost(path)
        score -= _GLIDE_WEIGHT * abs(path[-1] - path[0])
        score += _HABIT_WEIGHT * self._habit
        if self.plays_chords:
            score += _CHORDS_SCORE
        return score > _STRUCK_SCORE

    def _off_key_cost(self, path: Sequence[float]) -> float:
        """The penalty on the struck score for a pitch that seems to be sliding between keys."""
        key = round(path[-1]) + self._tuning
        off_key = abs(path[-1] - key)
        nearest = min(abs(midi - key) for midi in path)
        if len(path) >= _PROVEN_FRAMES and off_key - nearest < _PROVEN_SEMITONES:
            return 0.0
        allowed = _BASS_ON_KEY if key < _BASS_MIDI else _ON_KEY
        return _OFF_KEY_WEIGHT * max(off_key - allowed, 0)
