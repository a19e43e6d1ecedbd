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
    written = json.loads(store.path.read_bytes())
    del written["tracker"]["instrument"]  # release 0.1 passes over keys that it does not know
    assert written == json.loads(sample)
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


def test_every_preference_comes_back(store, warnings):
    changed = replace(
        EVERYTHING,
        tuner_tolerance_cents=0.5,
        piano="Église",
        tolerance_cents=15,
        hidden_layers=("glow", "spectrum"),
        scale="D dorian",
        recent_files=("/music/a.flac", "/music/not unicode \udce9.wav"),
        last_folder="/music",
    )
    store.save_changes(Preferences(), changed)
    assert (store.load(), warnings) == (changed, [])


@pytest.mark.parametrize(
    ("section", "key", "odd", "cause"),
    [
        ("system", "a4", 9, "380 to 480"),
        ("system", "a4", "high", '"high" is not a number'),
        ("system", "a4", float("nan"), "not a number"),
        ("system", "capo", True, "true is not a number"),
        ("system", "root", 1.5, "not a whole number"),
        ("system", "names", ["german"], "not text"),
        ("system", "temperament", "wolf", "not one of equal"),
        ("system", "temperament", {"name": "x"}, "not a list"),
        ("tracker", "sensitivity", None, "null is not a number"),
        ("tuner", "mode", "loud", "not one of note"),
        ("tuner", "instrument", 7, "not text"),
        ("input", "device", 3, "not text"),
        ("view", "tolerance_cents", -1, "not from"),
        ("tunings", "Other", [["E2"]], "not a number"),
    ],
)
def test_one_odd_value_costs_only_that_value(store, warnings, section, key, odd, cause):
    stored = json.loads(Path(__file__).with_name("settings-1.json").read_bytes())
    stored.setdefault(section, {}).pop(key, None)
    store.path.write_text(json.dumps(stored))
    without = store.load()
    stored[section][key] = odd
    store.path.write_text(json.dumps(stored))
    assert store.load() == without and without.tunings == (SWEET,)
    (warning,) = warnings
    assert f"{section}.{key} is ignored" in warning and cause in warning
    store.save_changes(without, replace(without, piano="Ours"))
    assert key in json.loads(store.path.read_text())[section]


def test_an_odd_section_costs_only_that_section(store, warnings):
    store.path.write_text('{"version": 1, "system": 3, "input": {"device": "Mic"}}')
    assert store.load() == Preferences(device="Mic") and "system is ignored" in warnings[0]
    store.save_changes(Preferences(), Preferences(TuningSystem(a4=442)))
    assert store.load() == Preferences(TuningSystem(a4=442), device="Mic")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_values_as_a_person_types_them(store, warnings, encoding):
    text = '{"system": {"a4": "441,5", "names": "German",}, "tunings": {"é,]": [[38.0, 0], 45]}}'
    store.path.write_text(text, encoding)
    own = Tuning("é,]", ((38, 0), (45, 0)))
    assert store.load() == Preferences(TuningSystem(a4=441.5, names="german"), tunings=(own,))
    assert not warnings


def test_a_tuning_that_release_0_1_cannot_name_is_spelt_out(store):
    chosen = Preferences(instrument=INSTRUMENTS["ukulele-baritone"])
    store.save_changes(Preferences(), chosen)
    strings = json.loads(store.path.read_text())["tuner"]["instrument"]["strings"]
    assert (strings, store.load()) == ([[50, 0], [55, 0], [59, 0], [64, 0]], chosen)


@pytest.mark.parametrize(
    ("preset", "stored"),
    {
        "voice": {"sensitivity": 0.6, "lowest_hz": 60, "highest_hz": 1440, "max_pitches": 1},
        "guitar": {"lowest_hz": 59, "highest_hz": 1440, "max_pitches": 7},
        "piano": {"sensitivity": 0.55, "max_pitches": 10},
    }.items(),
)
def test_a_preset_stored_by_release_0_1_is_still_that_preset(store, preset, stored):
    store.path.write_text(json.dumps({"version": 1, "tracker": stored}))
    loaded = store.load()
    assert loaded.tracker == PRESETS[preset]
    narrowed = replace(loaded, tracker=replace(loaded.tracker, highest_hz=900))
    store.save_changes(loaded, narrowed)
    assert store.load() == narrowed
