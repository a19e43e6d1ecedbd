"""An open recording's beats and key: as they were found, or as the user has corrected them."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from rtpitch.app.player.editor import Refused
from rtpitch.app.player.transcription import Transcription
from rtpitch.export.survey import Known, Survey
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beats import Beats, CorrectedBeats
from rtpitch.music.rhythm.metre import Metre
from rtpitch.music.system import TuningSystem

if TYPE_CHECKING:
    from rtpitch.music.rhythm.corrections import BeatCorrector

_TAPS_END_S = 2.0  # of playing with no tap, or 2.5 beats if that is longer
_TAPS_END_BEATS = 2.5


class RhythmEditor:
    """The commands that change the beats and the key. Each is one step to undo.

    Any may raise `Refused`. The corrections are kept in the annotations of `notes`.

    Attributes:
        taps: the times that the user is tapping, until they become beats.
    """

    def __init__(
        self, notes: Transcription, system: TuningSystem, on_change: Callable[[], None]
    ) -> None:
        self._system = system
        self._notes = notes
        self._on_change = on_change
        self._survey: Survey | None = None
        self.taps: list[float] = []

    def take(self, survey: Survey) -> None:
        """Use the beats and the key of a finished analysis. Call it on the analysis's thread."""
        survey.retune(self._system)
        _ = survey.beats, survey.key  # found on this thread, so that the window need not wait
        self._survey = survey
        self._on_change()

    def retune(self, system: TuningSystem) -> None:
        """Name the key that was found by this system's A4."""
        self._system = system
        if self._survey:
            self._survey.retune(system)

    @property
    def beats(self) -> Beats | None:
        """The beats, as corrected or else as found.

        Without corrections, it is None until the analysis has ended, and if there is no beat.
        """
        corrected = self._notes.annotations.beats
        if corrected:
            return corrected.beats
        return self._survey.beats if self._survey else None

    @property
    def pins(self) -> tuple[float, ...]:
        """The times of the beats that the user placed."""
        corrected = self._notes.annotations.beats
        return corrected.pins if corrected else ()

    @property
    def key(self) -> Key | None:
        return self._notes.annotations.key or (self._survey.key if self._survey else None)

    def known(self) -> Known:
        """The beats and the key that are shown, for an export to use."""
        return Known(beats=self.beats, key=self.key)

    def describe(self, names: str) -> str:
        """The key, the metre and the tempo in a few words; or the tempo that is being tapped."""
        if len(self.taps) > 1:
            return f"tapping {60 / np.median(np.diff(self.taps)):.0f} BPM"
        if self.taps:
            return "tapping"
        beats = self.beats
        beat = "no beat" if self._survey else "finding the beat"
        if beats:
            beat = f"{beats.metre} at {beats.tempo:.0f} BPM"
        return f"{self.key.name(names)}, {beat}" if self.key else beat

    def clicks(self, start_s: float, stop_s: float) -> list[tuple[float, bool]]:
        """Each beat between two times, and whether it is a downbeat. Any thread may ask."""
        beats = self.beats
        if beats is None or self.taps:  # the old beat would put the user off
            return []
        first, stop = (bisect_left(beats.times, time_s) for time_s in (start_s, stop_s))
        return [(beats.times[i], beats.places[i] == 1) for i in range(first, stop)]

    def set_key(self, key: Key | None) -> None:
        """Set the key by which notes are spelled; or for None, use the one that was found."""
        self._notes.annotate("set the key", key=key)

    def halve(self) -> None:
        self._correct("halve the tempo", lambda beats: beats.halved())

    def double(self) -> None:
        self._correct("double the tempo", lambda beats: beats.doubled())

    def set_metre(self, metre: Metre) -> None:
        self._correct("set the metre", lambda beats: beats.in_metre(metre))

    def start_bar(self, time_s: float) -> None:
        """Make the beat that is nearest to this time a downbeat."""
        self._correct("start the bar here", lambda beats: beats.with_downbeat(time_s))

    def move(self, number: int, time_s: float) -> None:
        self._correct("move a beat", lambda beats: beats.moved(number, time_s))

    def forget_corrections(self) -> None:
        """Go back to the beats that were found."""
        self._notes.annotate("go back to the beats that were found", beats=None)

    def tap(self, time_s: float) -> None:
        """Add a tap at the time that is playing. The taps become beats when they stop."""
        self._finished_survey()
        if self.taps and time_s <= self.taps[-1]:  # the loop has come round
            self.end_taps()
        self.taps = [*self.taps, time_s]
        self._on_change()

    def taps_are_over(self, time_s: float, playing: bool) -> bool:
        """Whether there are taps, and the user has stopped adding to them."""
        if not self.taps:
            return False
        beat_s = self.taps[-1] - self.taps[-2] if len(self.taps) > 1 else _TAPS_END_S
        patience_s = max(_TAPS_END_S, _TAPS_END_BEATS * beat_s)
        return not playing or not -_TAPS_END_S / 4 < time_s - self.taps[-1] < patience_s

    def end_taps(self) -> None:
        """Turn the taps into beats, and fit the other beats to them."""
        from rtpitch.music.rhythm.corrections import beats_from_taps

        taps, self.taps = self.taps, []
        self._on_change()
        if self.beats:
            self._correct("tap the beat", lambda beats: beats.tapped(taps))
            return
        survey = self._finished_survey()
        end_s = max(survey.end_s, *taps)
        self._annotate("tap the beat", lambda: beats_from_taps(taps, survey.attacks, end_s))

    def keep_taps(self) -> None:
        """End any tapping now, as before saving. Too few taps to make beats are dropped."""
        if self.taps:
            with suppress(Refused):
                self.end_taps()

    def _finished_survey(self) -> Survey:
        if self._survey is None:
            raise Refused("The beats can be corrected once the recording has been analysed.")
        return self._survey

    def _correct(self, name: str, change: Callable[["BeatCorrector"], CorrectedBeats]) -> None:
        from rtpitch.music.rhythm.corrections import BeatCorrector  # the survey has loaded SciPy

        attacks = self._finished_survey().attacks
        self.keep_taps()
        if self.beats is None:
            raise Refused("No beat was found. Tap along while it plays to give it one.")
        before = self._notes.annotations.beats or CorrectedBeats(self.beats)
        self._annotate(name, lambda: change(BeatCorrector(before, attacks)))

    def _annotate(self, name: str, correct: Callable[[], CorrectedBeats]) -> None:
        try:
            corrected = correct()
        except ValueError as error:
            raise Refused(str(error)) from None
        self._notes.annotate(name, beats=corrected)
