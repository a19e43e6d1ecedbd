"""What people type after rtpitch, and the files that it stands for."""

import io
import json
import os
import sys
import threading

import numpy as np
import pytest
import soundfile

from rtpitch import INSTRUMENTS, TuningSystem
from rtpitch.cli.arguments import parse
from rtpitch.cli.messages import UsageError
from rtpitch.cli.options import choose_instrument, tracker_settings, tuning_system
from tests.signals import RATE, hz, tone


@pytest.fixture(autouse=True)
def takes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "takes/day 2").mkdir(parents=True)
    for name, key in {"a.wav": 58, "b [1].FLAC": 60, "day 2/a.wav": 62}.items():
        soundfile.write(tmp_path / "takes" / name, tone(hz(key), 0.4), RATE)
    for name in "notes.txt", "._a.wav":
        (tmp_path / "takes" / name).write_text("not sound")


def first_note(table):
    return table.splitlines()[1].split(",")[3]


@pytest.mark.parametrize(
    ("argument", "results"),
    [
        ("takes", {"a": "A#3", "b [1]": "C4", "day 2/a": "D4"}),
        ("takes/day 2", {"a": "D4"}),
        ("takes/*.wav", {"a": "A#3"}),
        ("takes/**/a.wav", {"a": "A#3", "a-2": "D4"}),
    ],
)
def test_folders_and_patterns(cli, tmp_path, argument, results):
    assert cli("analyze", argument, "-o", "out", "--format", "notes")[0] == 0
    found = {path: first_note(path.read_text()) for path in tmp_path.glob("out/**/*.csv")}
    assert found == {tmp_path / f"out/{name}.notes.csv": note for name, note in results.items()}


def test_a_file_whose_name_is_like_a_pattern_and_a_pattern_with_no_file(cli):
    assert first_note(cli("analyze", "takes/b [1].FLAC", "--format", "notes")[1]) == "C4"
    code, _, err = cli("analyze", "*.mp3", "takes/a.wav", "-o", "out/")
    assert (code, os.listdir("out")) == (1, ["a.csv"]) and "none matches" in err


def test_standard_input_and_output(cli, tmp_path, monkeypatch):
    piped = io.TextIOWrapper(io.BytesIO((tmp_path / "takes/a.wav").read_bytes()))
    monkeypatch.setattr(sys, "stdin", piped)
    code, out, err = cli("analyze", "-", "-o", "-", "--format", "notes")
    assert (code, first_note(out)) == (0, "A#3") and err.startswith("rtpitch: standard input: ")
    assert not os.path.exists("-")
    assert cli("analyze", "-") == (
        1,
        "",
        "rtpitch: Cannot read standard input: the file is empty.\n",
    )


@pytest.mark.posix
def test_a_named_pipe(cli, tmp_path):
    os.mkfifo("pipe")
    sound = (tmp_path / "takes/a.wav").read_bytes()
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[sound], daemon=True).start()
    assert first_note(cli("analyze", "pipe", "--format", "notes")[1]) == "A#3"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("takes/a.wav --track 2", {"command": "play", "file": "takes/a.wav", "track": 2}),
        ("--preset Voice takes/a.wav", {"command": "play", "preset": "voice"}),
        ("gone.rtpitch", {"command": "play"}),
        ("--record takes/a.wav", {"command": "live"}),
        ("Tune --A4 442Hz", {"command": "tune", "a4": 442}),
        ("analyze a --a4=441,5 --start 1:30,5", {"a4": 441.5, "start": 90.5}),
        ("analyze a --format MIDI --names Solfège", {"format": "midi", "names": "solfege"}),
        ("analyze a --shortest-note 0,2s --quantize", {"shortest_note": 0.2, "quantize": 16}),
    ],
)
def test_what_is_taken(words, expected):
    options = parse(words.split())
    assert {name: getattr(options, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("analyse a.wav", "Did you mean analyze?"),
        ("tuner", "Did you mean tune?"),
        ("analyze a.wav --fromat notes", "Did you mean --format?"),
        ("analyze a.wav --quantise=1/8", "Did you mean --quantize?"),
        ("--sens 1", "Did you mean --sensitivity?"),
        ("analyze a.wav --temperament valotti", "Did you mean vallotti?"),
        ("analyze a.wav --quantize 1/7", "1/12, 1/16"),
        ("analyze a.wav --highest 4,186", "without the comma"),
        ("live --a4 auto", "only analyze"),
    ],
)
def test_what_is_mistyped(cli, words, message):
    code, _, err = cli(*words.split())
    assert code == 2 and message in err


def test_notes_in_flags_are_read_in_the_users_names():
    options = parse(["--transpose", "B", "--root", "es"])
    system = tuning_system(options, TuningSystem(names="german"))
    assert (system.transpose, system.root) == (2, 3)
    assert tuning_system(options, TuningSystem()).transpose == 1
    settings = tracker_settings(parse(["--transpose=2", "--lowest", "Mi2", "--highest", "880 Hz"]))
    assert (settings.lowest_hz, settings.highest_hz) == pytest.approx((hz(37.5), 880))


@pytest.mark.parametrize("saved", [{"transpose": 9}, {"capo": 5}, {"a4": 392}, {"names": "german"}])
def test_saved_settings_never_move_a_scripts_range(cli, settings_folder, saved):
    soundfile.write("three.wav", np.concatenate([tone(hz(key), 0.4) for key in (58, 59, 62)]), RATE)
    settings_folder.mkdir()
    (settings_folder / "settings.json").write_text(json.dumps({"version": 1, "system": saved}))
    out = cli("analyze", "three.wav", "--format", "jsonl", "--lowest", "B3", "--highest", "D4")[1]
    frames = [json.loads(line) for line in out.splitlines()][20::40]
    found = [[pitch["hz"] for pitch in frame["pitches"]] for frame in frames]
    assert found == [[], pytest.approx([hz(59)], rel=0.01), pytest.approx([hz(62)], rel=0.01)]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("drop d", "guitar-drop-d"),
        ("DADGAD", "guitar-dadgad"),
        ("Half step down", "guitar-half-step-down"),
        ("baritone ukulele", "ukulele-baritone"),
        ("12-string guitar", "guitar-12"),
        ("BASS", "bass"),
        ("D A D G B E", "guitar-drop-d"),
    ],
)
def test_an_instrument_as_people_call_it(text, key):
    found = choose_instrument(text, INSTRUMENTS, TuningSystem())
    assert found.strings == INSTRUMENTS[key].strings


def test_an_instrument_that_is_not_there():
    with pytest.raises(UsageError, match="Did you mean ukulele"):
        choose_instrument("ukelele", INSTRUMENTS, TuningSystem())


def test_it_is_said_when_b_in_a_file_is_b_flat(tmp_path, capsys):
    (tmp_path / "own.txt").write_text("B3")
    assert choose_instrument("own.txt", {}, TuningSystem(names="german")).strings == ((58, 0),)
    assert "is B flat" in capsys.readouterr().err
