"""Turns frames into notes with no look-ahead, for a live receiver such as a synthesiser.

Each pitch that the frames show is followed as a track, and a note starts on it in four steps.

1. The read-out must be sure that it has just begun. A string that only rings on shows no such sign.
2. Unless the player plays chords, it must not be in doubt against a rival, such as its octave.
3. If it was struck, it is played at once. Otherwise it waits until its pitch has settled.
4. If its track is already playing that key, it must be a new stroke or breath.

A note also starts when its track slides to another key and settles there.
"""

from collections import deque
from typing import NamedTuple

from rtpitch.live.notes.chances import FrameChances, read_chances
from rtpitch.live.notes.playing_style import JUDGED_FRAMES, PlayingStyle
from rtpitch.live.notes.settling import settled_pitch
from rtpitch.live.notes.tracks import SWELL_FRAMES, PendingOnset, PitchTrack, TrackNote
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.readout.voices import GAP_FRAMES
from rtpitch.units import A4_HZ, SAME_NOTE_SEMITONES, to_midi

_FLUX_FRAMES = 4  # the flux of an attack peaks before the pitch shows
_STRIKE_FRAMES = 5  # a first note that is not found to be struck by then was not
_ATTACK_FRAMES = 8  # a note's velocity is from its highest level in this many frames
_REPEAT_FRAMES = 7  # the soonest that a struck note can be played again
_HELD_REPEAT_FRAMES = 12  # and any other, so that a syllable's consonant and vowel are one note

# A lone player's new pitch is in doubt while another candidate has the chance _RIVAL of being new
# too, or the chance _SURE of sounding. To overcome that it needs an attack, and the confidence
# _SURE, or against a harmonic _SURE_OF_OCTAVE. More plays fewer ghosts, and delays a first chord.
_RIVAL = 0.2
_SURE = 0.8
_SURE_OF_OCTAVE = 0.87
_PROMPT_FRAMES = 2  # a first note that takes longer than this must be _SURE too, or may be a noise
_RIVAL_SEMITONES = 2.5  # a nearer candidate is the same note, or the one that it follows
_HARMONIC_ERROR = 0.03  # of the ratio, which is half a semitone
_TRIAD_CONFIDENCE = 0.7  # three pitches this sure are a chord at once
_OVERLAP_FRAMES = (
    5  # and two notes once they have lasted this long, which a slur's overlap does not
)

_FAINT = 0.15  # a note that is not shown is held while it is this likely
_FAINT_FRAMES = 25
_RINGING_S = 1.5  # for this long after a note, its pitch may be its string ringing on
_LOUDER_DB = 3  # unless it is this much louder


class HeldNote(NamedTuple):
    """A note that should be sounding now."""

    number: int  # the same throughout the note, and counted up from 0
    key: int  # the whole MIDI number that it lies nearest, by the decoder's A4
    attack_db: float
    pitch: Pitch  # the latest


class _EndedNote(NamedTuple):
    time_s: float
    midi: float
    level_db: float


def _is_harmonic(semitones: float) -> bool:
    """Whether an interval, up or down, is from a note to one of its overtones."""
    ratio: float = 2 ** (abs(semitones) / 12)
    return round(ratio) > 1 and abs(ratio / round(ratio) - 1) < _HARMONIC_ERROR


class CausalNotes:
    """Turns frames into notes with no look-ahead.

    With `can_bend` the listener follows each note's pitch, so no note waits for that to settle.
    `a4_hz` says where the keys are, and may be changed between frames.
    """

    def __init__(self, *, can_bend: bool = False) -> None:
        self.a4_hz: float = A4_HZ
        self._can_bend = can_bend
        self._style = PlayingStyle()
        self._tracks: list[PitchTrack] = []
        self._ended: deque[_EndedNote] = deque()
        self._fluxes: deque[float] = deque(maxlen=_FLUX_FRAMES)
        self._begun = 0

    def add(self, frame: Frame) -> list[HeldNote]:
        """Take the next frame, and return the notes that should be sounding after it."""
        chances = read_chances(frame)
        self._fluxes.append(chances.flux if chances else 0.0)
        self._extend_tracks(frame.pitches)
        heard = [track for track in self._tracks if not track.silent]
        self._style.advance(frame.time, hears_chord=_is_chord(heard))
        for track in heard:
            if track.age == JUDGED_FRAMES and track.has_begun_a_note:
                self._style.learn(track.path[-JUDGED_FRAMES:], track.levels_db[-JUDGED_FRAMES:])
            if track.onset:
                self._weigh_onset(track, track.onset, chances)
            if track.note and (slid_to := track.follow_note(track.note, can_bend=self._can_bend)):
                self._style.learn_slide()
                self._start(track, slid_to)
        self._release(frame.time, chances)
        return [
            HeldNote(note.number, note.key, note.attack_db, track.pitch)
            for track in self._tracks
            if (note := track.note)
        ]

    def end_all(self) -> None:
        """End every note, as when the input stops. What was learned of the player is kept."""
        self._tracks.clear()
        self._ended.clear()

    def _extend_tracks(self, pitches: tuple[Pitch, ...]) -> None:
        """Append each pitch to its track, and treat a new `note_id` as a possible onset."""
        for track in self._tracks:
            track.silent += 1
            if track.note:
                track.note.age += 1
        by_id = {track.pitch.note_id: track for track in self._tracks}
        for pitch in sorted(pitches, key=lambda pitch: pitch.note_id not in by_id):
            midi = to_midi(pitch.hz * A4_HZ / self.a4_hz)
            if pitch.note_id in by_id:
                track = by_id[pitch.note_id]
            else:
                track = self._free_track(pitch, midi)
                if track.note or not track.onset or track.silent > GAP_FRAMES:
                    track.expect_onset(pitch.level_db)
            track.extend(pitch, midi)

    def _free_track(self, pitch: Pitch, midi: float) -> PitchTrack:
        """The nearest track that this frame has not yet extended, or a new one if none is near."""
        near = [t for t in self._tracks if t.silent and abs(t.midi - midi) < SAME_NOTE_SEMITONES]
        if near:
            return min(near, key=lambda track: abs(track.midi - midi))
        self._tracks.append(PitchTrack(pitch))
        return self._tracks[-1]

    def _weigh_onset(
        self, track: PitchTrack, onset: PendingOnset, chances: FrameChances | None
    ) -> None:
        """Start a note on the track, forget the onset, or leave it for the next frame."""
        may_ring = self._may_ring(track)
        own = chances.at(to_midi(track.pitch.hz)) if chances else None
        onset.add(track.pitch, own, max(self._fluxes), may_ring=may_ring)
        if not onset.is_believed and (track.note or may_ring or not self._swells(track, onset)):
            self._wait_or_forget(track, onset)
            return
        if track.note and track.note.age < _REPEAT_FRAMES:
            track.onset = None
            return
        if chances and self._is_in_doubt(track, onset, chances):
            return
        path = track.path[-onset.frames :]
        is_struck = bool(chances) and self._is_struck(path, onset)
        level = track.midi if is_struck else settled_pitch(path)
        if level is None:
            if self._can_bend and not track.note:
                self._start(track, track.midi, is_settled=False)
        elif self._is_new_note(track, onset, level, is_struck=is_struck):
            self._start(track, level)
        else:
            self._wait_or_forget(track, onset)

    def _wait_or_forget(self, track: PitchTrack, onset: PendingOnset) -> None:
        if track.note and onset.frames > SWELL_FRAMES:
            track.onset = None

    def _may_ring(self, track: PitchTrack) -> bool:
        """Whether a track could be a note that has just ended and whose string is still ringing."""
        return any(
            abs(old.midi - track.midi) < SAME_NOTE_SEMITONES
            and track.pitch.level_db < old.level_db + _LOUDER_DB
            for old in self._ended
        )

    def _swells(self, track: PitchTrack, onset: PendingOnset) -> bool:
        """Whether a pitch with no attack has lasted long enough to count as a note.

        Unless the player plays chords, an overtone of a current or recent note does not count.
        """
        if not onset.has_swelled(track.pitch.level_db):
            return False
        notes = [*(t.midi for t in self._tracks if t.note), *(old.midi for old in self._ended)]
        is_overtone = any(midi < track.midi and _is_harmonic(track.midi - midi) for midi in notes)
        return self._style.plays_chords or not is_overtone

    def _is_in_doubt(self, track: PitchTrack, onset: PendingOnset, chances: FrameChances) -> bool:
        """Whether a new pitch could be a noise, or a false detection caused by another candidate.

        It is never in doubt while the player plays chords.
        """
        if self._style.plays_chords:
            return False
        if onset.frames > _PROMPT_FRAMES and onset.confidence < _SURE and not self._style.strikes:
            return True
        midi = to_midi(track.pitch.hz)
        has_crept_in = not (onset.has_attack or onset.has_swelled(track.pitch.level_db))
        for other in chances.candidates:
            interval = abs(other.midi - midi)
            is_rival = min(other.sounding, other.recent) > _RIVAL or other.sounding > _SURE
            needed = _SURE_OF_OCTAVE if _is_harmonic(interval) else _SURE
            is_weak = has_crept_in or onset.confidence < needed
            if is_rival and interval > _RIVAL_SEMITONES and is_weak:
                return True
        return False

    def _is_struck(self, path: list[float], onset: PendingOnset) -> bool:
        if onset.frames > _STRIKE_FRAMES and not self._style.strikes:
            return False
        return self._style.is_struck(path, onset.peak_flux, self._fluxes[-1])

    def _is_new_note(
        self, track: PitchTrack, onset: PendingOnset, level: float, *, is_struck: bool
    ) -> bool:
        """Whether an onset at this pitch is more than a waver in the note that is playing."""
        note = track.note
        if note is None or abs(level - note.centre) > SAME_NOTE_SEMITONES:
            return True
        if is_struck:
            level_db = track.pitch.level_db
            return self._style.plays_chords or onset.is_new_stroke(level_db, self._fluxes[-1])
        is_late_enough = note.age - onset.frames >= _HELD_REPEAT_FRAMES
        return is_late_enough and onset.is_new_breath(track.pitch.level_db)

    def _start(self, track: PitchTrack, level: float, *, is_settled: bool = True) -> None:
        attack_db = max(track.levels_db[-min(track.age, _ATTACK_FRAMES) :])
        track.note = TrackNote(self._begun, round(level), level, attack_db, attack_db, is_settled)
        track.onset = None
        self._begun += 1

    def _release(self, time_s: float, chances: FrameChances | None) -> None:
        """Drop the tracks that have gone unheard, and end their notes."""
        for track in [track for track in self._tracks if track.silent > GAP_FRAMES]:
            if track.note:
                is_faint = chances and chances.at(to_midi(track.pitch.hz)).sounding > _FAINT
                if is_faint and track.silent <= _FAINT_FRAMES:
                    continue
                self._ended.append(_EndedNote(time_s, track.midi, track.pitch.level_db))
            self._tracks.remove(track)
        while self._ended and not 0 <= time_s - self._ended[0].time_s < _RINGING_S:
            self._ended.popleft()


def _is_chord(heard: list[PitchTrack]) -> bool:
    """Whether the tracks of one frame are several notes, and not one note and its overtones."""
    sure = sorted(track.midi for track in heard if track.pitch.confidence > _TRIAD_CONFIDENCE)
    if len(sure) >= 3 and not all(_is_harmonic(midi - sure[0]) for midi in sure[1:]):
        return True
    lasting = [
        t for t in heard if t.note and t.age > _OVERLAP_FRAMES and t.pitch.confidence > _SURE
    ]
    return len(lasting) >= 2
