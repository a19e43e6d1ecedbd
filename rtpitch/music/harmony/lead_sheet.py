"""A band's chords as a lead sheet has them: plain ones, which change on the bar or the half bar.

Each beat's salience and bass are matched with each chord's notes, and the Viterbi algorithm finds
the best sequence. Unlike chord_finder.py, it names a chord whose notes come one after another.
"""

import numpy as np

from rtpitch.music.chord_finder import ChordSpan
from rtpitch.music.chords import Chord
from rtpitch.music.harmony.key_finder import tuned_pitches
from rtpitch.music.keys import Key, pitch_class_of
from rtpitch.music.note_table import PITCH, START, Doubles
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm.attacks import Chromagram
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.viterbi import viterbi
from rtpitch.music.system import TuningSystem

# All are in units of the cosine between a beat's notes and a chord's.
_QUALITY_PRICES = {"maj": 0.0, "min": 0.0, "7": 0.05, "min7": 0.07, "maj7": 0.08, "dim": 0.1}
_BASS_BONUS = 0.2  # for the root in the bass
_FOREIGN_PRICE = 0.05  # for each note outside the key
_CHANGE_PRICES = (0.12, 0.3, 0.6)  # on a downbeat, in the middle of a bar, and elsewhere
_NO_CHORD = 0.5  # the score of having none
_QUIET = 0.4  # a beat with less salience than this counts for less
_HIGHEST_BASS = 52  # E3
_CHORDS = [Chord(root, quality, root) for quality in _QUALITY_PRICES for root in range(12)]


def chord_changes(
    band: Performance, beats: Beats, key: Key, system: TuningSystem
) -> list[tuple[int, Chord | None]]:
    """The number of each beat on which the chord changes, with the new chord or None."""
    notes = band.notes()
    if not len(notes):
        return []
    edges = beats.time(np.arange(len(beats.times) + 1))
    heard, bass = _heard_by_beat(band, notes, edges, system)
    tones = np.array([[each in chord.pitch_classes for each in range(12)] for chord in _CHORDS])
    scale = [pitch_class_of(key.sharps + step) for step in range(-1, 6)]
    in_key = np.isin(np.arange(12), [*scale, *([(key.tonic - 1) % 12] if key.minor else [])])
    sizes = np.linalg.norm(heard, axis=1, keepdims=True)
    scores = heard @ (tones.T / np.sqrt(tones.sum(axis=1))) / (sizes + _QUIET / 2)
    scores += _BASS_BONUS * bass[:, [chord.root for chord in _CHORDS]]
    scores -= [_QUALITY_PRICES[chord.quality] for chord in _CHORDS]
    scores -= _FOREIGN_PRICE * (tones & ~in_key).sum(axis=1)
    scores = np.column_stack([scores, np.full(len(scores), _NO_CHORD)])
    scores *= np.clip(sizes / _QUIET, 0.25, 1)

    places = np.array(beats.places) - 1
    on_bar, mid_bar, elsewhere = _CHANGE_PRICES
    prices = np.select([places == 0, 2 * places == beats.metre.beats], [on_bar, mid_bar], elsewhere)
    states = viterbi(-scores, 1 - np.eye(scores.shape[1]), prices)
    changes = np.flatnonzero(np.diff(states, prepend=len(_CHORDS)))
    return [(beat, [*_CHORDS, None][states[beat]]) for beat in changes.tolist()]


def _heard_by_beat(
    band: Performance, notes: Doubles, edges: Doubles, system: TuningSystem
) -> tuple[Doubles, Doubles]:
    """For each beat, how strongly each pitch class sounds, and its share of the bass."""
    tuned = notes.copy()
    tuned[:, PITCH] = tuned_pitches(notes, system)
    offsets = np.interp(edges, notes[:, START], notes[:, PITCH] - tuned[:, PITCH])
    lengths = np.diff(edges)[:, None]
    heard = np.minimum(Chromagram(tuned).between(edges[:-1], edges[1:]) / lengths, 1)
    for beat, row in enumerate(heard):
        chances = band.salience.between(edges[beat], edges[beat + 1], offsets[beat])
        if len(chances):
            row[:] = chances.mean(axis=0)
    bass = Chromagram(tuned[tuned[:, PITCH] < _HIGHEST_BASS]).between(edges[:-1], edges[1:])
    return np.sqrt(heard), bass / (bass.sum(axis=1, keepdims=True) + lengths / 4)


def lead_sheet_spans(
    band: Performance, beats: Beats, key: Key, system: TuningSystem
) -> list[ChordSpan]:
    """The lead-sheet chords that `chord_changes` finds, with their times in seconds."""
    changes = chord_changes(band, beats, key, system)
    times = beats.time([*(beat for beat, _ in changes), len(beats.times)]).tolist()
    return [
        ChordSpan(start, end, chord)
        for (_, chord), start, end in zip(changes, times, times[1:], strict=False)
        if chord
    ]
