"""The tuner's settings, and the readings and updates that it returns."""

from dataclasses import dataclass, replace
from math import isfinite

from rtpitch.music.instruments import Tuning
from rtpitch.music.system import Target, TuningSystem
from rtpitch.public import public
from rtpitch.tuner.piano.piano import Piano, nearest_key
from rtpitch.tuner.piano.stretch import KEYS

MODES = ("note", "strum", "chord")
FAR_CENTS = 120  # a sound farther than this from its target is another note


@public
@dataclass(frozen=True, kw_only=True)
class TunerSettings:
    """The tuner's settings: its mode, and the targets that pitches are measured against.

    Attributes:
        mode: "note" for the last note played, "strum" for every string, or "chord".
        tuning: the strings to aim at; None is chromatic. A strum needs one.
        string: locks a note's target to this one of the tuning's strings, from 0 for the lowest.
        key: locks a note's target to this written key, from 21 (A0) to 108 (C8).
        piano: in place of a tuning, aims at this piano's stretched keys, and learns from them.
        reference_hz: the pitch of a steady tone that is being played aloud. It is taken out of
            the sound, and a reading that could be the tone's is never certain.
    """

    mode: str = "note"
    tuning: Tuning | None = None
    string: int | None = None
    system: TuningSystem = TuningSystem()  # noqa: RUF009 - it is frozen
    key: int | None = None
    piano: Piano | None = None
    reference_hz: float | None = None

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(MODES)}, not {self.mode!r}")
        if self.piano and (self.tuning or self.mode == "strum"):
            raise ValueError("a piano cannot be strummed, or given a tuning of strings")
        if self.tuning is None and (self.mode == "strum" or self.string is not None):
            raise ValueError("a strum, or a lock on one string, needs an instrument")
        if self.tuning and self.string not in (None, *range(len(self.tuning.strings))):
            raise ValueError(f"{self.tuning.name} has only {len(self.tuning.strings)} strings")
        if self.key is not None:
            if self.string is not None:
                raise ValueError("lock to a string or to a key, not to both")
            if self.key not in KEYS or (self.piano and self._sounding(self.key) not in KEYS):
                raise ValueError("a locked key is a note from A0 to C8, which are 21 and 108")
        tone_hz = self.reference_hz
        if tone_hz is not None and not (isfinite(tone_hz) and tone_hz > 0):
            raise ValueError(f"reference_hz must be above 0, not {tone_hz}")

    def _sounding(self, key: int) -> int:
        return key + self.system.capo - self.system.transpose

    def targets(self) -> list[Target]:
        """The strings, or a piano's keys, low to high."""
        instrument = self.piano or self.tuning
        return instrument.targets(self.system) if instrument else []

    def locked_target(self) -> Target | None:
        """The target that `string` or `key` locks to, if either is set."""
        if self.string is not None:
            return self.targets()[self.string]
        if self.key is None:
            return None
        if self.piano:
            return self.targets()[KEYS.index(self._sounding(self.key))]
        return self.system.target(self.key)

    def nearest_note(self, hz: float) -> Target:
        """The note or piano key nearest to a pitch, whatever the strings and the lock."""
        return nearest_key(self.piano, self.system, hz) if self.piano else self.system.nearest(hz)

    def target_for(self, hz: float) -> Target:
        """The target that a pitch is read against."""
        if self.mode == "chord":
            return self.nearest_note(hz)
        if locked := self.locked_target():
            return locked
        if self.tuning is None:
            return self.nearest_note(hz)
        return min(self.targets(), key=lambda target: abs(target.cents(hz)))


@public
@dataclass(frozen=True)
class Reading:
    """The pitch of one note or string, against its target.

    Attributes:
        hz: its first partial, or None for a string that is not heard.
        certain: false while a reading is rough, is held, beats, or cannot be told from another
            string's partial or from the reference tone.
        phase: the turns, from 0 to 1, by which the sound leads a tone at the target. It moves as
            a strobe does. Only a single note has one.
        held: whether it is kept from a sound that is over.
        beat_hz: if the note is two strings or reeds apart, how often their first partials beat.
        heard: the note that it is nearest to, if it is over 120 cents from the target.
        from_pure: in a chord, the cents by which it is above its place in a pure one.
    """

    target: Target
    hz: float | None
    certain: bool
    phase: float | None = None
    held: bool = False
    beat_hz: float | None = None
    heard: Target | None = None
    from_pure: float | None = None

    @property
    def cents(self) -> float | None:
        """How far the note is above its target."""
        return None if self.hz is None else self.target.cents(self.hz)


def hold(reading: Reading) -> Reading:
    """The reading as it is shown once its sound is over."""
    return replace(reading, certain=False, held=True)


def hold_if_certain(reading: Reading) -> Reading:
    """The reading marked as held if it was certain, and otherwise unchanged.

    It is for one of several readings, where one that was never certain stays merely uncertain.
    """
    return hold(reading) if reading.certain else reading


@public
@dataclass(frozen=True)
class Interval:
    """The interval between two notes of a chord, and the cents by which it is wide.

    `from_pure` is measured from the pure interval, and `from_temperament` from the tempered one.

    It is `certain` when both of the notes are.
    """

    low: str
    high: str
    name: str
    from_pure: float
    from_temperament: float
    certain: bool = True


@public
@dataclass(frozen=True)
class TunerUpdate:
    """The readings, low to high, from the audio up to `time`.

    Attributes:
        intervals: between every two notes of a chord.
        chord: its name, if it has one.
        reference_heard: whether the tone at `TunerSettings.reference_hz` is in the sound.
    """

    time: float
    readings: tuple[Reading, ...]
    intervals: tuple[Interval, ...] = ()
    chord: str | None = None
    reference_heard: bool = False
