"""Keys, and the spelling of notes and chords by them."""

import numpy as np
import pytest

from rtpitch import Chord, Frame, Pitch, TuningSystem
from rtpitch.music.harmony.key_finder import KeyFollower, find_key
from rtpitch.music.keys import KEYS, Key
from rtpitch.music.names import parse_key
from tests.music.notation.pieces import dance, perform
from tests.notes import note
from tests.signals import hz


@pytest.mark.parametrize(
    ("text", "names", "sharps", "minor"),
    [
        ("Bb", "english", -2, False),
        ("gm", "english", -2, True),
        ("F♯ minor", "english", 3, True),
        ("bm", "english", 2, True),
        ("A#", "english", -2, False),
        ("B-Dur", "german", -2, False),
        ("es-moll", "german", -6, True),
        ("Mi", "solfege", 4, False),
    ],
)
def test_a_key_is_read_as_musicians_type_it(text, names, sharps, minor):
    assert Key.parse(text, names) == Key(sharps, minor)


@pytest.mark.parametrize("text", ["", "m", "X", "C4", "D dorian"])
def test_what_is_not_a_key(text):
    with pytest.raises(ValueError, match="not a key such as"):
        Key.parse(text)


@pytest.mark.parametrize("names", ["english", "german", "solfege"])
def test_every_key_spells_its_scale_with_seven_letters_that_read_back(names):
    for text, key in KEYS.items():
        system = TuningSystem(accidentals=text, names=names)
        assert all(parse_key(system.key_name(k), names=names) == k for k in range(21, 109))
        steps = (0, 2, 3, 5, 7, 8, 10) if key.minor else (0, 2, 4, 5, 7, 9, 11)
        english = TuningSystem(accidentals=text)
        assert len({english.pitch_class_name(key.tonic + step)[0] for step in steps}) == 7


def test_chords_and_transposed_notes_are_spelled_by_the_key():
    in_c = TuningSystem(accidentals="C")
    chords = Chord(8, "maj", 8), Chord(8, "dim", 8), Chord(4, "7", 8), Chord(10, "maj", 10)
    assert [chord.name(in_c) for chord in chords] == ["Ab", "G#dim", "E7/G#", "Bb"]
    assert [TuningSystem(accidentals=key).key_name(72) for key in ("B", "C#m")] == ["C5", "B#4"]
    clarinet = TuningSystem(accidentals="auto", transpose=2).in_key(Key.parse("F"))
    assert clarinet.nearest(hz(64)).name == "F#4"
    assert TuningSystem(accidentals="sharps").in_key(Key(-2)).key_name(70) == "A#4"


@pytest.mark.parametrize(("shift", "name"), [(0, "Bb"), (4, "D"), (3, "Db"), (8, "F#")])
def test_the_key_of_a_dance(shift, name):
    notes, _ = perform([(beat, length, key + shift) for beat, length, key in dance()])
    assert str(find_key(notes)) == name


def test_a_minor_tune_that_is_sung_flat_and_sinks():
    tune = [67, 70, 74, 72, 70, 69, 67, 66, 67, 62, 63, 62, 66, 69, 67, 67] * 3
    notes = [note(n / 2, n / 2 + 0.45, key - 0.3 - n / 100) for n, key in enumerate(tune)]
    assert str(find_key(notes)) == "Gm" and find_key([]) is None


def test_live_spelling_follows_the_key():
    follower = KeyFollower()
    auto = TuningSystem(accidentals="auto")
    none = np.zeros(0)
    for scale, name in ([68, 70, 72, 73, 75, 77, 79], "Ab4"), ([64, 66, 68, 69, 71, 73, 75], "G#4"):
        for key in scale * 15:
            system = follower.hear([Frame(0, (Pitch(hz(key), 1, 0, 0),), *[none] * 3)] * 50, auto)
        assert system.key_name(68) == name
