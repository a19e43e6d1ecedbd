import numpy as np
import pytest

from rtpitch import (
    INSTRUMENTS,
    TEMPERAMENTS,
    Scale,
    TuningFileError,
    TuningSystem,
    read_scala,
    read_tuning,
)
from tests.signals import cents, hz

# Cents above C, as the tuning literature tabulates them.
PUBLISHED = {
    "just": [112, 204, 316, 386, 498, 590, 702, 814, 884, 1018, 1088],
    "pythagorean": [90, 204, 294, 408, 498, 612, 702, 792, 906, 996, 1110],
    "meantone": [76, 193, 310, 386, 503, 579, 697, 773, 890, 1007, 1083],
    "werckmeister3": [90, 192, 294, 390, 498, 588, 696, 792, 888, 996, 1092],
    "kirnberger3": [90, 193, 294, 386, 498, 590, 697, 792, 890, 996, 1088],
    "vallotti": [94, 196, 298, 392, 502, 592, 698, 796, 894, 1000, 1090],
}


@pytest.mark.parametrize("root", [0, 3, 9, 11])
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_temperament_on_any_root_keeps_its_a(name, root):
    system = TuningSystem(a4=415.3, temperament=TEMPERAMENTS[name], root=root)
    targets = [system.target(36 + root + degree) for degree in range(13)]
    assert cents([t.hz for t in targets[1:]], targets[0].hz) == pytest.approx(
        [*PUBLISHED[name], 1200], abs=0.51
    )
    assert system.target(69) == ("A4", pytest.approx(415.3))
    assert [system.nearest(t.hz * 1.01) for t in targets] == targets


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, "A#3 B3 C4"),
        ({"accidentals": "flats"}, "Bb3 B3 C4"),
        ({"names": "german", "accidentals": "flats"}, "B3 H3 C4"),
        ({"names": "solfege"}, "La#3 Si3 Do4"),
        ({"transpose": 2}, "C4 C#4 D4"),
        ({"capo": 3}, "G3 G#3 A3"),
    ],
)
def test_names(options, names):
    assert [TuningSystem(**options).nearest(hz(key)).name for key in (58, 59, 60)] == names.split()


def test_a_capo_raises_the_strings_and_keeps_their_names():
    assert INSTRUMENTS["guitar"].targets(TuningSystem(capo=2))[0] == ("E2", pytest.approx(hz(42)))


def test_a_scale_that_repeats_at_the_twelfth():
    step = 1200 * np.log2(3) / 13
    system = TuningSystem(temperament=Scale("Bohlen-Pierce", tuple(step * np.arange(1, 14))))
    for degree in range(-30, 25):
        wanted_hz = hz(60) * 3 ** (degree / 13)
        name, off = system.describe(wanted_hz * 2 ** (60 / 1200))
        assert name.endswith(f"[{degree % 13}]") and off == pytest.approx(60)


def test_degrees_may_come_in_any_order():
    system = TuningSystem(temperament=Scale("", (700, -100, 1600, 1200)))
    assert [system.nearest(hz(key + 0.1)).hz for key in (60, 64, 67, 71)] == pytest.approx(
        hz([60, 64, 67, 71])
    )


SCALA = "! a.scl\n!\nGamme à part\n 6\n!\n 100.0 cents\n408.\n 5/4   E\\\n-5.0\n10/20\n3\n"
TUNING = "name: Gamme à part\n# low to high\nD2\nA2 +3,5\nF#3 -14 cents\nBb3 D4\n"
SAVED = {
    "utf-8": str.encode,
    **{
        name: (lambda text, name=name: text.encode(name))
        for name in ("utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-16-le")
    },
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last line end": lambda text: text.strip().encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_read_the_same_however_they_were_saved(form, tmp_path):
    (tmp_path / "a.scl").write_bytes(SAVED[form](SCALA))
    (tmp_path / "a.txt").write_bytes(SAVED[form](TUNING))
    scale, tuning = read_scala(tmp_path / "a.scl"), read_tuning(tmp_path / "a.txt")
    assert scale.name == tuning.name == "Gamme à part"
    assert scale.cents == pytest.approx([100, 408, 386.314, -5, -1200, 1901.955], abs=0.001)
    assert tuning.strings == ((38, 0), (45, 3.5), (54, -14), (58, 0), (62, 0))


@pytest.mark.parametrize(
    ("text", "name", "degrees"),
    [
        ("!\n\n2\n700.\n2/1\n", "a", (700, 1200)),
        ("!\n\n\n2\n\n1\n2\n", "a", (0, 1200)),
        ("12\n1\n2\n", "12", (1200,)),
        ("\n2 tones\n1\n2\n", "2 tones", (1200,)),
        ("Nothing\n0\n", "Nothing", (1200,)),
        ("Extra\n1\n2/1\nnotes may follow\n", "Extra", (1200,)),
    ],
)
def test_a_description_may_be_empty_or_a_number(text, name, degrees, tmp_path):
    (tmp_path / "a.scl").write_text(text)
    assert read_scala(tmp_path / "a.scl") == Scale(name, degrees)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_scala, "", "line 1: the file ends"),
        (read_scala, "!\nA\nmany\n", "line 3: the number of notes"),
        (read_scala, "A\n3\n100.\n2/1\n", "line 4: .* 2 of its 3"),
        (read_scala, "edo\n2\n7\\12\n12\\12\n", "line 3: .*write 700.000"),
        (read_scala, "! Size\n12\n0\n127\n60\n69\n440.0\n12\n0\n1\n", "keyboard mapping"),
        (read_tuning, "E1 41.2\nA1 55\n", "line 1: 41.2 looks like a frequency"),
        (read_tuning, "E1\nA1 55Hz\n", "line 2: 55Hz looks like a frequency"),
        (read_tuning, "E2 A D", "line 1: give every note its octave or none"),
        (read_tuning, "C G D A", "C3 G3 D4 A4 or C2 G2 D3 A3"),
        (read_tuning, "C C#", "give each note its octave"),
        *(
            (read_scala, f"A\n2\n!\n{bad}\n2/1\n", "line 4: ")
            for bad in ("3/0", "-3/2", "701,955", "3/2/1", "3:2", "1.2.3", "fifth")
        ),
        (read_tuning, "E2\n\nX3\n", "line 3: 'X3' is not a note"),
        (read_tuning, "E2\nA2 +250\n", "line 2: .*100 cents"),
        (read_tuning, "E2 5 5\n", "line 1: '5'"),
        (read_tuning, "# nothing", "line 1: .*strings, not 0"),
    ],
)
def test_a_wrong_file_names_its_line(read, text, message, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(TuningFileError, match=message):
        read(tmp_path / "a")


@pytest.mark.parametrize(
    ("values", "degrees"),
    [
        ("3/2;fifth 2/1,octave", (701.955, 1200)),
        ("700.0,fifth 1200.:octave", (700, 1200)),
        ("5/4 3/2 1/1", (386.314, 701.955, 1200)),
        ("2/1 3/2 1/1", (1200, 701.955, 1200)),
        ("3/1 0.0", (1901.955, 2400)),
        ("2/3 1/2", (-701.955, 1200)),
        (f"{3**700}/{2**1109} 2", (700 * 1901.955001 - 1109 * 1200, 1200)),
    ],
    ids=lambda value: str(value)[:24],
)
def test_every_valid_scala_value(values, degrees, tmp_path):
    lines = values.split()
    (tmp_path / "a.scl").write_text("\n".join(["A", f"{len(lines)},notes", *lines]))
    assert read_scala(tmp_path / "a.scl").cents == pytest.approx(degrees, abs=0.001)


def test_a_keyboard_mapping_is_known_by_its_name_too(tmp_path):
    (tmp_path / "a.KBM").write_text("0\n0\n")
    with pytest.raises(TuningFileError, match="keyboard mapping"):
        read_scala(tmp_path / "a.KBM")
