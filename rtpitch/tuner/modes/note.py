"""Note mode: the last note played, while others ring on."""

from dataclasses import replace
from math import inf

from rtpitch.music.instruments import has_single_strings
from rtpitch.music.system import Target
from rtpitch.tracking.grid import RATE
from rtpitch.tuner.measure.follower import FollowOptions, Measurement, NoteFollower
from rtpitch.tuner.measure.onsets import STEP
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.modes.input import TunerInput
from rtpitch.tuner.modes.plucks import PluckMemory
from rtpitch.tuner.modes.selection import HOLD_S
from rtpitch.tuner.modes.strikes import StrikeFinder
from rtpitch.tuner.piano.learner import PianoLearner
from rtpitch.tuner.piano.piano import is_between_keys
from rtpitch.tuner.readings import FAR_CENTS, Reading, TunerSettings, hold

_OPTIONS = FollowOptions(partials=8)
_SOUNDING_S = 0.025  # since the tracker last heard a note
_RINGS_ON = 0.1  # a note that the tracker has lost is read until its power falls to this share
_NEAR_CENTS = 10.0  # a note this near could pass for in tune, so a unison is ruled out first
_NARROW_CENTS = 5.0
_OFF_CENTS = 3.0
_HALFWAY_CENTS = 20.0  # another string must be this much nearer to take over a far note
_RELEASE = samples_in(0.3)  # the end of a note is rough, so the reading before it is the one held


class NoteMode:
    """Makes a reading of one note at each step, and holds it briefly after the note."""

    STEPS = 1  # between updates

    def __init__(self, sound: TunerInput) -> None:
        self._sound = sound
        self._strikes = StrikeFinder(sound)
        self._learner = PianoLearner()
        self._plucks = PluckMemory()
        self._tracked_power = inf  # the note's, when the tracker last heard it
        self._phase = 0.0
        self._turns: float | None = None  # the first partial's phase at the last step
        self._to_hold: Reading | None = None
        self._to_hold_since = 0
        self._last_heard = 0

    def read(self, settings: TunerSettings) -> tuple[Reading, ...]:
        end = self._sound.end
        follower, measured = self._measure(settings)
        if settings.piano and follower and measured:
            self._learner.learn(settings, follower, measured, end)
        measured = self._plucks.update(measured, end, self._sound.onsets.latest)
        if measured is None:
            self._turns = None
            return self._held(settings)
        reading = self._reading(settings, measured)
        self._last_heard = end
        kept = self._to_hold
        if reading.certain or not (kept and kept.certain and end - self._to_hold_since < _RELEASE):
            self._to_hold = reading
            self._to_hold_since = end
        return (reading,)

    def _measure(self, settings: TunerSettings) -> tuple[NoteFollower | None, Measurement | None]:
        sound = self._sound
        if (settings.piano or settings.key) and (struck := self._strikes.read(settings)):
            return struck
        note = sound.selector.note
        if settings.piano or note is None:
            return None, None
        tracked = sound.frame_s - note.heard_s < _SOUNDING_S
        if tracked:
            sound.check_octave(note)
        one_string = has_single_strings(settings.tuning)
        measured = sound.read_tracked(note, _OPTIONS._replace(one_string=one_string))
        follower = note.follower
        assert follower is not None
        if tracked:
            self._tracked_power = follower.power
        elif not (follower.audible and follower.power > _RINGS_ON * self._tracked_power):
            self._tracked_power = inf
            return None, None
        return follower, measured

    def _reading(self, settings: TunerSettings, measured: Measurement) -> Reading:
        target = _steady_target(
            settings, measured.hz, self._to_hold.target if self._to_hold else None
        )
        self._turn_strobe(measured, target)
        off_cents = abs(target.cents(measured.hz))
        if measured.beat:  # close strings that are all off leave no doubt of which way to turn
            counted = measured.beat.hz is not None
            one_pitch = counted and measured.beat.cents < _NARROW_CENTS and off_cents > _OFF_CENTS
        else:
            one_pitch = measured.single or off_cents > _NEAR_CENTS
        certain = measured.precise and one_pitch and self._is_named(settings, measured.hz)
        beat_hz = measured.beat.hz if measured.beat else None
        heard = _other_note(settings, target, measured.hz)
        return Reading(target, measured.hz, certain, self._phase, beat_hz=beat_hz, heard=heard)

    def _turn_strobe(self, measured: Measurement, target: Target) -> None:
        """Advance the strobe's phase, from the first partial's if known, or else from the pitch."""
        if measured.turns is not None and self._turns is not None:
            turned = measured.turns - self._turns
        else:
            turned = measured.hz * STEP / RATE
        self._turns = measured.turns
        self._phase = (self._phase + turned - target.hz * STEP / RATE) % 1

    def _is_named(self, settings: TunerSettings, hz: float) -> bool:
        """Whether it is certain which note a pitch is, and that it is not the reference tone."""
        if self._sound.reference.could_be(hz):
            return False
        if settings.piano is None:
            return True
        if not self._strikes.named:
            return False
        return bool(settings.key) or not is_between_keys(settings.piano, settings.system, hz)

    def _held(self, settings: TunerSettings) -> tuple[Reading, ...]:
        if self._sound.end - self._last_heard > samples_in(HOLD_S):
            self._to_hold = None
        if self._to_hold is None:
            return ()
        return (_aimed(hold(self._to_hold), settings),)


def _steady_target(settings: TunerSettings, hz: float, last: Target | None) -> Target:
    """The target for a pitch. Half-way between two strings, it stays the `last` target."""
    target = settings.target_for(hz)
    if last and not settings.locked_target():
        halfway = FAR_CENTS < abs(last.cents(hz)) < abs(target.cents(hz)) + _HALFWAY_CENTS
        if halfway and last in settings.targets():
            return last
    return target


def _aimed(reading: Reading, settings: TunerSettings) -> Reading:
    """The reading, with the target that the settings now give it."""
    assert reading.hz is not None
    target = _steady_target(settings, reading.hz, reading.target)
    return replace(reading, target=target, heard=_other_note(settings, target, reading.hz))


def _other_note(settings: TunerSettings, target: Target, hz: float) -> Target | None:
    """The note nearest to a pitch that is too far from the target to be that note; or None."""
    return settings.nearest_note(hz) if abs(target.cents(hz)) > FAR_CENTS else None
