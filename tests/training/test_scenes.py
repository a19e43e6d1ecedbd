"""The labels are true to the sound."""

import numpy as np
import pytest

from rtpitch.tracking.grid import HOP, RATE
from training.music.notes import Note
from training.sounds import instruments, room
from training.stage import Stage


def test_a_slurred_phrase_is_labelled_note_by_note_at_the_pitch_that_sounds(tmp_path):
    rng = np.random.default_rng(0)
    stage = Stage(rng, tmp_path, held_out=False)
    stage.wetness = 0
    phrase = Note(0.5, 3, 60, slurs=((1, 62), (2, 61)))
    stage.perform(instruments.organ(rng), [phrase], "steady")
    assert [label.frame for label in stage.labels] == [50, 150, 250]
    for label, key in zip(stage.labels, (60, 62, 61), strict=True):
        assert np.median(label.midi) == pytest.approx(key + stage.tuning, abs=0.01)
        sound = stage.sound[(label.frame + 20) * HOP :][: RATE // 2]
        spectrum = np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 10 * RATE))
        first_partial_hz = spectrum[:4000].argmax() / 10
        assert 69 + 12 * np.log2(first_partial_hz / 440) == pytest.approx(
            key + stage.tuning, abs=0.02
        )


@pytest.mark.parametrize("decay_s", [0.3, 1.5])
def test_a_room_adds_no_delay_and_rings_for_its_time(decay_s):
    click = np.zeros(4 * RATE)
    click[RATE] = 1
    heard = room.place(np.random.default_rng(0), click, 0.6, decay_s)
    assert np.abs(heard).argmax() == RATE
    left_db = 10 * np.log10(np.cumsum(heard[: RATE - 1 : -1] ** 2)[::-1])
    early, late = (left_db[int(share * decay_s * RATE)] for share in (0.2, 0.5))
    assert early - late == pytest.approx(0.3 * 60, abs=6)
