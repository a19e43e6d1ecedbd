"""What real devices do, shown with a real sound server."""

import json
import signal
import sys
import tempfile
import time

import numpy as np
import pytest
import soundfile

from tests import rig
from tests.signals import RATE, chord, tone
from tests.systems.listening import listening

# A sound server accepts any format, so a card's refusals are staged; the stream is real.
FUSSY = """
import sounddevice
def only(device, channels, dtype, samplerate, check=sounddevice.check_input_settings):
    check(device, channels if channels > 1 and samplerate == {rate} else 999, dtype)
sounddevice.check_input_settings = only
"""


@pytest.fixture
def a3(tmp_path):
    soundfile.write(tmp_path / "a3.wav", chord([57]), RATE)
    return tmp_path / "a3.wav"


@pytest.mark.parametrize("fault", ["dies", "hangs"])
def test_it_says_when_the_server_fails_and_carries_on_when_it_returns(server, a3, fault):
    with listening(server) as running:
        began = time.monotonic()
        server.stop() if fault == "dies" else server.process.send_signal(signal.SIGSTOP)
        rig.wait_until(lambda: running.said("Trying again"))
        time.sleep(1)
        server.start() if fault == "dies" else server.process.send_signal(signal.SIGCONT)
        rig.wait_until(
            lambda: running.said("Listening") == 2 and running.said("while the input was away")
        )
        assert len(running.hears(server, "A3", a3)) > 70
        assert json.loads(running.lines[-1])["time"] == pytest.approx(
            time.monotonic() - began, abs=0.5
        )
        assert server.run("pactl", "list", "short", "source-outputs").stdout.count("\n") == 1


@pytest.mark.parametrize("mode", [["--headless"], []], ids=["headless", "window"])
def test_an_interrupt_ends_it_while_the_server_hangs(server, display, mode):
    with rig.start(*mode, env=server.env | display) as process:
        rig.wait_until(lambda: server.run("pactl", "list", "short", "source-outputs").stdout)
        time.sleep(1)
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        try:
            process.communicate(timeout=10)
        finally:
            process.kill()
    assert process.returncode == 0


@pytest.mark.parametrize("rate", [8000, 16_000, 44_100, 96_000])
def test_a_device_with_one_rate_that_refuses_mono(server, a3, rate):
    (server.folder / "sitecustomize.py").write_text(FUSSY.format(rate=rate))
    server.env["PYTHONPATH"] = f"{server.folder}:{rig.ROOT}"
    with listening(server) as running:
        frames = running.hears(server, "A3", a3)
        assert running.said(f"at {rate} Hz")
    assert np.median([frame["pitches"][0]["hz"] for frame in frames]) == pytest.approx(220, abs=0.1)


@pytest.mark.devices
def test_the_instrument_is_found_on_input_5_or_chosen_on_input_2(tmp_path):
    layout = "front-left,front-right,rear-left,rear-right,front-center,lfe"
    sound = np.outer(tone(220), np.eye(6)[4]).astype(np.float32)
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder, f"rate=48000 channels=6 channel_map={layout}") as server,
    ):
        raw = (
            "--raw",
            "--format=float32le",
            f"--rate={RATE}",
            "--channels=6",
            f"--channel-map={layout}",
        )
        for flags, other, note in (
            ((), 0, "A3"),
            (("--channel", 2), 1, "E4"),
            (("--channel", 5), 1, "A3"),
        ):
            (tmp_path / "six").write_bytes(
                (sound + other * np.outer(tone(330), np.eye(6)[1]).astype(np.float32)).tobytes()
            )
            with listening(server, *flags) as running:
                frames = running.hears(server, note, *raw, tmp_path / "six")
            assert len(frames) > 60
            assert frames[30]["pitches"][0]["level_db"] == pytest.approx(-18.1, abs=1.5)


def test_a_muted_input_and_a_clipping_one_get_hints(server, tmp_path):
    soundfile.write(tmp_path / "loud.wav", np.clip(tone(220, level=3), -1, 1), RATE)
    with listening(server) as running:
        rig.wait_until(lambda: running.said("muted"))
        server.play(tmp_path / "loud.wav").wait()
        assert running.said("clipping") == 1


def test_a_slow_reader_loses_lines_and_not_audio(server):
    with rig.start("--headless", "--seconds", 60, env=server.env, pipesize=4096) as process:
        message = next(line for line in process.stderr if "dropped" in line)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 0
    assert "read too slowly" in message


SWITCHING = """
import subprocess, threading
from rtpitch.live.sinks import Sinks
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.app.session import Session
from tests.rig import wait_until

session = Session(Store(print), Preferences(), Sinks())
for name in "default", "Demo", "pulse", "default":
    session.play_demo() if name == "Demo" else session.listen(name)
    wait_until(lambda: session.status.source == name and threading.active_count() == 2)
    listed = (["pactl", "list", "short", kind] for kind in ("source-outputs", "sink-inputs"))
    print(*(len(subprocess.check_output(command).splitlines()) for command in listed))
session.close()[-1].join()
"""


def test_switching_inputs_leaves_no_thread_or_stream_behind(server, monkeypatch):
    monkeypatch.chdir(rig.ROOT)
    result = server.run(sys.executable, "-c", SWITCHING)
    assert result.stdout.splitlines() == ["1 0", "0 1", "1 0", "1 0"], result.stderr
