"""Whatever is printed as a note reads back as that note."""

import pytest

from rtpitch import INSTRUMENTS, Scale, Tuning, TuningFileError, TuningSystem, read_tuning
from rtpitch.music.names import ACCIDENTALS, NAMES, parse_key
from rtpitch.music.scala import read_scala
from rtpitch.music.system import parse_note
from rtpitch.music.tuning_text import parse_tuning
from tests.signals import hz

GERMAN = TuningSystem(names="german")
NINETEEN = Scale("19", tuple(1200 * step / 19 for step in range(1, 20)))


@pytest.mark.parametrize("accidentals", ACCIDENTALS)
@pytest.mark.parametrize("names", NAMES)
def test_every_name_in_any_case(names, accidentals):
    system = TuningSystem(names=names, accidentals=accidentals)
    for key in range(-12, 140):
        name = system.key_name(key)
        assert {parse_key(t, names=names) for t in (name, name.upper(), name.lower())} == {key}


@pytest.mark.parametrize(
    "options", [{"a4": 415, "capo": 2}, {"transpose": 9}, {"temperament": NINETEEN, "root": 3}]
)
def test_every_target_of_a_system(options):
    system = TuningSystem(names="german", accidentals="flats", **options)
    for third in range(3 * 21, 3 * 108):
        target = system.nearest(hz(third / 3))
        assert parse_note(target.name, system) == target


def test_a_degree_that_the_scale_lacks():
    for text in "C4[5]", "C4[99]":
        with pytest.raises(ValueError, match="has no note"):
            parse_note(text, TuningSystem(temperament=NINETEEN))


@pytest.mark.parametrize("names", NAMES)
def test_a_tunings_text(names):
    tuning = Tuning("Own", ((46, 0), (47, -14), (54, 3.5)))
    lines = tuning.text(names).splitlines()
    assert parse_tuning(lines, "Own", "", TuningSystem(names=names)) == tuning


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("B3", [58]),
        ("Es2 B2 H3", [39, 46, 59]),
        ("E2 A2 D3 G3 B3 E4", [40, 45, 50, 55, 59, 64]),
        ("B1 F#2", [35, 42]),
        ("E A D G H E", [40, 45, 50, 55, 59, 64]),
    ],
)
def test_b_in_a_file_under_german_names(text, keys, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    assert [string.key for string in read_tuning(tmp_path / "a.txt", GERMAN).strings] == keys


@pytest.mark.parametrize(
    ("text", "instrument"),
    [
        ("E A D G B e", "guitar"),
        ("E2-A2-D3-G3-B3-E4", "guitar"),
        ("E2 - A2 - D3 - G3 - B3 - E4", "guitar"),
        ("Mi La Re Sol Si Mi", "guitar"),
        ("eb, ab, db, gb, bb, eb", "guitar-half-step-down"),
        ("G C E A", "ukulele"),
        ("B E A D G", "bass-5"),
    ],
)
def test_strings_as_people_list_them(text, instrument):
    assert parse_tuning([text], "", "").strings == INSTRUMENTS[instrument].strings


def test_a_tuning_of_ones_own_takes_its_octaves_from_a_like_one():
    strings = parse_tuning(["C G C G C E -14"], "", "").strings
    assert strings == ((36, 0), (43, 0), (48, 0), (55, 0), (60, 0), (64, -14))


def test_an_offset_with_a_sign_is_never_taken_for_hz():
    assert parse_tuning(["E1 +41.2 A1 3"], "", "").strings == ((28, 41.2), (33, 3))


@pytest.mark.parametrize("read", [read_tuning, read_scala])
@pytest.mark.parametrize("run", ["1", " ", "\r", "-", "1,", "- ", "/", "a"])
def test_a_megabyte_of_one_thing_is_refused_at_once(read, run, tmp_path):
    """In quadratic time, each of these would take an hour."""
    start = "E2 " if read is read_tuning else "A\n2\n1"
    (tmp_path / "a").write_text(start + run * (1_000_000 // len(run)) + "/x", newline="")
    with pytest.raises(TuningFileError):
        read(tmp_path / "a")
