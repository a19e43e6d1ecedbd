import json
from dataclasses import replace
from pathlib import Path

import pytest

from rtpitch import INSTRUMENTS, PRESETS, Scale, TrackerSettings, Tuning, TuningSystem
from rtpitch.storage.preferences import Preferences, Store

SWEET = Tuning("Sweet D", ((38, 0), (54, -14)))
EVERYTHING = Preferences(
    TuningSystem(
        a4=415.5,
        temperament=Scale("Sléndro", (231, 474, 717, 955, 1208)),
        root=2,
        transpose=-3,
        capo=1,
        accidentals="flats",
        names="german",
    ),
    replace(PRESETS["voice"], readout="plain"),
    "USB Audio",
    SWEET,
    "strum",
    (SWEET,),
)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def store(settings_folder, warnings):
    settings_folder.mkdir()
    return Store(warnings.append)


def test_version_1_opens_whole_and_is_what_is_written(store, warnings):
    sample = Path(__file__).with_name("settings-1.json").read_bytes()
    store.save_changes(Preferences(), EVERYTHING)
    assert json.loads(store.path.read_bytes()) == json.loads(sample)
    store.path.write_bytes(sample)
    assert (store.load(), warnings) == (EVERYTHING, [])


def test_only_changes_are_saved(store):
    store.path.write_text(
        '{"version": 1, "later": 7, "system": {"a4": 442, "later": 8}, '
        '"tunings": {"Theirs": [[40, 0]]}}'
    )
    with_flags = Preferences(TuningSystem(a4=415))
    store.save_changes(
        with_flags, replace(with_flags, system=TuningSystem(a4=415, capo=2)).with_instrument(SWEET)
    )
    saved, raw = store.load(), json.loads(store.path.read_text())
    assert (saved.system, [t.name for t in saved.tunings]) == (
        TuningSystem(a4=442, capo=2),
        ["Theirs", "Sweet D"],
    )
    assert (raw["later"], raw["system"]["later"]) == (7, 8)
    store.save_changes(saved, replace(saved, instrument=INSTRUMENTS["cello"], tunings=(SWEET,)))
    assert store.load().tunings == (SWEET,)


def test_one_end_of_a_range_is_never_saved_past_the_other(store, warnings):
    store.save_changes(Preferences(), Preferences(tracker=PRESETS["bass"]))
    store.save_changes(Preferences(), Preferences(tracker=TrackerSettings(lowest_hz=900)))
    assert (store.load().tracker.lowest_hz, warnings) == (900, [])


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        b'{"version": 1, "sys',
        b"[]",
        b"\xff\x00\xfe",
        b"{}",
        b'{"version": 1, "system": {"a4": 9}}',
        b'{"version": 1, "system": 3}',
        b'{"version": 1, "tunings": {"x": [["E2"]]}}',
    ],
)
def test_a_damaged_file_is_set_aside_and_never_overwritten(store, warnings, damage):
    for _ in range(2):
        store.path.write_bytes(damage)
        assert store.load() == Preferences()
    store.save_changes(Preferences(), EVERYTHING)
    assert [path.read_bytes() for path in store.path.parent.glob("*damaged*")] == [damage] * 2
    assert len(warnings) == 2 and "settings.damaged-2.json" in warnings[1]
    assert store.load() == EVERYTHING


def test_a_newer_file_is_left_alone(store, warnings):
    store.path.write_text('{"version": 2}')
    store.save_changes(store.load(), EVERYTHING)
    assert store.path.read_text() == '{"version": 2}' and "newer" in warnings[0]


def test_a_folder_that_cannot_be_written_is_only_a_warning(settings_folder, warnings):
    settings_folder.write_text("a file in the way")
    Store(warnings.append).save_changes(Preferences(), EVERYTHING)
    assert "this run only" in warnings[0]
