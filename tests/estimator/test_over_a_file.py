"""A floor under the stochastic method, which falls short of what the other two are held to."""

import json

import numpy as np
import soundfile

from tests.signals import RATE, chord, silence


def test_the_stochastic_method_names_a_steady_interval_in_most_frames(cli, tmp_path):
    sound = np.r_[silence(0.3), chord([57, 68], 0.7)][: RATE * 62 // 100]
    soundfile.write(take := tmp_path / "take.wav", sound, RATE)
    flags = "--method", "stochastic", "--n-pitches", 2, "--format", "jsonl", "--end", 0.6
    lines = cli("analyze", take, *flags)[1].splitlines()[35:]
    notes = [[pitch["note"] for pitch in json.loads(line)["pitches"]] for line in lines]
    assert len(notes) == 25 and notes.count(["A3", "G#4"]) >= 0.6 * len(notes)
