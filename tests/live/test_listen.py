"""`rtpitch.listen`, against a real sound server, and its stream over a source that a test fills."""

import gc
import io
import re
import signal
import subprocess
import threading

import numpy as np
import pytest
import soundfile

import rtpitch
from rtpitch.live import listen
from tests import rig
from tests.feed import Feed
from tests.signals import RATE, chord, silence

MANUAL = (rig.ROOT / "docs/python.md").read_text()
FRAMES, NOTES, TUNER = re.findall(r"^```python\n(import rtpitch\n.*?)^```", MANUAL, re.S | re.M)[:3]


def test_the_examples_in_the_manual_hear_a_note_and_end_on_an_interrupt(server, tmp_path):
    soundfile.write(tmp_path / "a3.wav", np.tile(np.r_[chord([57]), silence(0.5)], 60), RATE)
    player = server.play(tmp_path / "a3.wav")
    for example, line in (FRAMES, "[220]"), (NOTES, "A3 for 1.0"), (TUNER, "0.0 cents"):
        with rig.start(program=[rig.RTPITCH[0], "-uc", example], env=server.env) as process:
            assert any(line in printed for printed in process.stdout)
            process.send_signal(signal.SIGINT)
            err = process.communicate()[1]
        assert err.count("Traceback") == 1 and err.endswith("KeyboardInterrupt\n")
    player.kill()


CLOSING = """
import os, subprocess, sys, threading, rtpitch, sounddevice
def report():
    streams = subprocess.check_output(["pactl", "list", "short", "source-outputs"])
    print(len(streams.splitlines()), threading.active_count())
own = sounddevice.OutputStream()
own.start()
default = next(device for device in rtpitch.input_devices() if device.is_default)
try:
    with rtpitch.listen(default.number) as frames:
        print(next(frames).time, frames.name == default.name)
        report()
        1 / 0
except ZeroDivisionError:
    report()
print(list(frames), own.active)
own.close()
try:
    rtpitch.listen("theremin")
except rtpitch.DeviceError as error:
    print("No input matches" in str(error))
try:
    for frame in rtpitch.listen():
        if frame.time == 0.1:
            os.kill(int(sys.argv[1]), 9)
except rtpitch.DeviceError as error:
    print("unplugged" in str(error))
"""


def test_it_closes_on_an_exception_spares_other_streams_and_raises_when_unplugged(server):
    result = rig.python(CLOSING, server.process.pid, env=server.env)
    expected = ["0.0 True", "1 2", "0 1", "[] True", "True", "True"]
    assert result.stdout.splitlines() == expected, result.stderr


def test_no_input_is_an_error_at_once(server):
    server.stop()
    result = rig.python("import rtpitch; rtpitch.listen()", env=server.env)
    assert "DeviceError: No audio input was found" in result.stderr


def test_standard_input():
    soundfile.write(file := io.BytesIO(), chord([57], 20), RATE, format="WAV")
    script = "import rtpitch; frames = rtpitch.listen('-'); print(len([*frames]), frames.dropped)"
    with rig.start(program=[rig.RTPITCH[0], "-c", script], stdin=subprocess.PIPE, text=False) as p:
        assert p.communicate(file.getvalue())[0].split() == [b"2000", b"0"]


def stream_of(source):
    source.ring.write(np.zeros((1, 1), np.float32))
    return listen.FrameStream(lambda: source, None, rtpitch.TrackerSettings())


def test_a_slow_reader_keeps_the_newest_frames_and_is_told_how_many_it_lost(monkeypatch):
    monkeypatch.setattr(listen, "_UNREAD_BLOCKS", 4)
    with stream_of(source := Feed()) as frames:
        source.send(chord([57], 3)[1:])
        source.finished = True
        rig.wait_until(lambda: source.closed)
        times = [frame.time for frame in frames]
    assert frames.dropped > 200 and frames.lost_s == 0
    assert times == pytest.approx(np.arange(frames.dropped, 300) / 100)


def test_another_thread_may_close_it_and_so_does_forgetting_it():
    frames = stream_of(source := Feed())
    threading.Timer(0.1, frames.close).start()
    assert list(frames) == []
    rig.wait_until(lambda: source.closed)
    stream_of(source := Feed())
    gc.collect()
    rig.wait_until(lambda: source.closed)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"channel": 0}, ValueError),
        ({"settings": "voice"}, TypeError),
        ({"device": 1.5}, TypeError),
    ],
)
def test_wrong_arguments(arguments, error):
    with pytest.raises(error, match=next(iter(arguments))):
        rtpitch.listen(**arguments)
