import csv
import json
import subprocess
import sys

import mir_eval
import numpy as np
import pytest
import soundfile

import rtpitch
from tests import rig
from tests.signals import RATE, chord, hz, silence


@pytest.fixture
def take(tmp_path):
    path = tmp_path / "prise é.flac"
    soundfile.write(path, np.r_[silence(0.3), chord([57, 73], 0.7)], RATE)
    return path


def test_csv_is_the_default(cli, take):
    code, out, _ = cli("analyze", take)
    assert (code, out.splitlines()[0]) == (0, "time,frequency,confidence,note,cents,level_db")
    rows = [row for row in csv.DictReader(out.splitlines()) if row["time"] == "0.70"]
    assert [row["note"] for row in rows] == ["A3", "C#5"]
    assert [float(row["frequency"]) for row in rows] == pytest.approx(hz([57, 73]), rel=0.002)


def test_mir_eval_reads_f0(cli, take, tmp_path):
    assert cli("analyze", take, "-o", tmp_path / "a.f0.tsv")[:2] == (0, "")
    times, pitches = mir_eval.io.load_ragged_time_series(str(tmp_path / "a.f0.tsv"))
    assert times == pytest.approx(np.arange(100) / 100)
    assert len(pitches[10]) == 0
    assert pitches[70] == pytest.approx(hz([57, 73]), rel=0.002)


def test_jsonl_has_a_line_for_every_frame(cli, take):
    out = cli("analyze", take, "--format", "jsonl", "--lowest", "c4")[1]
    lines = [json.loads(line) for line in out.splitlines()]
    assert (len(lines), lines[10]) == (100, {"time": 0.1, "pitches": []})
    (pitch,) = lines[70]["pitches"]
    assert (list(pitch), pitch["note"]) == (
        ["hz", "note", "cents", "confidence", "level_db"],
        "C#5",
    )


def test_a_batch_goes_on_past_a_bad_file_and_keeps_namesakes_apart(cli, take, tmp_path):
    soundfile.write(take.with_suffix(".wav"), chord([60]), RATE)
    code, _, err = cli(
        "analyze", take, tmp_path / "gone.wav", take.with_suffix(".wav"), "-o", tmp_path / "out"
    )
    assert code == 1 and "gone.wav: no such file" in err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "prise é-2.csv",
        "prise é.csv",
    ]
    assert ",C4," in (tmp_path / "out/prise é-2.csv").read_text()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"time,hz\n" * 99, "not a sound file"),
        (b"RIFF1234WAVEjunk", "not a sound file"),
        (None, "directory"),
    ],
)
def test_a_bad_file_gets_one_line(cli, tmp_path, content, cause):
    path = tmp_path / "bad.wav"
    path.mkdir() if content is None else path.write_bytes(content)
    code, out, err = cli("analyze", path)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "bad.wav" in err and cause in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["b.wav"], "-o FOLDER"),
        (["-o", "x.txt"], "--format"),
        (["-o", "a.wav", "--format", "csv"], "not be overwritten"),
        (["--sensitivity", "nan"], "from 0 to 1"),
        (["--lowest", "X9"], "neither a note"),
        (["--lowest", "C5", "--highest", "C3"], "below --highest C3"),
    ],
)
def test_wrong_usage_exits_2(cli, arguments, cause):
    code, _, err = cli("analyze", "a.wav", *arguments)
    assert code == 2 and cause in err


def test_a_closed_pipe_ends_quietly(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.tile(chord([57, 64, 73]), 30), RATE)
    with rig.start("analyze", tmp_path / "long.wav") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize(
    ("arguments", "unloaded"),
    [(["--help"], ["numpy"]), (["analyze", "{take}"], ["PyQt6", "sounddevice"])],
)
def test_a_command_loads_only_what_it_needs(take, arguments, unloaded):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "rtpitch",
        *(a.format(take=take) for a in arguments),
    ]
    imports = subprocess.run(
        command, cwd=rig.ROOT, capture_output=True, text=True, check=True
    ).stderr
    assert "rtpitch.cli" in imports
    assert [name for name in unloaded if name in imports] == []


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "squared"])
def test_the_papers_methods_run_frame_by_frame(cli, take, method):
    soundfile.write(take, np.r_[silence(0.3), chord([57, 68], 0.7)], RATE)
    arguments = "analyze", take, "--method", method, "--n-pitches", 2, "--format", "jsonl"
    code, out, _ = cli(*arguments, "--end", 0.6)
    lines = [json.loads(line) for line in out.splitlines()]
    assert code == 0 and [line["time"] for line in lines] == pytest.approx(np.arange(60) / 100)
    assert not any(line["pitches"] for line in lines[:28])
    assert lines[50]["pitches"][0]["level_db"] == pytest.approx(-18, abs=3)
    sound, centre = soundfile.read(take, dtype="float32")[0], RATE // 2
    alone = rtpitch.estimate(sound[centre - 331 : centre + 331], RATE, method=method, n_pitches=2)
    assert [p["hz"] for p in lines[50]["pitches"]] == pytest.approx(alone.pitches, abs=0.01)


SPLIT_PITCH = pytest.mark.xfail(
    strict=True, reason="in a quarter of the frames it splits A3 in two, and drops G#4"
)


@pytest.mark.parametrize(
    "method", ["deterministic", pytest.param("stochastic", marks=SPLIT_PITCH), "squared"]
)
def test_the_papers_methods_hold_a_steady_interval(cli, take, method):
    soundfile.write(take, np.r_[silence(0.3), chord([57, 68], 0.7)][: RATE * 62 // 100], RATE)
    flags = "--method", method, "--n-pitches", 2, "--format", "jsonl"
    lines = cli("analyze", take, *flags, "--end", 0.6)[1].splitlines()[35:]
    notes = [[pitch["note"] for pitch in json.loads(line)["pitches"]] for line in lines]
    assert notes.count(["A3", "G#4"]) > 0.8 * len(notes)


def test_a_method_gives_notes_and_a_picture_within_a_range(cli, take, tmp_path):
    soundfile.write(take, np.r_[silence(0.3), chord([85], 0.7)], RATE)
    arguments = "--method", "deterministic", "--highest", "C7", "--max-pitches", 1
    code, out, _ = cli(
        "analyze", take, *arguments, "--format", "notes", "--plot", tmp_path / "a.png"
    )
    longest = max(
        csv.DictReader(out.splitlines()), key=lambda n: float(n["end"]) - float(n["start"])
    )
    assert (
        code == 0
        and longest["note"] == "C#6"
        and float(longest["end"]) == pytest.approx(1, abs=0.03)
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "flags",
    [
        "--n-pitches 2",
        "--method squared --sensitivity 0",
        "--method squared --n-pitches 4 --preset voice",
    ],
)
def test_flags_that_conflict_are_refused(cli, take, flags):
    code, _, err = cli("analyze", take, *flags.split())
    assert code == 2 and flags.split()[-2] in err
