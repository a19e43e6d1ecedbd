"""What every mode reads from: the recent sound, its onsets, and the tracker's notes."""

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import LOOKAHEAD, RATE
from rtpitch.tuner.measure.follower import FollowOptions, Measurement, NoteFollower, usual_partials
from rtpitch.tuner.measure.onsets import OnsetDetector
from rtpitch.tuner.measure.samples import RecentSamples, cents_between, samples_in
from rtpitch.tuner.measure.series import find_multiple
from rtpitch.tuner.modes.reference import ReferenceFilter
from rtpitch.tuner.modes.selection import NoteSelector, TrackedNote

_ATTACK = samples_in(0.25)  # within this of an onset, it shows which note was played
_OCTAVE_CHECKS = samples_in(0.13), samples_in(0.28)  # one quick, and one that is long enough
_MOST_NOTES = 2  # in a chord of more, no one series explains the spectrum
_PARTIAL_CENTS = 12.0  # under the 14 by which a tempered third misses a partial
_LONGEST_NOTE = samples_in(4.0)


def _is_chord(pitches_hz: list[float]) -> bool:
    """Whether pitches, from low to high, are several that cannot all be partials of one note."""
    if len(pitches_hz) <= _MOST_NOTES:
        return False
    for lowest_order in 1, 2, 3:
        first_hz = pitches_hz[0] / lowest_order
        misses = (cents_between(hz, round(hz / first_hz) * first_hz) for hz in pitches_hz)
        if max(misses) < _PARTIAL_CENTS:
            return False
    return True


class TunerInput:
    """The sound that the tuner has heard, with the reference tone taken out."""

    def __init__(self, first: int) -> None:
        self.samples = RecentSamples(first)
        self.onsets = OnsetDetector()
        self.selector = NoteSelector()
        self.reference = ReferenceFilter()

    @property
    def end(self) -> int:
        return self.samples.end

    @property
    def frame_s(self) -> float:
        """The time of the tracker's last frame."""
        return (self.end - LOOKAHEAD) / RATE

    @property
    def quiet_s(self) -> float:
        """For how long the tracker has found no pitch."""
        return self.frame_s - max(self.selector.sounded_s, 0)

    def hear(self, samples: Floats, reference_hz: float | None) -> None:
        """Take the samples of one step, after `selector` has been given its frames."""
        end = self.end + len(samples)
        cleaned = self.reference.remove(samples, reference_hz, end, samples_in(self.quiet_s))
        self.samples.append(cleaned)
        self.onsets.hear(self.samples)
        self.selector.choose()

    def read_tracked(self, note: TrackedNote, options: FollowOptions) -> Measurement | None:
        """Measure one of the tracker's notes, by as many partials as suit it."""
        hz = note.hz * note.correction
        if note.follower is None:
            began = samples_in(note.began_s) + self.reference.settling
            note.follower = NoteFollower(hz, began, options._replace(partials=usual_partials(hz)))
        note.follower.steer(hz)
        if not options.alone:
            others = (other for other in self.selector.sounding() if other is not note)
            note.follower.others_hz = [other.hz for other in others]
        return self.read(note.follower)

    def check_octave(self, note: TrackedNote) -> None:
        """Correct a note that the tracker has named by an overtone, or an octave too low."""
        if note.checks == len(_OCTAVE_CHECKS) or self.reference.heard:
            return
        began = self._played_at(note)
        due = sum(self.end - began >= wait for wait in _OCTAVE_CHECKS)
        if due <= note.checks:
            return
        note.checks = due
        if _is_chord([other.hz for other in self.selector.sounding()]):
            return
        after, before = self.samples.either_side(began, _OCTAVE_CHECKS[due - 1])
        multiple = find_multiple(after, before, note.hz)
        if multiple and multiple != note.correction:
            note.correction = multiple
            note.follower = None

    def _played_at(self, note: TrackedNote) -> int:
        """The sample at which a note began: the last onset, if the tracker only noticed it late."""
        noticed = samples_in(note.began_s)
        onset = self.onsets.latest
        longest_delay = _ATTACK if note.played else _LONGEST_NOTE
        return onset if onset is not None and 0 < noticed - onset < longest_delay else noticed

    def read(self, follower: NoteFollower) -> Measurement | None:
        """The follower's pitch, from sound that is its own and since it was last played."""
        reference = self.reference
        if reference.is_all_of(follower.hz):
            follower.restart(self.end + reference.settling)
        if follower.began < reference.clean_since:
            follower.restart(reference.clean_since)
        if self.end <= follower.began:
            return None
        measured = follower.read(self.samples)
        onset = self.onsets.latest
        if onset is not None and self.end - onset < _ATTACK and follower.rose_at(onset):
            follower.restart(onset + reference.settling)
            return None
        return measured
