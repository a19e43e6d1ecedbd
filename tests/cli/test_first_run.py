import numpy as np
import pytest
import soundfile

from tests import rig
from tests.signals import RATE, chord


def test_a_plain_processor_with_nowhere_to_keep_its_code_gets_the_same_pitches(cli, tmp_path):
    soundfile.write(take := tmp_path / "take.wav", chord([57, 76]), RATE)
    nowhere = str(take / "home")  # inside a file, so not even root can write there
    env = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "RTPITCH_CONFIG_DIR"], nowhere)
    env |= {"NUMBA_CACHE_DIR": None, "NUMBA_CPU_NAME": "generic"}
    arguments = "analyze", take, "--format", "f0", "--start", 0.3, "--end", 0.8
    result = rig.run(*arguments, env=env)
    assert result.returncode == 0 and "Compiling: 50%" in result.stderr
    _, out, err = cli(*arguments)
    assert "Compiling" not in err
    assert np.loadtxt(result.stdout.splitlines()) == pytest.approx(
        np.loadtxt(out.splitlines()), rel=1e-4
    )
