"""What `CausalNotes` remembers of each pitch that it follows: its path, its onset and its note."""

from dataclasses import dataclass, field

from rtpitch.live.notes.chances import Chances
from rtpitch.live.notes.settling import settled_pitch
from rtpitch.tracking.frames import Pitch
from rtpitch.units import SAME_NOTE_SEMITONES

_KEPT_FRAMES = 30

# An onset is believed once the chances that it is recent, each less _DOUBT, add up to _BELIEF.
# Less of either plays a note sooner, and plays more blips.
_DOUBT = 0.5
_BELIEF = 0.25
_UNLEARNED_FRAMES = 3  # the wait, where frames have no such evidence
_ATTACK = 0.2  # a string that may be ringing on must show this chance of an attack
_CONFIDENCE_RATE = 0.3  # a frame's share of an onset's smoothed confidence
SWELL_FRAMES = 12  # a pitch with no attack is a note once it has been sure for this long
_SWELL_CONFIDENCE = 0.85
_FADING_DB = 3.0

_DIP_FRAMES = 6  # how far before an onset the dip between two notes is looked for
_UNHEARD_DB = 2.0  # how far the level is taken to have fallen in each frame that was unheard
_DIP_DB = 3.0  # a held note is repeated only after a dip this deep
_RISE_DB = 4.0  # and a rise this large. Less of either repeats a note in its vibrato.
_STRUCK_RISE_DB = 3.0  # a struck note needs only this rise, or else a burst of flux this large
_STRUCK_FLUX = 0.7

_HOME_SEMITONES = 0.3  # a pitch this near its note's centre has not left it
_STRAY_FRAMES = 20  # the centre waits this long for a pitch on another key to return or settle
_LAG_FRAMES = 12  # the centre follows this far behind, so that a slow slur gets clear of it
_CENTRE_RATE = 0.04  # a frame's share of the centre; more follows drift, and vibrato too
_OFF_KEY_SEMITONES = 0.9  # a centre that drifts this far from its key is played again
_TAIL_DB = 15.0  # this far under its peak a note is dying away, and its pitch means little


@dataclass
class PendingOnset:
    """The evidence so far that a note has begun on a track."""

    first_db: float
    lowest_db: float  # from just before it
    earlier_db: float  # the highest level before that
    frames: int = 0
    is_believed: bool = False
    confidence: float = 0.0
    peak_flux: float = 0.0
    _belief: float = 0.0
    _attack: float = 0.0
    _sure_frames: int = 0

    def add(self, pitch: Pitch, chances: Chances | None, flux: float, *, may_ring: bool) -> None:
        """Add one frame's evidence for the onset.

        `may_ring` says that the pitch could be an earlier note that is still ringing.
        """
        self.frames += 1
        self.lowest_db = min(self.lowest_db, pitch.level_db)
        self.peak_flux = max(self.peak_flux, flux)
        if pitch.confidence > _SWELL_CONFIDENCE:
            self._sure_frames += 1
        if chances is None:
            self.confidence = 1.0
            self.is_believed = self.frames >= _UNLEARNED_FRAMES
            return
        share = max(1 / self.frames, _CONFIDENCE_RATE)
        self.confidence += (pitch.confidence - self.confidence) * share
        self._belief += max(chances.recent - _DOUBT, 0)
        self._attack = max(self._attack, chances.starting)
        if may_ring and not self.has_attack:
            self._belief = 0
        self.is_believed = self._belief > _BELIEF

    @property
    def has_attack(self) -> bool:
        return self._attack >= _ATTACK

    def has_swelled(self, level_db: float) -> bool:
        """Whether the pitch has been confident for long enough, without fading, to be a note.

        It then needs no attack.
        """
        return self._sure_frames >= SWELL_FRAMES and level_db > self.first_db - _FADING_DB

    def is_new_stroke(self, level_db: float, flux: float) -> bool:
        """Whether a string or bar that was already sounding has been struck again."""
        return level_db - self.lowest_db > _STRUCK_RISE_DB or self.peak_flux - flux > _STRUCK_FLUX

    def is_new_breath(self, level_db: float) -> bool:
        """Whether a held note has been broken off and begun again, as by a consonant or a bow."""
        return self.earlier_db - self.lowest_db > _DIP_DB and level_db - self.lowest_db > _RISE_DB


@dataclass
class TrackNote:
    """The note that a track is playing."""

    number: int
    key: int
    centre: float  # a slow average of the pitch
    attack_db: float
    peak_db: float
    is_settled: bool  # false for one that was started before its pitch had arrived
    age: int = 0
    away_frames: int = 0  # on one side of the centre: positive above it, and negative below

    def is_left_for(self, level: float) -> bool:
        """Whether a pitch that has settled at `level`, a MIDI number, has left this note."""
        return abs(level - self.centre) > SAME_NOTE_SEMITONES and round(level) != self.key


@dataclass(eq=False)
class PitchTrack:
    """One pitch, followed from frame to frame through any number of notes.

    Attributes:
        path, levels_db: its MIDI number and level in the last frames that showed it.
        silent: the number of frames since it was shown.
        age: the number of frames that have shown it since its latest onset.
    """

    pitch: Pitch
    path: list[float] = field(default_factory=list)
    levels_db: list[float] = field(default_factory=list)
    silent: int = 0
    age: int = 0
    onset: PendingOnset | None = None
    note: TrackNote | None = None

    @property
    def midi(self) -> float:
        return self.path[-1]

    @property
    def has_begun_a_note(self) -> bool:
        """Whether its latest onset has started a note, or is about to."""
        if self.note:
            return self.note.age < self.age
        return bool(self.onset and self.onset.is_believed)

    def expect_onset(self, level_db: float) -> None:
        """Start to gather evidence for a new note, from the frame that `extend` is given next."""
        lowest_db = min(self.levels_db[-_DIP_FRAMES:], default=level_db)
        lowest_db -= _UNHEARD_DB * max(self.silent - 1, 0)
        self.onset = PendingOnset(level_db, lowest_db, max(self.levels_db, default=level_db))
        self.age = 0

    def extend(self, pitch: Pitch, midi: float) -> None:
        self.pitch = pitch
        self.silent = 0
        self.age += 1
        self.path.append(midi)
        self.levels_db.append(pitch.level_db)
        del self.path[:-_KEPT_FRAMES], self.levels_db[:-_KEPT_FRAMES]

    def follow_note(self, note: TrackNote, *, can_bend: bool) -> float | None:
        """Update the note's centre, and return a new note's pitch if the track slid to one."""
        note.peak_db = max(note.peak_db, self.pitch.level_db)
        if not note.is_settled:
            if (level := settled_pitch(self.path[-self.age :])) is not None:
                note.centre = level
                note.key = round(level)
                note.is_settled = True
            return None
        off = self.midi - note.centre
        if abs(off) < _HOME_SEMITONES or off * note.away_frames < 0:
            note.away_frames = 0
        else:
            note.away_frames += 1 if off > 0 else -1
        away = self.path[-abs(note.away_frames) :]
        level = settled_pitch(away, from_attack=False) if note.away_frames else None
        is_dying = self.pitch.level_db < note.peak_db - _TAIL_DB
        if level is not None and not is_dying and note.is_left_for(level):
            return level
        self._move_centre(note)
        if abs(note.centre - note.key) > _OFF_KEY_SEMITONES and not (can_bend or is_dying):
            return note.centre
        return None

    def _move_centre(self, note: TrackNote) -> None:
        if min(note.age, len(self.path)) < _LAG_FRAMES:
            return
        off = self.path[-_LAG_FRAMES] - note.centre
        if abs(off) < SAME_NOTE_SEMITONES or abs(note.away_frames) > _STRAY_FRAMES:
            note.centre += off * _CENTRE_RATE
