"""From a note's start to its name."""

import json
import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import soundfile

import rtpitch
from benchmarks import scoring
from benchmarks.harness import table
from tests import rig
from tests.signals import hz, string
from tests.systems.listening import Running, listening

_KEYS = [45, 52, 57, 64, 69, 76, 81] * 3
_APART_S = 0.5037  # not a whole number of frames


def _in_audio(recordings: Path) -> list[float]:
    delays = []
    for path in scoring.files(recordings, "notes"):
        if hz(44.5) < (true_hz := scoring.note_hz(path)) < hz(88.5):
            sound, rate = soundfile.read(path)
            start_s = np.argmax(np.abs(sound) > 0.02 * np.abs(sound).max()) / rate
            tracker = rtpitch.Tracker(rate)
            named = (
                f.time
                for f in tracker.process(sound)
                if any(scoring.near(p.hz, true_hz) for p in f.pitches)
            )
            delays.append(next(named, np.inf) + tracker.delay_s - start_s)
    return delays


def _write_plucks(folder: Path) -> Path:
    plucks = [
        string(hz(key), _APART_S, 48_000) * (np.arange(round(_APART_S * 48_000)) < 12_000)
        for key in _KEYS
    ]
    soundfile.write(folder / "plucks.wav", np.concatenate(plucks), 48_000)
    return folder / "plucks.wav"


def _through_a_server(
    server: rig.SoundServer, jack: dict[str, str]
) -> tuple[list[float], list[float]]:
    """To the JSON line and the note-on, from when another client of the server hears the note."""
    path = _write_plucks(server.folder)
    starts: list[float] = []
    lines: list[tuple[float, dict]] = []
    listen = [
        "parec",
        "-d",
        "mic.monitor",
        "--format=float32le",
        "--channels=1",
        "--rate=48000",
        "--latency-msec=2",
    ]
    with (
        rig.midi_listener(jack) as midi,
        rig.start("live", "--headless", "--midi", "listener", env=server.env | jack) as program,
        subprocess.Popen(
            listen, env=os.environ | server.env, stdout=subprocess.PIPE, bufsize=0
        ) as witness,
    ):

        def watch_sound() -> None:
            loud_at = 0.0
            while data := witness.stdout.read(1 << 16):
                now = time.monotonic()
                loud = np.flatnonzero(np.frombuffer(data, np.float32))
                if len(loud):
                    if now - loud_at > 0.15:
                        starts.append(now - (len(data) // 4 - loud[0]) / 48_000)
                    loud_at = now

        def watch_lines() -> None:
            for line in program.stdout:
                lines.append((time.monotonic(), json.loads(line)))

        for watch in watch_sound, watch_lines:
            threading.Thread(target=watch, daemon=True).start()
        rig.wait_until(lambda: len(lines) > 50)
        server.play(path).wait()
        for process in program, witness:
            process.terminate()
        time.sleep(0.5)
    to_line = []
    to_midi = []
    for start, key in zip(starts, _KEYS, strict=True):
        to_line.append(
            next(
                at
                for at, line in lines
                if at > start and any(scoring.near(p["hz"], hz(key)) for p in line["pitches"])
            )
            - start
        )
        to_midi.append(
            next(at for at, m in midi if at > start and m.type == "note_on" and m.note == key)
            - start
        )
    return to_line, to_midi


def delay(recordings: Path) -> None:
    """Milliseconds from the start of a note."""
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        rig.jack() as jack,
    ):
        to_line, to_midi = _through_a_server(server, jack)
    measured = {
        "real notes, A2 to E6: audio heard before a frame names it": _in_audio(recordings),
        "plucks at the sound server, to the line of `live --headless`": to_line,
        "the same, to the MIDI note-on": to_midi,
    }
    table(
        ["ms", "median", "90%"],
        [
            [name, *(f"{1000 * t:.0f}" for t in np.percentile(d, [50, 90]))]
            for name, d in measured.items()
        ],
    )


def _first_named(running: Running) -> np.ndarray:
    """When the line was read that first names each of the plucks."""
    lines = zip(running.read_at, map(json.loads, running.lines), strict=False)
    return np.array(
        [
            next(at for at, line in lines if any(scoring.near(p["hz"], f) for p in line["pitches"]))
            for f in hz(_KEYS)
        ]
    )


def pipe_delay(recordings: Path) -> None:
    """Milliseconds by which `parec | rtpitch live -` names a pluck after the microphone's path."""
    record = ["parec", "--rate=48000", "--channels=1", "--latency-msec=10"]
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        listening(server) as direct,
        subprocess.Popen(record, env=os.environ | server.env, stdout=subprocess.PIPE) as parec,
        rig.start("live", "-", "--rate", 48_000, "--headless", stdin=parec.stdout) as program,
    ):
        piped = Running(program)
        rig.wait_until(lambda: len(piped.lines) > 300)
        server.play(_write_plucks(server.folder)).wait()
        time.sleep(0.5)
        parec.terminate()
        for reader in piped.readers:
            reader.join()
    later_ms = 1000 * (_first_named(piped) - _first_named(direct))
    spread = np.percentile(later_ms, [10, 50, 90])
    table(["ms later", "10%", "median", "90%"], [["the pipe", *(f"{t:+.0f}" for t in spread)]])
