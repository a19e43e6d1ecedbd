"""Run by scripts/check-install: every command of an installation, from an empty folder."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from tests import rig
from tests.signals import RATE, chord, hz, string

PROBE = """
import importlib.metadata, pathlib, sys, rtpitch
from PyQt6.QtWidgets import QApplication
from rtpitch.ui import theme
folder = pathlib.Path(rtpitch.__file__).parent
assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists()
assert importlib.metadata.metadata("rtpitch")["License-Expression"] == "MIT"
theme.apply(application := QApplication([]))
assert not application.windowIcon().pixmap(64).isNull()
"""


def notes(lines):
    return [[pitch["note"] for pitch in json.loads(line)["pitches"]] for line in lines.splitlines()]


def try_out(programs, folder, server, display):
    env = os.environ | server.env | display
    env |= dict.fromkeys(["RTPITCH_CONFIG_DIR", "NUMBA_CACHE_DIR"], str(folder))

    def run(*command):
        command = programs / command[0], *command[1:]
        return subprocess.check_output(command, cwd=folder, env=env, text=True, timeout=180)

    def rtpitch(arguments):
        return run("rtpitch", *arguments.split())

    soundfile.write(folder / "chord.flac", chord([57, 61, 64], 20), RATE)
    soundfile.write(folder / "string.mp3", string(hz(45.1)), RATE)
    triad = ["A3", "C#4", "E4"]
    run("python", "-c", PROBE)
    assert notes(rtpitch("analyze chord.flac --format jsonl --plot chord.png"))[100] == triad
    rtpitch("analyze chord.flac -o chord.mid --end 1")
    assert (folder / "chord.png").stat().st_size and (folder / "chord.mid").stat().st_size
    assert ",A3," in rtpitch("analyze chord.flac --method deterministic --end 0.2")
    lines = rtpitch("tune string.mp3 --headless --seconds 2").splitlines()
    (reading,) = json.loads(lines[-1])["readings"]
    assert reading["target"] == "A2" and abs(reading["cents"] - 10) < 0.5
    assert any(notes(rtpitch("demo --headless --seconds 2")))
    with server.play(folder / "chord.flac") as player:
        assert triad in notes(rtpitch("live --headless --seconds 2"))
        for command in "live", "tune", "demo":  # in the window
            rtpitch(f"{command} --seconds 1")
        player.kill()


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        rig.display() as display,
    ):
        try_out(Path(sys.argv[1]), Path(folder), server, display)
    print("analyze, tune, demo and live work there")
