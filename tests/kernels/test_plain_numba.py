"""On a version of Numba that rtpitch does not know, the same kernels run on plain Numba."""

from tests import rig

SCRIPT = """
import sys
import numba
import numpy as np

numba.__version__ = "0.99.0"
from rtpitch.tracking.resample import Resampler

out = Resampler(24_000, 12_000).process(np.sin(np.pi / 4 * np.arange(24_000), dtype=np.float32))
assert np.abs(out - np.sin(np.pi / 2 * np.arange(len(out))))[6000:].max() < 0.01
assert "rtpitch.kernels.numba_internals" not in sys.modules
from rtpitch.tracking.resample import _resample
print("compiled" if _resample.stats.cache_misses else "loaded")
"""


def test_a_kernel_with_vectors_and_pinned_state_is_compiled_once_and_is_right(tmp_path):
    runs = [rig.python(SCRIPT, env={"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2)]
    assert [run.stdout + run.stderr for run in runs] == ["compiled\n", "loaded\n"]
