"""Names each struck note from its own spectrum, for a piano or a locked note.

The tracker is slow to name a stiff bass string, and may miss a short note at the very top.
"""

from rtpitch.tuner.measure.fine import Fine, Follower, Method, usual_partials
from rtpitch.tuner.measure.onsets import STEP
from rtpitch.tuner.measure.samples import cents_between, samples_in
from rtpitch.tuner.measure.series import Series, find_series
from rtpitch.tuner.modes.listener import Listener
from rtpitch.tuner.readings import FAR_CENTS, TunerSettings

# After so long, a note from this pitch up can be told from its neighbours' partials.
_SEARCHES = ((samples_in(0.12), 200.0), (samples_in(0.3), 0.0), (samples_in(0.6), 0.0))
_THUMP = samples_in(0.01)
_MIN_AUDIBLE = samples_in(0.5)  # a short note's reading stays fresh for this long
_LONGEST_LULL = samples_in(0.4)  # two strings that beat may cancel each other for a moment
_AFTERMATH = samples_in(3.0)  # for so long after a note,
_FAINTEST = 0.04  # a sound this faint beside it is the action, or a string in sympathy
_PIANO_PARTIALS = 16
_BASS_HZ = 110.0  # below it, a piano's first partial is faint, and pulled by the soundboard
_TOP_HZ = 1000.0  # above it, a note is at its best in its first moments
_ROUGH_CENTS = 3.0  # a knock or a damper gives no reading better than this
_ROUGH_BEATING_CENTS = 10.0


def _method(series: Series, settings: TunerSettings) -> Method:
    top = series.hz > _TOP_HZ
    if settings.piano:
        return Method(_PIANO_PARTIALS, sharp_start=not top, trust_first=series.hz > _BASS_HZ)
    return Method(usual_partials(series.hz), sharp_start=not top)


class Strikes:
    """Follows the last note struck, for as long as that can be heard."""

    def __init__(self, listener: Listener) -> None:
        self._follower: Follower | None = None
        self._heard = 0
        self._struck = 0
        self._loudest = 0.0
        self._listener = listener
        self._onset: int | None = None
        self._searches: list[tuple[int, int, float]] = []  # when, from which onset, and how low

    def read(self, settings: TunerSettings) -> tuple[Follower, Fine | None] | None:
        self._find_strike(settings)
        if (follower := self._follower) is None:
            return None
        end = self._listener.end
        fine = self._listener.read(follower)
        if follower.audible or end - follower.began < _MIN_AUDIBLE:
            self._heard = end
            return follower, fine
        if end - self._heard > _LONGEST_LULL:
            self._follower = None
        return None

    def _find_strike(self, settings: TunerSettings) -> None:
        listener = self._listener
        if listener.onsets.latest != self._onset and listener.onsets.latest is not None:
            self._onset = listener.onsets.latest
            if listener.end - self._heard > STEP:  # or it would come back to life with this sound
                self._follower = None
            start = self._onset + listener.reference.settling
            planned = [(start + wait, self._onset, lowest_hz) for wait, lowest_hz in _SEARCHES]
            self._searches = sorted(self._searches + planned)
        while self._searches and self._searches[0][0] <= listener.end:
            _, onset, lowest_hz = self._searches.pop(0)
            self._search(onset, lowest_hz, settings)

    def _search(self, onset: int, lowest_hz: float, settings: TunerSettings) -> None:
        listener = self._listener
        began = onset + listener.reference.settling
        after = listener.samples.since(began + _THUMP)
        if len(after) < _THUMP:
            return
        loudest = float(abs(after).max())
        if onset - self._struck < _AFTERMATH and loudest < _FAINTEST * self._loudest:
            return
        before = listener.samples.since(onset - 2 * _THUMP - len(after))[: len(after)]
        locked = settings.locked_target()
        reach = 2 ** (FAR_CENTS / 1200)
        series = find_series(after, before, locked and (locked.hz / reach, locked.hz * reach))
        if series is None or series.hz < lowest_hz:
            return

        follower = Follower(series.hz, began, _method(series, settings), series.stiffness)
        fine = listener.read(follower)
        if fine is None or fine.error_cents > (_ROUGH_BEATING_CENTS if fine.beat else _ROUGH_CENTS):
            return
        if series.hz < _TOP_HZ and not follower.audible:
            return
        self._struck = onset
        self._loudest = loudest
        # This note is the last one played, so there is no more to look for before it.
        self._searches = [search for search in self._searches if search[1] >= onset]
        if series.hz > _TOP_HZ:  # a longer spectrum would hold less of it, and more of the room
            self._searches = [search for search in self._searches if search[1] > onset]
        wanted = settings.piano or (locked and cents_between(fine.hz, locked.hz) < FAR_CENTS)
        self._follower = follower if wanted else None
        self._heard = listener.end
