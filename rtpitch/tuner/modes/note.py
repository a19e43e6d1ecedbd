"""Note mode: the last note played, while others ring on."""

from dataclasses import replace

from rtpitch.music.system import Target
from rtpitch.tracking.grid import RATE
from rtpitch.tuner.measure.fine import Fine, Follower, Method
from rtpitch.tuner.measure.onsets import STEP
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.modes.attention import HOLD_S
from rtpitch.tuner.modes.listener import Listener
from rtpitch.tuner.modes.strikes import Strikes
from rtpitch.tuner.piano.learner import Learner
from rtpitch.tuner.readings import FAR_CENTS, Reading, TunerSettings

_METHOD = Method(partials=8)
_SOUNDING_S = 0.025  # since the tracker last heard a note
_NEAR_CENTS = 10.0  # a note this near could pass for in tune, so a unison is ruled out first
_NARROW_CENTS = 5.0
_OFF_CENTS = 3.0
_HALFWAY_CENTS = 20.0  # another string must be this much nearer to take over a far note
_RELEASE = samples_in(0.3)  # the end of a note is rough, so the reading before it is the one held


class NoteMode:
    STEPS = 1  # between updates

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._strikes = Strikes(listener)
        self._learner = Learner()
        self._phase = 0.0
        self._to_hold: Reading | None = None
        self._to_hold_since = 0
        self._last_heard = 0

    def read(self, settings: TunerSettings) -> tuple[Reading, ...]:
        end = self._listener.end
        follower, fine = self._measure(settings)
        if follower is None or fine is None:
            return self._held(settings)
        if settings.piano:
            self._learner.learn(settings, follower, fine, end)
        reading = self._reading(settings, fine)
        self._last_heard = end
        kept = self._to_hold
        if reading.certain or not (kept and kept.certain and end - self._to_hold_since < _RELEASE):
            self._to_hold = reading
            self._to_hold_since = end
        return (reading,)

    def _measure(self, settings: TunerSettings) -> tuple[Follower | None, Fine | None]:
        listener = self._listener
        if (settings.piano or settings.key) and (struck := self._strikes.read(settings)):
            return struck
        note = listener.attention.note
        if settings.piano or note is None or listener.frame_s - note.heard_s >= _SOUNDING_S:
            return None, None
        fine = listener.read_tracked(note, _METHOD)
        return note.follower, fine

    def _reading(self, settings: TunerSettings, fine: Fine) -> Reading:
        target = _steady_target(settings, fine.hz, self._to_hold.target if self._to_hold else None)
        if fine.turns is not None:
            self._phase = (fine.turns - target.hz * self._listener.end / RATE) % 1
        else:  # with no first partial to show, turn as it would
            self._phase = (self._phase + (fine.hz - target.hz) * STEP / RATE) % 1
        off_cents = abs(target.cents(fine.hz))
        if fine.beat:  # close strings that are all off leave no doubt of which way to turn
            counted = fine.beat.hz is not None
            one_pitch = counted and fine.beat.cents < _NARROW_CENTS and off_cents > _OFF_CENTS
        else:
            one_pitch = fine.single or off_cents > _NEAR_CENTS
        certain = fine.precise and one_pitch and not self._listener.reference.could_be(fine.hz)
        beat_hz = fine.beat.hz if fine.beat else None
        return _aimed(Reading(target, fine.hz, certain, self._phase, beat_hz=beat_hz), settings)

    def _held(self, settings: TunerSettings) -> tuple[Reading, ...]:
        if self._listener.end - self._last_heard > samples_in(HOLD_S):
            self._to_hold = None
        if self._to_hold is None:
            return ()
        return (_aimed(replace(self._to_hold, certain=False, held=True), settings),)


def _steady_target(settings: TunerSettings, hz: float, last: Target | None) -> Target:
    """A note half-way between two strings stays with the last of them."""
    target = settings.target_for(hz)
    if last and not settings.locked_target():
        halfway = FAR_CENTS < abs(last.cents(hz)) < abs(target.cents(hz)) + _HALFWAY_CENTS
        if halfway and last in settings.targets():
            return last
    return target


def _aimed(reading: Reading, settings: TunerSettings) -> Reading:
    """With the target that the settings give it."""
    assert reading.hz is not None
    target = _steady_target(settings, reading.hz, reading.target)
    far = abs(target.cents(reading.hz)) > FAR_CENTS
    return replace(reading, target=target, heard=settings.nearest_note(reading.hz) if far else None)
