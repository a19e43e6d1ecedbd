"""MIDI through a real JACK server, and OSC on loopback."""

import signal
import socket
import threading
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from pythonosc.osc_message import OscMessage

from rtpitch import TuningSystem, analyze
from rtpitch.live import midi as live_midi
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import AudioBlock
from tests import rig
from tests.midi import Port, played
from tests.signals import RATE, chord, hz, silence, tone

VIBRATO = tone(hz(69 + 0.4 * np.sin(2 * np.pi * 5.5 * np.arange(2 * RATE) / RATE)), 2)


def test_a_melody_and_a_chord_reach_both_listeners(server, jack, tmp_path):
    parts = [
        chord([60], 0.4),
        chord([62], 0.4),
        silence(0.1),
        chord([48, 64, 67], 0.8),
        silence(0.1),
        VIBRATO,
    ]
    soundfile.write(tmp_path / "piece.wav", np.concatenate(parts), RATE)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        flags = "--midi", "--osc", f"localhost:{udp.getsockname()[1]}", "--seconds", 6
        with (
            rig.start("--headless", *flags, env=server.env | jack) as process,
            rig.midi_listener(jack, "rtpitch") as midi,
        ):
            threading.Thread(target=process.stdout.read).start()
            frames = [OscMessage(udp.recv(999))]
            server.play(tmp_path / "piece.wav")
            frames += [OscMessage(udp.recv(999)) for _ in range(599)]
            process.wait()
    started, held = played(message for _, message in midi)
    assert (started[:2], sorted(started[2:5]), started[5:], held) == (
        [60, 62],
        [48, 64, 67],
        [69],
        set(),
    )
    assert {frame.address for frame in frames} == {"/rtpitch/frame"}
    assert [frame.params[0] for frame in frames] == pytest.approx(np.arange(600) / 100)
    triads = np.array([frame.params[1:] for frame in frames if len(frame.params) == 7])
    assert np.median(triads, axis=0) == pytest.approx(
        np.c_[hz([48, 64, 67]), np.ones(3)].ravel(), rel=0.1
    )


def held_after(fault, server, jack, sound):
    """The notes that are left sounding, and whether JACK lost any cycle after the fault."""
    with (
        rig.midi_listener(jack) as midi,
        rig.start("--headless", "--midi", "listener", env=server.env | jack) as process,
    ):
        process.stdout.readline()
        player = server.play(sound)
        rig.wait_until(lambda: midi)
        xruns = rig.jack_xruns(jack)
        victim, how = {
            "interrupt": (process, signal.SIGINT),
            "terminate": (process, signal.SIGTERM),
            "closed terminal": (process, signal.SIGHUP),
            "hang": (server.process, signal.SIGSTOP),
        }[fault]
        victim.send_signal(how)
        with suppress(AssertionError):
            rig.wait_until(lambda: not played(message for _, message in midi)[1], 10)
        started, held = played(message for _, message in midi)
        player.kill()
        process.terminate()
        server.process.send_signal(signal.SIGCONT)
    assert started[0] == 57
    return held, rig.jack_xruns(jack) > xruns


@pytest.mark.parametrize("fault", ["interrupt", "terminate", "closed terminal", "hang"])
def test_no_note_sticks(server, jack, tmp_path, fault):
    """On a busy machine JACK may drop a note-off that was sent, and that trial shows nothing."""
    soundfile.write(tmp_path / "held.wav", chord([57], 30), RATE)
    for _ in range(3):
        held, lost_a_cycle = held_after(fault, server, jack, tmp_path / "held.wav")
        if not (held and lost_a_cycle):
            break
    assert not held


def test_an_unknown_port_lists_the_choices(jack):
    with rig.midi_listener(jack):
        result = rig.run("demo", "--headless", "--mute", "--midi", "moog", env=jack)
    assert (
        result.returncode == 1
        and "No MIDI port matches 'moog'" in result.stderr
        and "listener" in result.stderr
    )


@pytest.fixture
def port(monkeypatch):
    port = Port()
    monkeypatch.setattr(live_midi, "open_port", lambda _: port)
    return port


def test_mpe_bends_each_note_on_its_own_channel(port):
    sink = live_midi.LiveMidi(None, TuningSystem(), mpe=True)
    sink.put(AudioBlock(RATE, 0, None, analyze(VIBRATO + tone(hz(48.25), 2), RATE)))
    sink.close(10)
    assert [(m.channel, m.control, m.value) for m in port.sent[:3]] == [
        (0, 101, 0),
        (0, 100, 6),
        (0, 6, 15),
    ]
    channels = {m.note: m.channel for m in port.sent if m.type == "note_on"}
    assert sorted(channels) == [48, 69] and sorted(channels.values()) == [1, 2]
    low, high = (
        np.array(
            [m.pitch for m in port.sent if m.type == "pitchwheel" and m.channel == channels[key]]
        )
        * 4800
        / 8192
        for key in (48, 69)
    )
    assert np.median(low) == pytest.approx(25, abs=3)
    assert np.percentile(high, [3, 97]) == pytest.approx([-38, 38], abs=10)
    assert not played(port.sent)[1]


def test_quitting_waits_for_a_slow_receiver_to_take_its_note_offs(port):
    sinks = Sinks()
    sinks.add(live_midi.LiveMidi(None, TuningSystem(), mpe=False))
    port.free.clear()
    sinks.put(AudioBlock(RATE, 0, None, analyze(chord([57], 1), RATE)[:50]))
    threading.Timer(0.8, port.free.set).start()
    sinks.close()
    assert played(port.sent) == ([57], set())


def test_a_stalled_receiver_is_counted_and_sticks_nothing(port):
    sinks = Sinks()
    sinks.add(sink := live_midi.LiveMidi(None, TuningSystem(), mpe=False))
    port.free.clear()
    frames = analyze(np.r_[chord([57], 1), chord([64], 3)], RATE)
    sinks.put(AudioBlock(RATE, 0, None, frames[:50]))
    rig.wait_until(lambda: sink._performer._notes)
    for frame in frames[50:]:
        sinks.put(AudioBlock(RATE, 0, None, [frame]))
    assert sinks.news() == ["MIDI is not keeping up: 250 blocks dropped so far."]
    port.free.set()
    sink.close(10)
    assert played(port.sent) == ([57, 64], set())
