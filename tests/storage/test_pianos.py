import json
import pickle
from pathlib import Path

import pytest

from rtpitch import RtpitchError, TuningSystem
from rtpitch.storage.pianos import OpenPiano, load_piano, piano_names, save_piano
from rtpitch.tuner.piano.piano import (
    LastRead,
    Piano,
    forget_readings,
    learn_inharmonicity,
    note_reading,
    state_of,
)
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


def test_two_holders_keep_each_others_work(hall):
    first, second = OpenPiano("Hall", print), OpenPiano("hall", print)
    learn_inharmonicity(first.piano, 50, 2e-4)
    first.piano.locked = True
    learn_inharmonicity(second.piano, 60, 3e-4)
    learn_inharmonicity(second.piano, 33, 1e-4)
    forget_readings(second.piano)
    first.save()
    second.close()
    note_reading(first.piano, 40, LastRead(82.4))
    first.close()
    kept = load_piano("Hall")
    assert kept.measured == {33: 1e-4, 50: 2e-4, 60: 3e-4, 69: 6.6e-4}
    assert kept.locked and list(state_of(kept).read) == [40]
    assert kept.table() == first.piano.table()


def test_two_programs_that_start_the_same_piano_share_it():
    pianos = {key: load_piano("New") for key in (40, 50)}
    for key, piano in pianos.items():
        learn_inharmonicity(piano, key, 2e-4)
        save_piano("New", piano)
    assert list(load_piano("New").measured) == [40, 50]
    save_piano("New", Piano())  # which was never that piano, and so replaces it
    assert load_piano("New").measured == {}


def test_a_file_that_is_damaged_while_it_is_open_is_left_alone(hall):
    piano = load_piano("Hall")
    hall.write_text(SAMPLE[:50])
    with pytest.raises(RtpitchError, match="damaged"):
        save_piano("Hall", piano)
    assert hall.read_text() == SAMPLE[:50]


def test_what_could_not_be_read_is_not_written(hall):
    piano = load_piano("Hall")
    learn_inharmonicity(piano, 50, 2.0)
    with pytest.raises(RtpitchError, match="at most 1"):
        save_piano("Hall", piano)
    assert hall.read_text() == SAMPLE


def test_a_piano_is_pickled_whole_under_its_public_name(hall):
    piano = load_piano("Hall")
    pickled = pickle.dumps(piano)
    assert pickle.loads(pickled).table() == piano.table() and b"rtpitch.tuner" not in pickled
