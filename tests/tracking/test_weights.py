import numpy as np
import pytest

from rtpitch import RtpitchError
from rtpitch.tracking import weights
from tests.rig import ROOT


def test_the_shipped_weights_say_how_they_were_made():
    networks, record = weights.read_weights(ROOT / "rtpitch/tracking/weights.npz")
    assert set(networks) == {"readout", "melody", "onsets"}
    assert {"seed", "scenes", "steps", "kinds", "packages", "material", "features"} <= set(record)


def test_weights_for_other_features_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "weights.npz"
    weights.write_weights(path, {"readout": {"head": np.ones((3, 2), np.float32)}}, {"seed": 7})
    networks, record = weights.read_weights(path)
    assert networks["readout"]["head"].sum() == 6 and record["seed"] == 7
    monkeypatch.setattr(weights, "VERSION", 99)
    with pytest.raises(RtpitchError, match="this tracker computes version 99"):
        weights.read_weights(path)


@pytest.mark.parametrize("content", [b"", b"PK\3\4 cut short"])
def test_a_damaged_file_is_named(tmp_path, content):
    (tmp_path / "weights.npz").write_bytes(content)
    with pytest.raises(RtpitchError, match=r"weights\.npz cannot be read"):
        weights.read_weights(tmp_path / "weights.npz")
