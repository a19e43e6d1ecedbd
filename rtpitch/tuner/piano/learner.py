"""Adds what a note's readings show to what is known of its piano."""

from math import inf

from rtpitch.tuner.measure.fine import Fine, Follower
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.piano.piano import LastRead, learn_stiffness, note_reading
from rtpitch.tuner.piano.stretch import KEYS, typical_stiffness
from rtpitch.tuner.readings import FAR_CENTS, TunerSettings

_FIRST_MEASURED = samples_in(0.4)
_LAST_MEASURED = samples_in(2.0)  # after that the targets stay put for the rest of the note
_STEADY_CENTS = 0.5  # speech is never read this well,
_LONG = samples_in(0.7)  # nor holds a pitch for this long
_MAX_ERROR = 0.07  # of the stiffness
_EXACT = 0.002  # an error so small that there is no need to measure again
_BETTER = 0.6  # a note is measured again once its error has shrunk to this share
# Times the typical stiffness, from a concert grand to a spinet. A voice or a tone has none.
_LEAST_STIFF = 1 / 15
_STIFFEST = 10.0


class Learner:
    def __init__(self) -> None:
        self._began: int | None = None
        self._error = inf

    def learn(self, settings: TunerSettings, follower: Follower, fine: Fine, end: int) -> None:
        piano = settings.piano
        assert piano is not None
        target = settings.target_for(fine.hz)
        if abs(target.cents(fine.hz)) > FAR_CENTS:  # another key than the locked one
            target = settings.nearest_note(fine.hz)
        targets = settings.targets()
        if target not in targets:  # the curve has just been changed
            return
        key = KEYS[targets.index(target)]

        if fine.beat and fine.beat.hz:
            note_reading(piano, key, LastRead(fine.hz, fine.beat.hz))
        elif fine.single and fine.precise:
            note_reading(piano, key, LastRead(fine.hz))

        if follower.began != self._began:
            self._began = follower.began
            self._error = inf
        age = end - follower.began
        steady = fine.error_cents < _STEADY_CENTS or (fine.precise and age > _LONG)
        if fine.string and steady and follower.audible and _FIRST_MEASURED <= age <= _LAST_MEASURED:
            stiffness = fine.string.stiffness
            error = fine.string.stiffness_error
            plausible = _LEAST_STIFF < stiffness / typical_stiffness(key) < _STIFFEST
            if plausible and error < min(_MAX_ERROR * stiffness, _BETTER * self._error):
                self._error = error if error > _EXACT * stiffness else 0
                learn_stiffness(piano, key, stiffness)
