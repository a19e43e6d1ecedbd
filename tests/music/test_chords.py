import mir_eval
import numpy as np
import pytest

from rtpitch import TuningSystem, analyze
from rtpitch.music.chord_finder import ChordFinder, find_chords
from rtpitch.music.chords import QUALITIES, Chord, name_chord
from tests.notes import note, together
from tests.signals import RATE, chord, hz

C = 48, 55, 64
A_MINOR = 45, 60, 64


def names(notes):
    return [(round(s.start, 2), round(s.end, 2), s.chord.name()) for s in find_chords(notes)]


@pytest.mark.parametrize(
    ("keys", "name", "label"),
    [
        ([45, 52, 57, 60, 64], "Am", "A:min"),
        ([47, 55, 62, 65], "G7/B", "G:7/3"),
        ([48, 64, 70], "C7", "C:7"),
        ([48, 64, 67, 69], "C6", "C:maj6"),
        ([45, 60, 64, 67], "Am7", "A:min7"),
        ([47, 62, 65, 69], "Bm7b5", "B:hdim7"),
        ([50, 57, 64], "Dsus2", "D:sus2"),
        ([45, 62, 64], "Asus4", "A:sus4"),
        ([40, 47, 52], "E(no3)", "E:5"),
        ([48, 52, 55, 62, 67], "Cadd9", "C:maj(9)"),
        ([48, 52, 58, 62, 67], "C9", "C:9"),
        ([45, 55, 59, 60], "Am9", "A:min9"),
        ([44, 60, 64], "G#aug", "G#:aug"),
        ([51, 55, 60], "Cm/Eb", "C:min/b3"),
        ([46, 60, 64, 67], "C7/Bb", "C:7/b7"),
        ([54, 57, 62], "D/F#", "D:maj/3"),
    ],
)
def test_names(keys, name, label):
    found = name_chord(hz(keys))
    assert (found.name(), found.label()) == (name, label)


@pytest.mark.parametrize(
    "keys", [[], [60], [48, 60], [60, 64], [55, 60], [60, 61, 62], [60, 63.5, 67], [60, 64, 66, 67]]
)
def test_no_name_is_better_than_a_wrong_one(keys):
    assert name_chord(hz(keys)) is None


@pytest.mark.parametrize("quality", QUALITIES)
def test_mir_eval_reads_each_label_as_the_same_notes(quality):
    for step in QUALITIES[quality].semitones:
        ours = Chord(10, quality, (10 + step) % 12)
        label = ours.label(TuningSystem(accidentals="flats"))
        root, steps, bass = mir_eval.chord.encode(label, reduce_extended_chords=True)
        theirs = set((root + np.flatnonzero(steps)) % 12)
        assert (root, theirs, (root + bass) % 12) == (10, ours.pitch_classes, ours.bass)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"accidentals": "flats", "names": "german"}, "Bm/Des"),
        ({"names": "solfege"}, "La#m/Do#"),
        ({"capo": 1}, "Am/C"),
        ({"transpose": 2, "accidentals": "flats"}, "Cm/Eb"),
        ({"a4": 415}, "Bm/D"),
    ],
)
def test_a_name_is_the_users_own(options, name):
    system = TuningSystem(**options)
    assert name_chord(hz([49, 58, 65]), system).name(system) == name


def test_a_chord_a_quarter_tone_flat_keeps_its_quality():
    assert name_chord(hz([47.46, 54.53, 63.49])).quality == "maj"


def test_a_progression_with_overlaps_and_a_rest():
    notes = [*together(0, 1.06, C), *together(1, 2, A_MINOR), *together(3, 3.25, [43, 59, 62, 65])]
    assert names(notes[::-1]) == [(0, 1, "C"), (1, 2, "Am"), (3, 3.25, "G7")]


def test_a_held_chord_does_not_flicker():
    dropouts = [note(0, 0.9, 64), note(1.05, 1.6, 64), note(1.8, 4, 64)]
    ghosts = [note(0.5, 0.6, 70), note(2, 2.08, 43), note(2.5, 2.9, 74), note(3.2, 3.3, 69)]
    assert names([*together(0, 4, [48, 55]), *dropouts, *ghosts]) == [(0, 4, "C")]


def test_a_fading_chord_is_neither_a_power_chord_nor_an_inversion():
    assert names([note(0, 1, 64), *together(0, 5, [48, 55])]) == [(0, 5, "C")]
    assert names([note(0, 1, 36), *together(0, 5, [55, 60, 64])]) == [(0, 5, "C")]


def test_a_new_bass_is_a_new_name():
    notes = [*together(0, 2, [60, 64, 67]), note(0, 1, 48), note(1, 2, 52)]
    assert names(notes) == [(0, 1, "C"), (1, 2, "C/E")]


def test_a_ringing_arpeggio_is_named_from_its_second_note():
    assert names([note(0, 2, 45), note(0.3, 2, 60), note(0.6, 2, 64)]) == [(0.3, 2, "Am")]


def test_a_legato_tune_and_a_duet_in_thirds_have_no_chords():
    keys = [60, 67, 64, 72, 65, 69, 62, 67]
    assert not find_chords([note(n / 3, n / 3 + 0.4, key) for n, key in enumerate(keys)])
    thirds = [(60, 64), (62, 65), (64, 67), (65, 69)]
    assert not find_chords(
        [each for n, two in enumerate(thirds) for each in together(n, n + 1.05, two)]
    )


def test_a_sinking_choir_keeps_its_qualities():
    rng = np.random.default_rng(0)
    notes = [
        note(n, n + 1, key - n / 60 + rng.normal(0, 0.08))
        for n in range(60)
        for key in (C, A_MINOR)[n % 2]
    ]
    assert [span.chord.quality for span in find_chords(notes)] == ["maj", "min"] * 30


def test_singers_who_disagree_are_not_taken_for_another_tuning():
    assert names(together(0, 1, [53.3, 48.2, 56.58, 71.85])) == [(0, 1, "F/C")]


def test_chords_stream_out_as_the_notes_come():
    finder = ChordFinder()
    early = [
        span
        for n in range(600)
        for each in together(n, n + 1, (C, A_MINOR)[n % 2])
        for span in finder.add(each)
    ]
    assert len(early) > 450
    assert [span.chord.name() for span in early + finder.flush()] == ["C", "Am"] * 300


def test_frames_do_as_well_as_notes():
    first, second = find_chords(analyze(np.r_[chord(C), chord([50, 57, 65])], RATE))
    assert (first.chord.name(), second.chord.name()) == ("C", "Dm")
    assert second.start == pytest.approx(1, abs=0.08)
