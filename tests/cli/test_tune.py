import json

import pytest
import soundfile

from tests import rig
from tests.signals import RATE, hz, string


@pytest.fixture
def pluck(tmp_path):
    soundfile.write(tmp_path / "pluck.wav", string(hz(39.9), 2), RATE)
    return tmp_path / "pluck.wav"


@pytest.fixture
def read(cli, pluck):
    def last_line(*flags):
        code, out, err = cli("tune", pluck, "--headless", *flags)
        assert code == 0, err
        return json.loads(out.splitlines()[-1])

    return last_line


def test_a_line_for_each_update(read):
    reading = {
        "target": "E2",
        "hz": pytest.approx(hz(39.9), abs=0.005),
        "cents": pytest.approx(-10, abs=0.1),
        "certain": True,
    }
    assert read() == {"time": 2.0, "readings": [reading]}
    assert read("--seconds", 1)["time"] == 1.0
    assert read("--chords") == {"time": 2.0, "readings": [reading], "intervals": []}
    strum = read("--strum")["readings"]
    assert [r["target"] for r in strum] == ["E2", "A2", "D3", "G3", "B3", "E4"]
    assert strum[:2] == [reading, {"target": "A2", "hz": None, "cents": None, "certain": False}]


@pytest.mark.parametrize(
    ("flags", "target", "cents"),
    [
        ("--a4 437.5", "E2", -0.1),
        ("--instrument guitar-drop-d", "D2", 190),
        ("--instrument guitar --string A2", "A2", -510),
        ("--instrument cello --string 1", "C2", 390),
        ("--temperament Werckmeister-III --root A", "E2", -6.1),
        ("--transpose Bb --accidentals flats", "Gb2", -10),
        ("--capo 2 --names solfege", "Re2", -10),
    ],
)
def test_targets(read, flags, target, cents):
    (reading,) = read(*flags.split())["readings"]
    assert (reading["target"], reading["cents"]) == (target, pytest.approx(cents, abs=0.1))


def test_flags_last_one_run_unless_saved(cli, read, pluck, tmp_path):
    (tmp_path / "sweet.txt").write_text("E2 -10")
    (tmp_path / "edo.scl").write_text("Whole tones\n1\n200.0\n")
    assert read("--temperament", tmp_path / "edo.scl")["readings"][0]["target"] == "E2[0]"
    read("--instrument", tmp_path / "sweet.txt", "--names", "solfege", "--save")
    (tmp_path / "sweet.txt").unlink()
    assert read("--names", "english", "--instrument", "chromatic")["readings"][0]["target"] == "E2"
    for flags in (), ("--instrument", "sweet"):
        (reading,) = read(*flags)["readings"]
        assert (reading["target"], round(reading["cents"])) == ("Mi2", 0)
    assert ",Mi2," in cli("analyze", pluck)[1]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--a4 300", 2, "380 to 480"),
        ("--instrument lute", 2, "guitar, "),
        ("--temperament gone.scl", 1, "gone.scl"),
        ("--string 2", 2, "needs an instrument"),
        ("--instrument bass --string 5", 2, "only 4 strings"),
        ("--instrument chromatic --strum", 2, "needs an instrument"),
        ("--root X", 2, "not a note"),
    ],
)
def test_mistakes(cli, pluck, flags, code, cause):
    result = cli("tune", pluck, "--headless", *flags.split())
    assert result[0] == code and cause in result[2]


def test_through_the_microphone(server, pluck):
    with rig.start("tune", "--headless", "--seconds", 3.5, env=server.env) as process:
        process.stdout.readline()
        server.play(pluck).wait()
        certain = [
            r for line in process.stdout for r in json.loads(line)["readings"] if r["certain"]
        ]
    assert [r["cents"] for r in certain[20:30]] == pytest.approx([-10] * 10, abs=0.1)


def test_tunings_whose_names_differ_by_a_sharp(read, tmp_path):
    for name, note in ("C standard", "C2"), ("C# standard", "C#2"):
        (tmp_path / "own.txt").write_text(f"name: {name}\n{note}")
        read("--instrument", tmp_path / "own.txt", "--save")
    assert read("--instrument", "c# Standard")["readings"][0]["target"] == "C#2"
