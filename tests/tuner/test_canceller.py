import numpy as np
import pytest

from rtpitch.tracking.cancelling.canceller import ToneCanceller
from tests.signals import RATE, tone

SIZES = [1, 0.6, 0.4, 0.2, 0.1]


def cancel(sound, hz):
    canceller = ToneCanceller(RATE, hz, 0.25)
    blocks = np.array_split(sound.astype(np.float32), 91)
    return np.concatenate([canceller.process(block) for block in blocks]), canceller


@pytest.mark.parametrize("hz", [41.2, 196.0, 1318.5])
def test_the_tone_goes_whatever_its_phases(hz):
    cleaned, canceller = cancel(tone(hz, 2, SIZES)[: -RATE // 10], hz)
    assert cleaned[RATE // 2 :].std() < 1e-4
    assert canceller.level_db == pytest.approx(20 * np.log10(0.1 * np.linalg.norm(SIZES)), abs=0.05)
    assert canceller.remainder_db < canceller.level_db - 50


def test_another_note_stays():
    note = tone(277.2, 2, SIZES[:2], seed=1)
    cleaned, _ = cancel(tone(220, 2, SIZES) + note, 220)
    assert (cleaned - note)[RATE // 2 : -RATE // 10].std() < 0.05 * note.std()
