"""The player, judged by what reaches a real sound server's output."""

import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from tests import rig

RATE = 44_100
# It plays in a process of its own, since PortAudio reads the server's address only once.
SCRIPT = """
import sys, time
from rtpitch.audio.playback.recording import RecordingPlayback
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.tones import ReferenceTone
player = RecordingPlayback(Spool(sys.argv[1], None), lambda time_s: {0: (3000.0, 0.3)})
for line in sys.stdin:
    exec(line)
    print(time.monotonic(), player.time_s, flush=True)
"""


class Remote:
    """The file is a sweep, so the pitch that is heard tells the time: 400 + 200 t Hz."""

    def __init__(self, process, heard):
        self._process, self._heard = process, heard

    def do(self, code):
        print(code, file=self._process.stdin, flush=True)
        return tuple(map(float, self._process.stdout.readline().split()))

    def around(self, at, seconds=0.04):
        sound, origin = rig.wait_until(
            lambda: (h := self._heard())[1] + len(h[0]) / 48_000 > at + seconds and h
        )
        return sound[round((at - origin - seconds / 2) * 48_000) :][: round(seconds * 48_000)]

    def hz_at(self, at):
        sound = self.around(at)
        return np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 96_000)).argmax() / 2

    def sample(self, count, apart_s=0.07):
        """The playhead, and the time in the file that was heard at the same instant."""
        asked = [self.do(f"time.sleep({apart_s})") for _ in range(count)]
        return np.array([(shown, (self.hz_at(at) - 400) / 200) for at, shown in asked]).T


@pytest.fixture
def remote(server, tmp_path):
    t = np.arange(10 * RATE) / RATE
    soundfile.write(tmp_path / "sweep.flac", 0.5 * np.sin(2 * np.pi * (400 * t + 100 * t**2)), RATE)
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": rig.ROOT}
    command = [
        "env",
        *(f"{k}={v}" for k, v in server.env.items()),
        sys.executable,
        "-c",
        SCRIPT,
        tmp_path / "sweep.flac",
    ]
    with server.speaker() as heard, subprocess.Popen(command, **options) as process:
        (remote := Remote(process, heard)).do("time.sleep(0.6)")
        yield remote
        process.kill()


def test_the_playhead_is_what_is_heard_before_and_after_a_seek(remote):
    for start_s in 0, 6:
        remote.do(f"player.change(playing=True, start_s={start_s}); time.sleep(0.4)")
        shown, heard = remote.sample(9)
        assert start_s + 0.1 < heard[0] < start_s + 1
        assert np.median(np.abs(shown - heard)) < 0.03
    at, paused_s = remote.do("player.change(playing=False); time.sleep(0.4)")
    assert not remote.around(at).any()
    assert remote.do("time.sleep(0.1)")[1] == paused_s


def test_a_loop_stays_in_its_part(remote):
    remote.do("player.change(playing=True, loop=(3.0, 3.5)); time.sleep(0.4)")
    shown, heard = remote.sample(20)
    assert heard.min() > 2.97 and heard.max() < 3.53 and (np.diff(heard) < -0.2).sum() >= 2
    assert np.median(np.abs(shown - heard)) < 0.03


@pytest.mark.parametrize("speed", [0.25, 0.5])
def test_slowing_down_keeps_the_pitch(remote, speed):
    began, _ = remote.do(f"player.change(playing=True, start_s=5, speed={speed}); time.sleep(0.4)")
    shown, heard = remote.sample(12, 0.1)
    assert np.median(np.abs(shown - heard)) < 0.03
    assert heard[-1] - 5 == pytest.approx(speed * (time.monotonic() - began + 0.2), abs=0.15)


def test_it_pauses_at_the_end_and_then_starts_over(remote):
    assert (
        remote.do("player.change(playing=True, start_s=9.8); time.sleep(0.8); player.poll()")[1]
        == 10
    )
    assert remote.do("assert not player.state.playing; player.change(playing=True)")[1] < 0.5


def test_an_audition_plays_its_part_once_and_leaves_the_playhead_and_the_loop(remote):
    remote.do("player.change(loop=(1, 2)); player.park(3)")
    began, _ = remote.do("player.audition(6, 6.5)")
    remote.around(began + 2)
    heard = [remote.hz_at(at) for at in began + np.arange(0, 2, 0.05) if remote.around(at).any()]
    assert 8 <= len(heard) <= 14 and np.median(heard) == pytest.approx(1650, abs=25)
    assert remote.do("assert player.state.loop == (1, 2) and not player.state.playing")[1] == 3
    at, _ = remote.do("player.audition(0, 5, lambda _: {0: (700.0, 0.3)}); time.sleep(0.8)")
    assert remote.hz_at(at) == pytest.approx(700, abs=2)


def test_the_found_pitches_and_the_reference_are_heard_as_tones(remote):
    assert remote.hz_at(
        remote.do("player.change(playing=True, mix='tones'); time.sleep(0.5)")[0]
    ) == pytest.approx(3000, abs=2)
    at, _ = remote.do(
        "player.change(playing=False); tone = ReferenceTone(); tone.hz = 329.6; time.sleep(0.9)"
    )
    assert remote.hz_at(at) == pytest.approx(329.6, abs=1)
