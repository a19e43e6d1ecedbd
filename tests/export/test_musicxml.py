"""Pages of known notes, read back note by note; and the flags that ask for them."""

from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import TuningSystem
from rtpitch.export.notation import write_musicxml
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.metre import Metre
from tests.music.notation.pieces import HARMONIES, dance, perform
from tests.notes import note, together
from tests.signals import RATE, hz, silence, tone

QUARTERS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": Fraction(1, 2)}
QUARTERS |= {name: Fraction(4, int(name[:-2])) for name in ("16th", "32nd", "64th", "128th")}


class Sheet:
    """Reads a page, and checks that every bar is full and every value has its written length."""

    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        self.notes = []  # start and length in quarters, name, and staff
        divisions = int(self.text("divisions"))
        tied = {}
        bar_start = 0
        for measure in self.root.iter("measure"):
            if (time := measure.find("attributes/time")) is not None:
                full = Fraction(4 * int(time.findtext("beats")), int(time.findtext("beat-type")))
            now = start = bar_start
            ends = {}
            for each in measure:
                length = Fraction(int(each.findtext("duration", 0)), divisions)
                now -= length * (each.tag == "backup")
                if each.tag != "note":
                    continue
                if each.find("chord") is None:
                    start, now = now, now + length
                ends[each.findtext("staff")] = now
                if each.find("rest[@measure]") is None:
                    value = QUARTERS[each.findtext("type")] * (
                        1 + Fraction(len(each.findall("dot")), 2)
                    )
                    triplet = each.find("time-modification") is not None
                    assert value * (Fraction(2, 3) if triplet else 1) == length
                if each.find("pitch") is not None:
                    self._take(each, start, length, tied)
            (end,) = set(ends.values())
            assert end - bar_start == full or measure.get("implicit") == "yes"
            bar_start = end
        assert not tied

    def _take(self, element, start, length, tied):
        sign = {"1": "#", "0": "", "-1": "b"}[element.findtext("pitch/alter", "0")]
        name = element.findtext("pitch/step") + sign + element.findtext("pitch/octave")
        row = [start, length, name, int(element.findtext("staff", 1))]
        if element.find("tie[@type='stop']") is None:
            self.notes.append(row)
        else:
            row = tied.pop((name, row[3]))
            assert row[0] + row[1] == start
            row[1] += length
        if element.find("tie[@type='start']") is not None:
            tied[name, row[3]] = row

    def text(self, path):
        return self.root.findtext(f".//{path}")


@pytest.fixture
def page(tmp_path):
    def write(notes, *args, **options):
        write_musicxml(tmp_path / "page.musicxml", notes, *args, **options)
        return Sheet(tmp_path / "page.musicxml")

    return write


def test_a_waltz_has_its_signatures_upbeat_tempo_and_two_hands(page):
    rows = dance(3, 20)
    sheet = page(perform(rows, 108)[0])
    assert [sheet.text(tag) for tag in ("fifths", "beats", "beat-type")] == ["-2", "3", "4"]
    assert int(sheet.text("per-minute")) == pytest.approx(108, abs=2)
    assert sheet.root.find(".//measure").attrib == {"number": "0", "implicit": "yes"}
    names = TuningSystem(accidentals="flats").key_name
    assert {(n[0], n[2]) for n in sheet.notes} == {(beat + 1, names(key)) for beat, _, key in rows}
    assert {n[3] for n in sheet.notes if n[2][-1] == "2"} == {2}
    assert {n[3] for n in sheet.notes if n[2][-1] == "5"} == {1}


def test_a_melody_with_triplets_ties_and_a_rest(page):
    third = Fraction(1, 3)
    lengths = [1, third, third, third, 1.5, 0.5, 0.75, 0.25, 0.5, 1, 3.5]
    starts = np.cumsum([0, *map(Fraction, lengths)])
    rows = [*zip(starts, lengths, [60, 62, 64, 65, 67, 66, 67, 69, 71, 69, 67], strict=False)]
    rows.append((12, 2, 60))
    notes, beats = perform([tuple(map(float, row)) for row in rows], 80, Metre(4))
    sheet = page(notes, beats=beats, key=Key())
    assert [tuple(n[:2]) for n in sheet.notes] == [row[:2] for row in rows]
    assert sheet.notes[5][2] == "F#4" and sheet.text("staves") == "1"
    assert len(sheet.root.findall(".//tuplet[@type='start']")) == 1


def test_swung_eighths_are_written_even(page):
    pair = (0, 2 / 3), (2 / 3, 1 / 3)
    rows = [
        (beat + at, length, 62 + beat % 5 + 2 * (at > 0))
        for beat in range(12)
        for at, length in pair
    ]
    notes, beats = perform(rows, 140, Metre(4))
    sheet = page(notes, beats=beats)
    assert {n[1] for n in sheet.notes} == {0.5} and "Swing" in sheet.text("words")


def test_a_singers_page_has_no_scoop_and_no_stray_bass_note(page):
    sung = [note(0, 0.1, 63), note(0.1, 0.9, 64), note(1.5, 1.8, 39)]
    sung += [note(n, n + 0.4, key) for n, key in enumerate([65, 67, 69, 67], 1)]
    sheet = page(sung, beats=Beats.steady(60, 0, 5), key=Key(), instrument="melody")
    assert [(n[0], n[2]) for n in sheet.notes] == list(enumerate(["E4", "F4", "G4", "A4", "G4"]))


def test_a_ragged_chord_is_one_chord_and_a_run_is_not(page):
    ragged = [note(1 + late, 1.9, key) for late, key in ((-0.07, 72), (0, 48), (0.08, 64))]
    run = [note(2 + n / 8, 2 + (n + 1) / 8, key) for n, key in enumerate(range(60, 68))]
    notes = [*together(0, 0.9, [48, 64, 72]), *ragged, *run, *together(3, 4, [48, 64, 72])]
    sheet = page(notes, beats=Beats.steady(60, 0, 4))
    assert sorted({n[0] for n in sheet.notes}) == [0, 1, *(2 + np.arange(9) / 8)]


@pytest.mark.parametrize(
    ("low", "instrument", "clef"),
    [(67, "any", "G"), (43, "any", "F"), (53, "voice", "G-1"), (28, "any", "F-1")],
)
def test_a_melody_gets_a_clef_that_fits(page, low, instrument, clef):
    notes = [note(n / 2, n / 2 + 0.45, low + step) for n, step in enumerate([0, 4, 7, 12] * 3)]
    sheet = page(notes, instrument=instrument)
    assert sheet.text("sign") + (sheet.text("clef-octave-change") or "") == clef


def test_a_transposing_instrument_reads_its_own_key(page):
    notes = [note(n / 2, n / 2 + 0.45, key) for n, key in enumerate([58, 62, 65, 63, 60, 57, 58])]
    sheet = page(notes, TuningSystem(transpose=14), key=Key.parse("Bb"))
    assert [n[2] for n in sheet.notes[:3]] == ["C5", "E5", "G5"] and sheet.text("fifths") == "0"
    moves = [sheet.text(f"transpose/{tag}") for tag in ("diatonic", "chromatic", "octave-change")]
    assert moves == ["-1", "-2", "-1"]


def test_a_lead_sheet_has_the_bands_chords(page):
    band, beats = perform(dance(4, 8), 100, Metre(4))
    tune = [(4 * bar, 4, chord[2]) for bar, (_, chord) in enumerate(HARMONIES)]
    melody, _ = perform([(-1, 1, 65), *tune], 100, Metre(4))
    symbols = [
        each.findtext("root/root-step") + "b" * (each.findtext("root/root-alter") == "-1")
        + each.find("kind").get("text")
        for each in page(melody, beats=beats, band=band).root.iter("harmony")
    ]  # fmt: skip
    assert symbols == ["Bb", "Eb", "F", "Bb", "Gm", "Cm", "F", "Bb"]


ANY_NOTE = st.builds(
    lambda start, length, key: note(start / 50, (start + length) / 50, key),
    st.integers(0, 400),
    st.integers(1, 300),
    st.integers(21, 108),
)
METRES = st.sampled_from(["2/4", "3/4", "4/4", "5/4", "6/8", "9/8", "12/8", "2/2", "3/8", "6/4"])


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(ANY_NOTE, max_size=30), METRES, st.integers(30, 200), st.integers(0, 5))
def test_any_notes_make_full_bars(tmp_path_factory, notes, metre, tempo, short_bar):
    size = Metre.parse(metre).beats
    places = [*range(1, min(short_bar, size) + 1), *(np.arange(8) % size + 1)]
    beats = Beats(2 + np.arange(len(places)) * 60 / tempo, places, Metre.parse(metre))
    path = tmp_path_factory.getbasetemp() / "any.musicxml"
    write_musicxml(path, notes, beats=beats, title="\0 <&>")
    assert bool(Sheet(path).notes) == bool(notes)


@pytest.fixture
def tune(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = [70, 74, 77, 75, 72, 69, 70, 65, 70]
    sounds = [np.r_[tone(hz(key), 0.45), silence(0.05)] for key in keys]
    soundfile.write("tune.wav", np.concatenate([silence(0.5), *sounds]), RATE)


def test_the_beats_that_are_written_can_be_given_back(cli, tune, tmp_path):
    code, _, err = cli("analyze", "tune.wav", "-o", "a.beats.tsv", "--tempo", 110, "--metre", "3/4")
    assert code == 0 and "Bb major, 3/4 at 120 BPM" in err
    assert np.loadtxt("a.beats.tsv")[:, 0] == pytest.approx(np.arange(1, 10) / 2, abs=0.03)
    assert cli("analyze", "tune.wav", "-o", "a.musicxml", "--beats", "a.beats.tsv")[0] == 0
    sheet = Sheet("a.musicxml")
    assert [n[1:3] for n in sheet.notes[:4]] == [[1, name] for name in ("Bb4", "D5", "F5", "Eb5")]
    assert sheet.text("beats") == "3"
    assert cli("analyze", "tune.wav", "-o", "a.beats.tsv", "--beats", "a.beats.tsv")[0] == 2


@pytest.mark.parametrize(
    ("flags", "name"), [((), "A#4"), (("--accidentals", "auto"), "Bb4"), (("--key", "B"), "A#4")]
)
def test_tables_are_spelled_by_the_key_if_asked(cli, tune, flags, name):
    for kind in "notes", "csv":
        assert f",{name}," in cli("analyze", "tune.wav", "--format", kind, *flags)[1]


@pytest.mark.parametrize("output", ["a.musicxml", "a.mid", "a.beats.tsv"])
@pytest.mark.parametrize("sound", [tone(110, 3), silence(1)], ids=["drone", "silence"])
def test_sound_with_no_beat_says_so_and_still_exports(cli, tmp_path, output, sound):
    soundfile.write(tmp_path / "a.wav", sound, RATE)
    flags = "-o", tmp_path / output, "--tempo", "auto", "-q"
    code, _, err = cli("analyze", tmp_path / "a.wav", *flags)
    assert code == 0 and "No beat was found" in err and (tmp_path / output).exists()
    if output == "a.musicxml":
        sheet = Sheet(tmp_path / output)
        assert sheet.text("words") == "Freely" and len(sheet.notes) == sound.any()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--metre", "3/5"], "a metre has"),
        (["--key", "Q"], "not a key"),
        (["--tempo", "fast"], "not a number"),
        (["--format", "notes", "--metre", "3/4"], "add -o FILE.mid, or a --format"),
    ],
)
def test_a_bad_flag_names_its_fault(cli, tune, flags, cause):
    code, _, err = cli("analyze", "tune.wav", "--format", "musicxml", *flags)
    assert code == 2 and cause in err
