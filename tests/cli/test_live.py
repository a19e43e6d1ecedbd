"""The whole program, against a real sound server, real PortAudio and a real X server."""

import json
import os
import signal
import subprocess
import sys
from itertools import groupby

import numpy as np
import pytest
import soundfile

from rtpitch.cli.headless import WriteThroughLines
from tests import rig
from tests.signals import RATE, chord

CHORDS = {("C3", "G3", "E4"): [48, 55, 64], ("F3", "C4", "A4"): [53, 60, 69], ("D5",): [74]}


@pytest.fixture
def piece(tmp_path):
    path = tmp_path / "piece.wav"
    soundfile.write(path, np.concatenate([chord(keys, 0.8) for keys in CHORDS.values()]), RATE)
    return path


def held(lines, frames=40):
    names = (tuple(pitch["note"] for pitch in line["pitches"]) for line in lines)
    return [notes for notes, run in groupby(names) if notes and len(list(run)) >= frames]


def test_chords_into_the_microphone_come_out_as_json(server, piece):
    with rig.start("live", "--headless", "--seconds", 5, env=server.env) as process:
        first = process.stdout.readline()  # it is flushed as it comes
        server.play(piece).wait()
        lines = [json.loads(line) for line in (first, *process.stdout)]
        assert process.stderr.read().startswith("rtpitch: Listening to")
    assert process.returncode == 0
    assert [line["time"] for line in lines] == pytest.approx(np.arange(500) / 100)
    assert held(lines) == list(CHORDS)


def test_chords_into_the_microphone_show_in_the_window(server, piece, display):
    script = rig.ROOT / "tests/cli/watch_window.py"
    env = os.environ | server.env | display | {"PYTHONPATH": str(rig.ROOT)}
    with subprocess.Popen(
        [rig.RTPITCH[0], script, "--seconds", "6"], env=env, stdout=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout.readline() == "listening\n"
        subprocess.run(
            [rig.need("xdotool"), "search", "--onlyvisible", "--name", "rtpitch"],
            env=env,
            check=True,
        )
        server.play(piece).wait()
        seen = [json.loads(line) for line in process.stdout]
    assert process.returncode == 0
    for names in CHORDS:
        assert any(tuple(cards) == names and pixels > 200 for cards, pixels in seen)


@pytest.mark.parametrize("mode", [["--headless"], []], ids=["headless", "window"])
def test_an_interrupt_ends_it_quietly(server, display, mode):
    with rig.start(*mode, env=server.env | display) as process:
        rig.wait_until(
            lambda: server.run("pactl", "list", "short", "source-outputs").stdout.count("float32le")
        )
        process.send_signal(signal.SIGINT)
        err = process.communicate(timeout=20)[1]
    assert process.returncode == 0 and "Traceback" not in err


def test_the_demo_is_tracked_and_heard(server):
    with server.speaker() as heard:
        result = rig.run("demo", "--headless", "--seconds", 1.5, env=server.env)
    assert held(map(json.loads, result.stdout.splitlines())) == [("C3", "G4", "E5")]
    assert np.abs(heard()[0]).max() > 0.1


def test_devices_are_listed_and_a_wrong_name_lists_them_too(server):
    assert "default: " in rig.run("devices", env=server.env).stdout
    result = rig.run("live", "--headless", "--device", "theremin", env=server.env)
    assert result.returncode == 1 and "theremin" in result.stderr and ": default" in result.stderr


@pytest.mark.parametrize("mode", [["--headless"], ["--seconds", 1]], ids=["headless", "window"])
def test_no_input_device(server, display, mode):
    server.stop()
    result = rig.run("live", *mode, env=server.env | display)
    assert result.returncode == 1 and "No audio input" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere sounddevice brings PortAudio")
def test_no_portaudio(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util\nctypes.util.find_library = lambda name: None\n"
    )
    env = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{rig.ROOT}"}
    result = rig.run("live", "--headless", env=env)
    assert (result.returncode, result.stderr.count("\n")) == (
        1,
        1,
    ) and "libportaudio2" in result.stderr
    assert rig.run("demo", "--headless", "--seconds", 0.2, env=env).stdout.count("\n") == 20


@pytest.mark.posix
def test_lines_keep_their_order_when_the_reader_falls_behind_and_catches_up(monkeypatch):
    reading, writing = os.pipe()
    with open(reading, "rb", 0) as reader, open(writing, "w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        lines = WriteThroughLines(10)
        count = 0
        while not (waiting := lines.take()):  # until the pipe is full, which does not block
            count += 1
            lines.put([f"{count:99}\n"])
        data = reader.read(1 << 20)
        lines.put([f"{count + 1}\n"])  # there is room again, but the printer still has a line
        assert [*map(int, [*data.split(), *waiting, *lines.take()])] == [*range(1, count + 2)]
        assert lines.take() == []
        lines.put(["0\n"])
        assert int(reader.read(100)) == 0
