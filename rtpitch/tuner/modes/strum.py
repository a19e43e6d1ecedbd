"""Strum mode: every string at once, held until the next strum."""

from dataclasses import replace

from rtpitch.tuner.measure.samples import cents_between, samples_in
from rtpitch.tuner.measure.strum import StringPitch, read_strum
from rtpitch.tuner.modes.input import TunerInput
from rtpitch.tuner.readings import Reading, TunerSettings, hold_if_certain

_ATTACK = samples_in(0.1)
_SHORTEST = samples_in(0.35)
_CERTAIN = samples_in(0.8)
_LONGEST = samples_in(2.5)
_RECENT = samples_in(0.7)
_ONE_STRUM = samples_in(0.25)  # onsets this close are strings of the same strum
_MOVED_CENTS = 8.0  # a string's recent pitch is rough, so a smaller change means nothing
_AGREED_CENTS = 2.0
_RINGING_S = 0.3
_GAP_S = 0.005  # one frame with no pitch
_HOLD_S = 5.0  # six readings take a while to take in


class StrumMode:
    """Makes a reading for each string, from the sound since the last strum."""

    STEPS = 4  # between updates

    def __init__(self, sound: TunerInput) -> None:
        self._sound = sound
        self._strummed: int | None = None
        self._readings: tuple[Reading, ...] = ()

    def read(self, settings: TunerSettings) -> tuple[Reading, ...]:
        sound = self._sound
        targets = settings.targets()
        if sound.quiet_s > _HOLD_S or [r.target for r in self._readings] != targets:
            self._readings = tuple(Reading(target, None, False) for target in targets)
        length = self._length()
        if sound.quiet_s > _RINGING_S or length < _SHORTEST or self._interrupted():
            self._readings = tuple(map(hold_if_certain, self._readings))
        else:
            self._readings = self._measure(length)
        return self._readings

    def _length(self) -> int:
        """How many of the last samples hold this strum and nothing before it."""
        sound = self._sound
        onset = sound.onsets.lasting
        if self._strummed is None:
            if onset is None and sound.quiet_s < _RINGING_S:  # it faded in
                onset = sound.end
            self._strummed = onset
        elif onset is not None and onset > self._strummed + _ONE_STRUM:
            self._strummed = onset
        if self._strummed is None:
            return 0
        start = self._strummed + max(_ATTACK, sound.reference.settling)
        return sound.end - max(start, sound.reference.clean_since)

    def _interrupted(self) -> bool:
        """Whether a sound has just begun that may be the next strum, or has stopped this one."""
        onsets = self._sound.onsets
        later = (onsets.latest or 0) > (self._strummed or 0) + _ONE_STRUM
        return later and (onsets.pending or self._sound.quiet_s > _GAP_S)

    def _read_last(self, length: int) -> list[StringPitch]:
        samples = self._sound.samples.since(self._sound.end - length)
        return read_strum(samples, [reading.target.hz for reading in self._readings])

    def _measure(self, length: int) -> tuple[Reading, ...]:
        whole = self._read_last(min(length, _LONGEST))
        recent = self._read_last(_RECENT) if length > 1.5 * _RECENT else whole
        readings = []
        for before, (hz, certain), now in zip(self._readings, whole, recent, strict=True):
            # A peg that turned, or a strum too soft to notice, leaves the long spectrum stale.
            if hz and now.hz and now.certain and cents_between(hz, now.hz) > _MOVED_CENTS:
                hz = now.hz
                certain = False
            elif length > _LONGEST and (before.certain or before.held) and before.hz:
                # The strum is past its best: keep that reading, while the string confirms it.
                if hz and now.hz and cents_between(hz, before.hz) < _AGREED_CENTS:
                    readings.append(replace(before, certain=True, held=False))
                    continue
                if not certain or not now.hz:
                    readings.append(hold_if_certain(before))
                    continue
            if hz and self._sound.reference.is_all_of(hz):
                hz = None
            if hz is None or length < _CERTAIN or self._sound.reference.could_be(hz):
                certain = False
            readings.append(Reading(before.target, hz, certain))
        return tuple(readings)
