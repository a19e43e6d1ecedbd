import csv
import json
import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from rtpitch.app.session import Session
from rtpitch.live.sinks import Sinks
from rtpitch.storage.pianos import piano_names
from rtpitch.storage.preferences import Preferences, Store
from tests import rig
from tests.signals import RATE, hz, silence, string
from tests.tuner.pianos import struck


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
        ("--instrument guitar --string 0", 2, "counted from 1"),
        ("--instrument piano --string 89", 2, "1 to 88"),
        ("--instrument piano --strum", 2, "cannot be strummed"),
        ("--instrument guitar --piano Hall", 2, "--instrument piano"),
        ("--stretch 1.2", 2, "needs --instrument piano"),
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


def test_any_note_can_be_locked(cli, read, tmp_path):
    soundfile.write(tmp_path / "top.wav", struck(108, 65, seconds=0.5), RATE)
    out = cli("tune", tmp_path / "top.wav", "--headless", "--string", "C8")[1]
    (reading,) = json.loads(out.splitlines()[-1])["readings"]
    assert (reading["target"], reading["cents"]) == ("C8", pytest.approx(65, abs=0.3))
    (reading,) = read("--string", "A7")["readings"]
    assert (reading["target"], reading["heard"]) == ("A7", "E2")


def test_a_piano_is_learned_and_kept_by_name(cli, tmp_path, settings_folder):
    def table(*flags):
        code, out, err = cli("tune", "--table", "-", *flags)
        assert code == 0, err
        return {row["note"]: row for row in csv.DictReader(out.splitlines())}

    take = tmp_path / "keys.wav"
    soundfile.write(take, np.concatenate([struck(k, piano="spinet") for k in (28, 81)]), RATE)
    typical = table("--instrument", "piano")
    out = cli("tune", take, "--headless", "--instrument", "piano")[1]
    assert table("--instrument", "piano") == typical and not settings_folder.exists()

    learned = table(take, "--piano", "Old one")
    (reading,) = json.loads(out.splitlines()[-5])["readings"]
    assert reading["cents"] == pytest.approx(-float(learned["A5"]["stretch_cents"]), abs=0.1)
    assert float(learned["A0"]["stretch_cents"]) < 1.5 * float(typical["A0"]["stretch_cents"])
    assert table("--instrument", "piano", "--piano", "old ONE") == learned

    halved = table("--piano", "Old one", "--stretch", 0.5, "--curve", "lock")["C8"]
    assert 2 * float(halved["stretch_cents"]) == pytest.approx(
        float(learned["C8"]["stretch_cents"]), abs=0.02
    )
    code, _, err = cli("tune", "--table", "-", "--piano", "Old one", "--stretch", 1)
    assert code == 2 and "--curve learn" in err


def test_a_pianos_key_by_its_number(read):
    assert read("--instrument", "piano", "--string", 20)["readings"][0]["target"] == "E2"


def test_the_reference_tone_through_the_speaker_and_the_microphone(server, display, tmp_path):
    loop = "source=speaker.monitor sink=mic adjust_time=0 latency_msec=200"
    assert server.run("pactl", "load-module", "module-loopback", *loop.split()).returncode == 0
    flat = np.r_[silence(2), string(hz(54.85), 3, stiffness=2e-5)]
    soundfile.write(tmp_path / "flat.wav", np.tile(flat, 12), RATE)
    command = [sys.executable, "-m", "tests.cli.watch_tuner", "tune", "--seconds", "60"]
    command += ["--instrument", "guitar", "--string", "G3"]
    env = os.environ | server.env | display
    read = 0
    with (
        subprocess.Popen(command, env=env, cwd=rig.ROOT, stdout=subprocess.PIPE) as window,
        server.speaker() as heard,
        ExitStack() as ending,
    ):
        ending.callback(window.terminate)
        rig.wait_until(lambda: heard()[0][-4800:].std() > 0.05, 90)
        ending.callback(server.play(tmp_path / "flat.wav").terminate)
        for caption, advice, cents in map(json.loads, window.stdout):
            assert "in tune" not in advice
            read += "hearing the tone" in caption and cents == pytest.approx(-15, abs=1)
            if read == 25:
                break
    assert read == 25


def test_a_mistyped_piano_has_no_table_and_is_not_made(cli, pluck):
    assert cli("tune", pluck, "--headless", "--piano", "Hall")[0] == 0
    code, out, err = cli("tune", "--piano", "Hal", "--table", "-")
    assert (code, out, piano_names()) == (2, "", ["Hall"])
    assert "no piano named “Hal”" in err and "“Hall”" in err


@pytest.mark.parametrize(
    ("remembered", "flags", "mode", "strings"),
    [
        ("strum", "", "strum", 6),
        ("strum", "--instrument chromatic", "note", 0),
        ("strum", "--instrument bass", "strum", 4),
        ("strum", "--instrument piano", "note", 88),
        ("strum", "--chords", "chord", 0),
        ("chord", "--instrument bass", "note", 4),
        ("chord", "--instrument piano", "note", 88),
        ("chord", "--string A2", "note", 0),
    ],
)
def test_a_flag_wins_over_the_remembered_mode(cli, monkeypatch, remembered, flags, mode, strings):
    store = Store(print)
    store.save_changes(Preferences(), Preferences(tuner_mode=remembered))
    session = Session(store, store.load(), Sinks())
    session.listen = print
    window = SimpleNamespace(session=session, show_tuner=session.show_tuner)
    monkeypatch.setattr("rtpitch.cli.tune.has_display", lambda: True)
    monkeypatch.setattr("rtpitch.cli.tune.run_window", lambda _, begin: begin(window) or 0)
    assert cli("tune", *flags.split())[0] == 0
    settings = session.tuner_settings
    session.close()
    assert (settings.mode, len(settings.targets())) == (mode, strings)
