"""With no display, the terminal shows the notes or the needle."""

import os
import re

import numpy as np
import pytest
import soundfile

from rtpitch import Reading, Target, TunerUpdate, TuningSystem, analyze
from rtpitch.cli.terminal import NoteViews, Terminal, TerminalView, needle_view
from tests import rig
from tests.signals import RATE, chord, hz, string, tone

NO_DISPLAY = dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"])
NO_DISPLAY["SSH_CONNECTION"] = "yes"  # the only way to have none on macOS and Windows


def chords(text):
    return [re.findall(r"([A-G]#?\d) ([-+]\d+)", line) for line in text.splitlines()]


def names(text):
    return [" ".join(name for name, _ in notes) for notes in chords(text)]


def test_with_no_display_and_no_microphone_the_bare_command_plays_the_demo_once(server):
    server.stop()
    result = rig.run(env=server.env | NO_DISPLAY)
    assert result.returncode == 0
    assert "no display" in result.stderr and "No audio input was found. The demo" in result.stderr
    shown = names(result.stdout)
    assert shown.count("C3 G4 E5") == 1 and "A2 C4 E4 C5" in shown and "C2 G3 E4 C5" in shown
    assert re.search(r"A2 .* C5 \S+ +chord Am$", result.stdout, re.MULTILINE)
    assert len(shown) < 30  # the piece has 15 chords


def test_a_named_command_with_no_microphone_is_an_error(server):
    server.stop()
    result = rig.run("live", env=server.env | NO_DISPLAY)
    assert (result.returncode, result.stdout) == (1, "") and "No audio input" in result.stderr


def test_a_pipe_gets_a_line_for_each_change_even_if_the_display_has_gone(server, tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(hz(57.2)) + tone(hz(63.85)), RATE)
    env = server.env | NO_DISPLAY | {"DISPLAY": f"{tmp_path}/gone:0"}
    with rig.start(env=env) as process:
        assert "cannot be opened" in process.stderr.readline()
        assert any("Listening" in line for line in process.stderr)
        server.play(tmp_path / "a.wav").wait()
        sounding, silence = process.stdout.readline(), process.stdout.readline()
        process.terminate()
    cents = {name: int(cents) for name, cents in chords(sounding)[0]}
    assert cents == pytest.approx({"A3": 20, "E4": -15}, abs=2)
    assert silence.split()[1:] == ["-"] and process.returncode == 0


@pytest.mark.posix
def test_a_terminal_gets_one_line_that_is_redrawn_and_fits():
    ours, theirs = os.openpty()
    env = NO_DISPLAY | {"TERM": "xterm", "COLUMNS": "24"}
    result = rig.run("demo", "--mute", "--seconds", 1.2, env=env, stdout=theirs)
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours)
    os.close(theirs)
    drawings = shown.split("\r\x1b[K")
    assert result.returncode == 0 and "\n" not in shown and not any(names(drawings[-1]))
    assert max(map(len, drawings)) == 23 and ["C3 G4"] in map(names, drawings)


def test_the_needle_shows_a_flat_string(tmp_path):
    soundfile.write(tmp_path / "a.wav", string(hz(44.8)), RATE)
    result = rig.run("tune", tmp_path / "a.wav", "--seconds", 1.5, env=NO_DISPLAY)
    cents = re.findall(r"A2 +\[-{9}#-{5}\|-{15}\] +(\S+) cents  tune up", result.stdout)
    assert result.returncode == 0 and float(cents[-1]) == pytest.approx(-20, abs=0.6)


@pytest.mark.parametrize(
    ("cents", "fields", "ending"),
    [
        (1, {}, "+1.0 cents  in tune"),
        (80, {}, "#]  +80.0 cents  tune down"),
        (1, {"certain": False}, "listening"),
        (1, {"certain": False, "held": True}, "held"),
        (0, {"beat_hz": 1.5}, "beating"),
        (-1200, {"heard": Target("A1", 55)}, "-] hears A1: tune up"),
    ],
)
def test_the_needle_says_in_tune_only_when_it_is_sure(cents, fields, ending):
    reading = Reading(Target("A2", 110), 110 * 2 ** (cents / 1200), **{"certain": True} | fields)
    assert needle_view(TunerUpdate(0, (reading,)), 1.5).text.endswith(ending)


def test_each_string_of_a_strum_has_a_needle_if_there_is_room(monkeypatch):
    strings = (Reading(Target("A2", 110), 107, True), Reading(Target("D3", 147), 147, True))
    monkeypatch.setenv("COLUMNS", "44")
    assert re.findall(r"\[.*?]", needle_view(TunerUpdate(0, strings), 1.5).text) == [
        "[#--|---]",
        "[---#---]",
    ]
    assert "|" in needle_view(TunerUpdate(0, ()), 1.5).text


def test_the_warning_of_silence_goes_when_sound_comes():
    terminal = Terminal(in_place=True)
    assert terminal.draw([TerminalView(4, "-", ())], "Is it muted?") == "\r\x1b[KIs it muted?"
    assert terminal.draw([TerminalView(5, "-", ())], "") == "\r\x1b[K-"


def test_notes_can_be_spelt_by_the_key_that_is_heard():
    in_e_flat = [[51, 55, 58], [56, 60, 63], [58, 62, 65], [51, 55, 58]]
    frames = analyze(np.concatenate([chord(keys, 1.5) for keys in in_e_flat]), RATE)
    views = NoteViews(TuningSystem(accidentals="auto"))(frames[:-30])
    assert views[-1].text.startswith("Eb3") and views[-1].text.endswith("chord Eb")
