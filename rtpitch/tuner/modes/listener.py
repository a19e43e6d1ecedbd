"""What every mode reads from: the recent sound, its onsets, and the tracker's notes."""

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import LOOKAHEAD, RATE
from rtpitch.tuner.measure.fine import Fine, Follower, Method, usual_partials
from rtpitch.tuner.measure.onsets import Onsets
from rtpitch.tuner.measure.samples import RecentSamples, samples_in
from rtpitch.tuner.modes.attention import Attention, TrackedNote
from rtpitch.tuner.modes.reference import Reference

_ATTACK = samples_in(0.25)  # within this of an onset, it shows which note was played


class Listener:
    def __init__(self, first: int) -> None:
        self.samples = RecentSamples(first)
        self.onsets = Onsets()
        self.attention = Attention()
        self.reference = Reference()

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
        return self.frame_s - max(self.attention.sounded_s, 0)

    def hear(self, samples: Floats, reference_hz: float | None) -> None:
        """Take the samples of one step, whose frames `attention` has had."""
        end = self.end + len(samples)
        cleaned = self.reference.remove(samples, reference_hz, end, samples_in(self.quiet_s))
        self.samples.append(cleaned)
        self.onsets.hear(self.samples)
        self.attention.choose()

    def read_tracked(self, note: TrackedNote, method: Method) -> Fine | None:
        """`method.partials` is chosen here, to suit the note."""
        hz = note.hz
        if note.follower is None:
            began = samples_in(note.began_s) + self.reference.settling
            note.follower = Follower(hz, began, method._replace(partials=usual_partials(hz)))
        note.follower.steer(hz)
        return self.read(note.follower)

    def read(self, follower: Follower) -> Fine | None:
        """The follower's pitch, from sound that is its own and since it was last played."""
        reference = self.reference
        if reference.is_all_of(follower.hz):
            follower.restart(self.end + reference.settling)
        if follower.began < reference.clean_since:
            follower.restart(reference.clean_since)
        if self.end <= follower.began:
            return None
        fine = follower.read(self.samples)
        onset = self.onsets.latest
        if onset is not None and self.end - onset < _ATTACK and follower.rose_at(onset):
            follower.restart(onset + reference.settling)
            return None
        return fine
