"""The whole program under a real PipeWire."""

import json
import signal
import time

import numpy as np
import pytest
import soundfile

from tests import rig
from tests.signals import RATE, tone
from tests.systems.listening import listening
from tests.systems.pipewire import pipewire

pytestmark = pytest.mark.devices
TONE_DB = -18.1  # of `tone`


def level_db(frames):
    assert len(frames) > 50
    return np.median([frame["pitches"][0]["level_db"] for frame in frames[:60]])


def on_inputs(path, *sounds):
    soundfile.write(path, np.stack(np.broadcast_arrays(*sounds), axis=1), RATE)
    return path


def test_an_instrument_on_one_side_of_a_stereo_card_keeps_its_level(tmp_path):
    with pipewire("FL,FR") as server:
        with listening(server) as running:
            frames = running.hears(server, "A3", on_inputs(tmp_path / "a.wav", 0, tone(220)))
        refused = rig.run("--headless", "--channel", 3, env=server.env)
    assert level_db(frames) == pytest.approx(TONE_DB, abs=1.5)
    assert refused.returncode == 1 and "has 2 input channels" in refused.stderr


@pytest.mark.parametrize("flags", [(), ("--channel", 3)], ids=["found", "chosen"])
def test_input_3_of_a_four_input_card_is_heard(tmp_path, flags):
    neighbour = tone(330) if flags else 0
    path = on_inputs(tmp_path / "a.wav", neighbour, 0, tone(220), neighbour)
    with pipewire("AUX0,AUX1,AUX2,AUX3") as server, listening(server, *flags) as running:
        frames = running.hears(server, "A3", path)
    assert level_db(frames) == pytest.approx(TONE_DB, abs=1.5)


def test_what_a_stall_loses_is_counted_and_later_times_stay_true(tmp_path):
    def lag_s():
        """The least, over a second of lines, of the clock's time less the line's."""
        seen = len(running.lines)
        rig.wait_until(lambda: len(running.lines) > seen + 100)
        pairs = list(zip(running.read_at, running.lines, strict=False))[seen:]
        return min(at - json.loads(line)["time"] for at, line in pairs)

    take = tmp_path / "take.wav"
    with pipewire("FL,FR") as server, listening(server, "--record", take) as running:
        before_s = lag_s()
        for _ in range(3):
            running.process.send_signal(signal.SIGSTOP)
            time.sleep(0.35)
            running.process.send_signal(signal.SIGCONT)
            after_s = lag_s()
        rig.wait_until(lambda: running.said("Dropped"))
        running.process.send_signal(signal.SIGINT)
        assert running.process.wait(30) == 1
    assert after_s == pytest.approx(before_s, abs=0.08)
    assert running.said("take.wav is incomplete")
    last_s = json.loads(running.lines[-1])["time"]
    assert soundfile.info(take).duration == pytest.approx(last_s, abs=0.02)
