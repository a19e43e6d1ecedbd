import json
from pathlib import Path

import pytest

from rtpitch import RtpitchError, TuningSystem
from rtpitch.storage.pianos import OpenPiano, load_piano, piano_names, save_piano
from rtpitch.tuner.piano.piano import Piano, learn_inharmonicity
from tests.rig import wait_until

SAMPLE = Path(__file__).with_name("piano-1.json").read_text()


@pytest.fixture
def hall(settings_folder):
    path = settings_folder / "pianos/piano-hall.json"
    path.parent.mkdir(parents=True)
    path.write_text(SAMPLE)
    return path


def test_version_1_opens_and_survives_saving(hall):
    piano = load_piano("HALL")
    assert (piano.stretch, piano.measured) == (1.1, {33: 9e-5, 69: 6.6e-4})
    assert ",440.1000,0.39,,yes" in piano.table() and ",2.50,no" in piano.table()
    save_piano("Hall", piano)
    assert load_piano("Hall").table() == piano.table()


def test_a_locked_curve_comes_back_as_it_was_locked():
    piano = Piano()
    piano.locked = True
    learn_inharmonicity(piano, 21, 1e-3)
    save_piano("a", piano)
    assert load_piano("a").locked
    assert load_piano("a").targets(TuningSystem()) == Piano().targets(TuningSystem())


def test_any_name_stays_in_the_folder(settings_folder):
    names = ["../up", "a/b", "a:b", "CON", "Flügel ♯2"]
    for name in names:
        save_piano(name, Piano())
    assert piano_names() == names
    assert len(list(settings_folder.glob("pianos/*"))) == len(names)
    with pytest.raises(ValueError, match="1 to 40"):
        load_piano("x" * 41)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAMPLE[:50], "damaged"),
        ("[]", "damaged"),
        (SAMPLE.replace("0.00066", "NaN"), "damaged"),
        (SAMPLE.replace('"93"', '"193"'), "from 21 to 108"),
        (SAMPLE.replace("false", "true"), "88 values"),
        (SAMPLE.replace('"version": 1', '"version": 2'), "newer"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_alone(hall, text, cause):
    hall.write_text(text)
    with pytest.raises(RtpitchError, match=cause):
        OpenPiano("Hall", print)
    assert hall.read_text() == text


def test_it_is_saved_as_it_changes(hall, monkeypatch):
    monkeypatch.setattr("rtpitch.storage.pianos._SAVE_EVERY_S", 0.01)
    opened = OpenPiano("Hall", print)
    learn_inharmonicity(opened.piano, 50, 2e-4)
    wait_until(lambda: "50" in json.loads(hall.read_text())["keys"])
    opened.close()


def test_a_failure_to_save_is_told_once(settings_folder):
    settings_folder.write_text("in the way")
    told = []
    opened = OpenPiano("Hall", told.append)
    opened.save()
    opened.close()
    assert opened.unsaved and len(told) == 1 and "not being kept" in told[0]
