"""Names each struck note from its own spectrum, for a piano or a locked note.

The tracker is slow to name a stiff bass string, and may miss a short note at the very top.
"""

from bisect import insort

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.music.instruments import has_single_strings
from rtpitch.tuner.measure.follower import FollowOptions, Measurement, NoteFollower, usual_partials
from rtpitch.tuner.measure.onsets import STEP
from rtpitch.tuner.measure.samples import cents_between, samples_in
from rtpitch.tuner.measure.series import ABOVE_KNOCKS_HZ, PartialSeries, find_series
from rtpitch.tuner.modes.input import TunerInput
from rtpitch.tuner.readings import FAR_CENTS, TunerSettings

# After so long, a note from this pitch up can be told from its neighbours' partials.
_SEARCHES = ((samples_in(0.12), 200.0), (samples_in(0.3), 0.0), (samples_in(0.6), 0.0))
_LOCKED_BONUS = 1.15  # the locked note is given the benefit of the doubt
_READABLE = samples_in(0.17)  # a note that is named before this may be too young to measure
_THUMP = samples_in(0.01)
_MIN_AUDIBLE = samples_in(0.5)  # a short note's reading stays fresh for this long
_LONGEST_LULL = samples_in(0.4)  # two strings that beat may cancel each other for a moment
_AFTERMATH = samples_in(3.0)  # for so long after a note,
_FAINTEST = 0.04  # a sound this faint beside it is the action, or a string in sympathy
_PIANO_PARTIALS = 16
_TOP_HZ = 1000.0  # above it, a note is at its best in its first moments
_ENOUGH_PARTIALS = 3  # fewer may be the ring of a knock, until a second search has found them again
_SAME_CENTS = 40.0
_STROKE = samples_in(0.08)
_BRIGHTER = 1.3  # within that time, a stroke raises the level of the treble by this factor
_ROUGH_CENTS = 3.0  # a knock or a damper gives no reading better than this
_ROUGH_BEATING_CENTS = 10.0


def _options(series: PartialSeries, settings: TunerSettings) -> FollowOptions:
    top = series.hz > _TOP_HZ
    if settings.piano:
        return FollowOptions(_PIANO_PARTIALS, sharp_start=not top, struck=True)
    one_string = has_single_strings(settings.tuning)
    return FollowOptions(usual_partials(series.hz), sharp_start=not top, one_string=one_string)


def _is_stroke(after: Floats, before: Floats) -> bool:
    """Whether the sound grew suddenly brighter."""
    return bool(np.diff(after[:_STROKE]).std() > _BRIGHTER * np.diff(before[-_STROKE:]).std())


class StrikeFinder:
    """Follows the last note struck, for as long as that can be heard."""

    def __init__(self, sound: TunerInput) -> None:
        self._follower: NoteFollower | None = None
        self.named = False  # whether the note's name is settled
        self._heard = 0
        self._struck = 0
        self._struck_hz = 0.0
        self._loudest = 0.0
        self._sound = sound
        self._onset: int | None = None
        self._searches: list[tuple[int, int, float]] = []  # when, from which onset, and how low

    def read(self, settings: TunerSettings) -> tuple[NoteFollower, Measurement | None] | None:
        """The struck note's follower and its measurement, or None if no such note is heard."""
        self._find_strike(settings)
        if (follower := self._follower) is None:
            return None
        end = self._sound.end
        measured = self._sound.read(follower)
        if follower.audible or end - follower.began < _MIN_AUDIBLE:
            self._heard = end
            return follower, measured if self.named or self._is_tracked(follower.hz) else None
        if end - self._heard > _LONGEST_LULL:
            self._follower = None
        return None

    def _is_tracked(self, hz: float) -> bool:
        """Whether the tracker hears this note too."""
        sounding = self._sound.selector.sounding()
        return any(cents_between(note.hz, hz) < _SAME_CENTS for note in sounding)

    def _find_strike(self, settings: TunerSettings) -> None:
        sound = self._sound
        if sound.onsets.latest != self._onset and sound.onsets.latest is not None:
            self._onset = sound.onsets.latest
            if sound.end - self._heard > STEP:  # or it would come back to life with this sound
                self._follower = None
            start = self._onset + sound.reference.settling
            planned = [(start + wait, self._onset, lowest_hz) for wait, lowest_hz in _SEARCHES]
            self._searches = sorted(self._searches + planned)
        while self._searches and self._searches[0][0] <= sound.end:
            _, onset, lowest_hz = self._searches.pop(0)
            self._search(onset, lowest_hz, settings)

    def _is_overtone(self, hz: float, onset: int) -> bool:
        """Whether a pitch is a partial of an earlier stroke, which may still ring."""
        if not (self._struck_hz and 0 <= onset - self._struck < _AFTERMATH):
            return False
        order = round(hz / self._struck_hz)
        return order > 1 and cents_between(hz, order * self._struck_hz) < _SAME_CENTS

    def _search(self, onset: int, lowest_hz: float, settings: TunerSettings) -> None:
        """Name the sound since an onset, and follow it if it is a note."""
        sound = self._sound
        began = onset + sound.reference.settling
        after = sound.samples.since(began + _THUMP)
        if len(after) < _THUMP:
            return
        loudest = float(abs(after).max())
        if onset - self._struck < _AFTERMATH and loudest < _FAINTEST * self._loudest:
            return
        before = sound.samples.since(onset - 2 * _THUMP - len(after))[: len(after)]
        locked = settings.locked_target()
        series = find_series(after, before, locked and locked.hz, FAR_CENTS, _LOCKED_BONUS)
        if series is None or series.hz < lowest_hz:
            return
        if self._is_overtone(series.hz, onset) and not _is_stroke(after, before):
            return  # it swelled as the key's strings beat

        follower = NoteFollower(series.hz, began, _options(series, settings), series.inharmonicity)
        measured = sound.read(follower)
        if measured is None:
            if sound.end - began < _READABLE:
                insort(self._searches, (sound.end + STEP, onset, lowest_hz))
            return
        roughest = _ROUGH_BEATING_CENTS if measured.beat else _ROUGH_CENTS
        if measured.noise_cents > roughest and series.hz < ABOVE_KNOCKS_HZ:
            return
        if (series.hz < _TOP_HZ and not follower.audible) or follower.could_be_hum(measured.hz):
            return
        self._struck = onset
        self._struck_hz = measured.hz
        self._loudest = loudest
        # This note is the last one played, so there is no more to look for before it.
        self._searches = [search for search in self._searches if search[1] >= onset]
        plain = series.partials >= _ENOUGH_PARTIALS or series.hz > ABOVE_KNOCKS_HZ
        self.named = plain or sound.end - began >= _SEARCHES[1][0]
        if plain and series.hz > _TOP_HZ:  # a longer spectrum would hold more of the room
            self._searches = [search for search in self._searches if search[1] > onset]
        wanted = settings.piano or (locked and cents_between(measured.hz, locked.hz) < FAR_CENTS)
        self._follower = follower if wanted else None
        self._heard = sound.end
