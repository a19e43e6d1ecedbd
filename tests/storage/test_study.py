import builtins
import json
import os
import shutil
import tracemalloc
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch.music.scales import TEMPERAMENTS
from rtpitch.storage.study import Annotations, Fingerprint, Marker, Study, View
from rtpitch.storage.study_file import (
    RecordingGone,
    RecordingOnNetwork,
    StudyError,
    open_study,
    read_study,
    write_study,
)
from rtpitch.tracking.notes.corrected import CorrectedNote, NoteSpan
from rtpitch.tracking.notes.note import Note

# Written by the first release that had studies. Every later one must open it, so never rewrite it.
SAMPLE = Path(__file__).with_name("study-1.rtpitch")


def test_a_study_of_version_1_opens_whole():
    study = read_study(SAMPLE)
    assert study.recording == SAMPLE.resolve().parent / "takes/étude.flac"
    assert (study.channel, study.loop, study.speed, study.playhead) == (2, (0.5, 2.25), 0.75, 1.0)
    assert (study.settings.sensitivity, study.settings.max_pitches) == (0.65, 4)
    assert (study.system.a4, study.system.accidentals) == (442, "flats")
    assert study.system.temperament == TEMPERAMENTS["werckmeister3"]
    assert study.annotations.markers == (Marker(0.5, "Thème"), Marker(2.0, "2"))
    assert study.view == View(0.0, 3.0, 50.0, 76.0, False)
    assert study.removed == (NoteSpan(1.0, 1.2, 660.0), NoteSpan(1.5, 1.55, 1320.0))
    assert [(n.start, n.end, n.hz, type(n) is CorrectedNote) for n in study.notes] == [
        (0.5, 0.6, 220.0, False),
        (1.0, 1.2, 330.0, True),
        (2.0, 2.05, 442.0, True),
    ]
    scooped = study.notes[0]
    assert scooped.times == pytest.approx(0.5 + np.arange(10) / 100)
    assert scooped.curve_hz[[0, 5]] == pytest.approx([220 * 2 ** (-100 / 1200), 220])
    assert (scooped.level_db, scooped.confidence) == (-18.5, 0.97)


def test_what_is_written_is_what_the_sample_holds(tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    write_study(path, study := read_study(path))
    assert read_study(path) == study
    written, sample = (json.loads(p.read_bytes()) for p in (path, SAMPLE))
    assert written.pop("tracker").items() >= sample.pop("tracker").items()
    assert written == sample


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_it_opens_as_other_editors_save_it(tmp_path, encoding):
    text = SAMPLE.read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "a.rtpitch").write_bytes(text.encode(encoding))
    assert read_study(tmp_path / "a.rtpitch").annotations.markers[0].name == "Thème"


@pytest.mark.parametrize("name", ["take.flac", "sound/é & <b>.wav", "../caf\udce9.wav"])
def test_it_finds_its_recording_after_both_have_moved(tmp_path, name):
    (tmp_path / "old/work/sound").mkdir(parents=True)
    try:
        (recording := tmp_path / "old/work" / name).write_bytes(b"sound")
    except (OSError, UnicodeError):
        pytest.skip("this file system refuses the name")
    study = Study(recording=recording, fingerprint=Fingerprint.of(recording))
    write_study(tmp_path / "old/work/take.rtpitch", study)
    (tmp_path / "old").rename(tmp_path / "new")
    path = tmp_path / "new/work/take.rtpitch"
    study, warning = open_study(path)
    assert study.recording.read_bytes() == b"sound" and warning == ""
    study.recording.write_bytes(b"sOund")
    assert "has changed" in open_study(path)[1]
    study.recording.unlink()
    with pytest.raises(RecordingGone, match="has gone"):
        open_study(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3', "from a newer rtpitch"),
        ('"version": 1', '"version": null', "format or version is unknown"),
        ('"speed": 0.75,', "", "“speed” is missing"),
        ('"speed": 0.75', '"speed": 0', "“speed”, the number must be at least 0.25"),
        ('"speed": 0.75,', '"speed": 0.75', "not valid JSON at line 12"),
        ('"end":1.2,', '"end":0.9,', "“notes”, in entry 2, the end, 0.9, is not after"),
        ('"hz":330.0', '"hz":NaN', "entry 2, in “hz”, the number must be at least 8"),
        ("[-100,", '["x",', "entry 1, in “cents”"),
        ('"sensitivity": 0.65', '"sensitivity": 7', "sensitivity must be from 0 to 1"),
    ],
)
def test_damage_is_named(tmp_path, old, new, cause):
    text = SAMPLE.read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "a.rtpitch").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(StudyError, match=cause):
        read_study(tmp_path / "a.rtpitch")


def places(value):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(inner, dict | list):
            yield from places(inner)


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.just(10**400)
    | st.floats()
    | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


@settings(max_examples=200, deadline=None, database=None, derandomize=True)
@given(st.data(), ANYTHING)
def test_any_wrong_value_is_refused_or_can_be_saved_again(tmp_path_factory, data, value):
    path = tmp_path_factory.getbasetemp() / "wrong.rtpitch"
    stored = json.loads(SAMPLE.read_bytes())
    slots = list(places(stored))
    holder, key = slots[data.draw(st.integers(0, len(slots) - 1))]
    holder[key] = value
    path.write_text(json.dumps(stored))
    try:
        study = read_study(path)
    except StudyError as error:
        assert "wrong.rtpitch" in str(error)
    else:
        write_study(path, study)
        assert read_study(path) == study


def test_a_failed_write_leaves_the_old_study(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = Path(shutil.copy(SAMPLE, tmp_path))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(Exception, match="no space left"):
        write_study(path, replace(read_study(path), notes=()))
    assert path.read_bytes() == SAMPLE.read_bytes() and list(tmp_path.iterdir()) == [path]


def test_a_study_of_version_2_opens_whole_and_is_written_back_the_same(tmp_path):
    path = Path(shutil.copy(SAMPLE.with_name("study-2.rtpitch"), tmp_path))
    stored = json.loads(path.read_bytes())
    study = read_study(path)
    plain, renamed, moved = study.notes
    assert (plain.named_hz, plain.is_measured) == (220, True)
    assert (renamed.hz, renamed.named_hz, renamed.is_measured) == (339.0, 350.8, True)
    assert (moved.hz, moved.is_measured, moved.heard_hz) == (442, False, 331.5)
    assert str(study.annotations.key) == "Gm" and study.annotations.beats.pins == (1.52,)
    assert study.annotations.beats.beats.places == (3, 1, 2, 3)
    write_study(path, study)
    assert json.loads(path.read_bytes()) == stored


def level_note(start=0.0, end=0.1, hz=220.0, level_db=-20.0, confidence=0.9, curve_hz=220.0):
    return Note(start, end, hz, level_db, confidence, np.array([start]), np.array([curve_hz]))


@pytest.mark.parametrize(
    "odd",
    [
        {"view": View(0, 3, -4.5, 131, False)},
        {"view": View(2, 2, 60, 60.5, True)},
        {"notes": (level_note(level_db=-np.inf, confidence=1 + 1e-7),)},
        {"notes": (level_note(curve_hz=1e6),)},
    ],
)
def test_an_odd_view_or_measurement_is_saved_so_that_it_opens(tmp_path, odd):
    study = Study(recording=tmp_path / "a.wav", **odd)
    write_study(tmp_path / "a.rtpitch", study)
    assert len(read_study(tmp_path / "a.rtpitch").notes) == len(study.notes)


@pytest.mark.parametrize(
    "wrong",
    [
        {"notes": (level_note(end=0.0),)},
        {"notes": (level_note(hz=20_000.0),)},
        {"loop": (2.0, 1.0)},
        {"speed": 9.0},
        {"channel": 0},
        {"annotations": Annotations(markers=(Marker(1.0, "x" * 40_000),))},
    ],
)
def test_what_would_be_refused_as_damaged_is_never_written(tmp_path, wrong):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with pytest.raises(StudyError, match="Cannot write"):
        write_study(path, replace(read_study(path), **wrong))
    assert path.read_bytes() == SAMPLE.read_bytes()


def sample_with(tmp_path, **values):
    path = tmp_path / "a.rtpitch"
    path.write_text(json.dumps(json.loads(SAMPLE.read_bytes()) | values))
    return path


def test_a_study_that_the_first_release_wrote_with_a_view_off_the_keyboard_opens(tmp_path):
    view = {"start": 0, "end": 3, "lowest": -2.5, "highest": 140, "following": False}
    assert read_study(sample_with(tmp_path, view=view)).view == View(0, 3, 0, 128, False)


@pytest.mark.parametrize("old", ["take.wav", unicodedata.normalize("NFC", "étude.wav")])
@pytest.mark.parametrize("new", ["Other name.wav", unicodedata.normalize("NFD", "étude.wav")])
def test_a_renamed_recording_is_known_by_its_fingerprint(tmp_path, old, new):
    (tmp_path / "A decoy.wav").write_bytes(b"SOUND")
    (recording := tmp_path / old).write_bytes(b"sound")
    study = Study(recording=recording, fingerprint=Fingerprint.of(recording))
    write_study(tmp_path / "renamed.rtpitch", study)
    recording.rename(tmp_path / new)
    study, warning = open_study(tmp_path / "renamed.rtpitch")
    assert study.recording.read_bytes() == b"sound" and warning == ""


def test_a_name_in_another_form_of_unicode_needs_no_fingerprint(tmp_path):
    recording = tmp_path / unicodedata.normalize("NFD", "Fauré/étude.wav")
    recording.parent.mkdir()
    recording.write_bytes(b"sound")
    path = sample_with(
        tmp_path, recording={"path": unicodedata.normalize("NFC", "Fauré/étude.wav")}
    )
    assert open_study(path)[0].recording.samefile(recording)


@pytest.mark.posix
@pytest.mark.parametrize("name", ["pipe", "/dev/zero", "."])
def test_a_recording_that_is_not_a_file_is_refused(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(StudyError, match="not a regular file"):
        open_study(sample_with(tmp_path, recording={"path": name}))


def test_a_recording_on_the_network_is_not_touched(tmp_path, monkeypatch):
    def guarded(function):
        def call(path, *others, **options):
            assert "nas.invalid" not in str(path)
            return function(path, *others, **options)

        return call

    for module, name in (os, "stat"), (os, "lstat"), (os, "listdir"), (builtins, "open"):
        monkeypatch.setattr(module, name, guarded(getattr(module, name)))
    fingerprint = json.loads(SAMPLE.read_bytes())["recording"]
    path = sample_with(tmp_path, recording=fingerprint | {"path": "//nas.invalid/share/a.wav"})
    with pytest.raises(RecordingOnNetwork, match="not opened unasked"):
        open_study(path)
    (tmp_path / "copy.wav").write_bytes(b"sound")
    assert open_study(path)[0].recording.name == "copy.wav"


def test_a_million_notes_are_refused_without_being_parsed(tmp_path):
    note = '{"start":0,"end":1,"hz":220,"level_db":0,"confidence":1,"cents":[]},'
    path = tmp_path / "a.rtpitch"
    path.write_text(
        SAMPLE.read_text("utf-8").replace('"notes": [', '"notes": [' + note * 10**6), "utf-8"
    )
    tracemalloc.start()
    try:
        with pytest.raises(StudyError, match="at most 500,000 notes"):
            read_study(path)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * path.stat().st_size
    finally:
        tracemalloc.stop()
        path.unlink()


def test_a_marker_with_a_huge_name_is_refused(tmp_path):
    with pytest.raises(StudyError, match=r"“markers”, in entry 1, in “name”, .* at most 32767"):
        read_study(sample_with(tmp_path, markers=[{"time": 1, "name": "x" * 10**7}]))
