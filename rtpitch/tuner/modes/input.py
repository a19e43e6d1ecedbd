"""What every mode reads from: the recent sound, its onsets, and the tracker's notes."""

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import LOOKAHEAD, RATE
from rtpitch.tuner.measure.follower import FollowOptions, Measurement, NoteFollower, usual_partials
from rtpitch.tuner.measure.onsets import OnsetDetector
from rtpitch.tuner.measure.samples import RecentSamples, samples_in
from rtpitch.tuner.measure.series import find_multiple
from rtpitch.tuner.modes.reference import ReferenceFilter
from rtpitch.tuner.modes.selection import NoteSelector, TrackedNote

_ATTACK = samples_in(0.25)  # within this of an onset, it shows which note was played
# After so long, a note's partials can be told apart if it is above this pitch.
_OCTAVE_CHECKS = ((samples_in(0.13), 100.0), (samples_in(0.28), 0.0))
_MOST_NOTES = 2  # among more, no one series explains the spectrum
_LONGEST_NOTE = samples_in(4.0)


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
        return self.read(note.follower)

    def check_octave(self, note: TrackedNote) -> None:
        """Correct a note that the tracker has named by an overtone, or an octave too low."""
        began = samples_in(note.began_s)
        if note.checks == len(_OCTAVE_CHECKS):
            return
        wait, lowest_hz = _OCTAVE_CHECKS[note.checks]
        onset = self.onsets.latest
        noticed_late = not note.played or (onset is not None and began - onset < _ATTACK)
        if noticed_late and onset is not None and 0 < began - onset < _LONGEST_NOTE:
            began = onset
        if self.end - began < wait or self.reference.heard:
            return
        note.checks += 1
        if len(self.selector.sounding()) > _MOST_NOTES:
            return
        after, before = self.samples.either_side(began, wait)
        multiple = find_multiple(after, before, note.hz)
        if multiple and multiple != note.correction and multiple * note.hz > lowest_hz:
            note.correction = multiple
            note.follower = None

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
