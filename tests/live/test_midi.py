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
from rtpitch.live.osc import Osc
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


def performed(sound, system=None, mpe=True):
    """Each message, with the time of the frame that caused it."""
    timed, sent = [], []
    performer = live_midi.Performer(sent.append, system or TuningSystem(), mpe=mpe)
    for frame in analyze(sound, RATE):
        performer.play(frame)
        timed += [(frame.time, message) for message in sent]
        sent.clear()
    return timed


def test_pressure_is_set_before_a_note_and_follows_its_loudness():
    sound = tone(220, 2, level=0.2) * np.geomspace(1, 10 ** (-24 / 20), 2 * RATE)
    timed = performed(sound)
    kinds = [message.type for _, message in timed]
    assert kinds.index("aftertouch") < kinds.index("note_on")
    times, values = zip(*((t, m.value) for t, m in timed if m.type == "aftertouch"), strict=True)
    loud, soft = np.interp([0.5, 1.5], times, values)
    assert soft / loud == pytest.approx(0.5, abs=0.04)  # 12 dB apart
    assert {message.type for _, message in performed(sound, mpe=False)} == {"note_on"}


@pytest.mark.parametrize("drone", [0, 1], ids=["with rests", "over a drone"])
def test_a_synthesiser_that_connects_late_is_told_the_zone_and_the_bend_range(drone):
    melody = np.tile(np.r_[chord([64], 0.4), silence(0.2)], 12)
    sound = melody + drone * tone(hz(46), len(melody) / RATE)
    chosen, known, notes = {}, {}, []
    for time, message in performed(sound):
        if time > 0.5 and message.type == "control_change":
            if message.control == 100:
                chosen[message.channel] = message.value
            elif message.control == 6:
                known[message.channel, chosen[message.channel]] = message.value
        elif time > 0.5 and message.type == "note_on":
            assert known[message.channel, 0] == 48
            notes.append(known.get((0, 6)))
    assert notes[-1] == 15 and (drone or notes[1] == 15)


def test_keys_are_counted_from_the_chosen_a4():
    timed = performed(tone(415), TuningSystem(a4=415), mpe=False)
    assert [message.note for _, message in timed] == [69]


def test_osc_notes_start_and_end_and_none_is_left_sounding():
    frames = analyze(np.r_[silence(0.2), chord([57], 0.5), silence(0.3), chord([64], 1)], RATE)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        sink = Osc(*udp.getsockname(), TuningSystem(), notes=True)
        sink.put(AudioBlock(RATE, 0, None, frames[:150]))
        sink.close()
        messages = [OscMessage(udp.recv(999)) for _ in range(154)]
    notes = [message for message in messages if message.address != "/rtpitch/frame"]
    assert [(note.address, *note.params[1:3]) for note in notes] == [
        ("/rtpitch/note_on", 0, 57),
        ("/rtpitch/note_off", 0, 57),
        ("/rtpitch/note_on", 1, 64),
        ("/rtpitch/note_off", 1, 64),
    ]
    assert [note.params[0] for note in notes] == pytest.approx([0.2, 0.75, 1, 1.49], abs=0.06)
    assert notes[0].params[3] == pytest.approx(220, abs=3) and 1 <= notes[0].params[4] <= 127


def test_osc_notes_need_an_address(cli):
    code, _, err = cli("demo", "--headless", "--osc-notes")
    assert code == 2 and "needs --osc" in err
