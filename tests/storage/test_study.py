import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch.music.scales import TEMPERAMENTS
from rtpitch.storage.study import CorrectedNote, Fingerprint, Marker, Span, Study, View
from rtpitch.storage.study_file import (
    RecordingGone,
    StudyError,
    check_recording,
    read_study,
    write_study,
)

# Written by the first release that had studies. Every later one must open it, so never rewrite it.
SAMPLE = Path(__file__).with_name("study-1.rtpitch")


def test_a_study_of_version_1_opens_whole():
    study = read_study(SAMPLE)
    assert study.recording == SAMPLE.resolve().parent / "takes/étude.flac"
    assert (study.channel, study.loop, study.speed, study.playhead) == (2, (0.5, 2.25), 0.75, 1.0)
    assert (study.settings.sensitivity, study.settings.max_pitches) == (0.65, 4)
    assert (study.system.a4, study.system.accidentals) == (442, "flats")
    assert study.system.temperament == TEMPERAMENTS["werckmeister3"]
    assert study.markers == (Marker(0.5, "Thème"), Marker(2.0, "2"))
    assert study.view == View(0.0, 3.0, 50.0, 76.0, False)
    assert study.removed == (Span(1.0, 1.2, 660.0), Span(1.5, 1.55, 1320.0))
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
    assert read_study(tmp_path / "a.rtpitch").markers[0].name == "Thème"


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
    study = read_study(tmp_path / "new/work/take.rtpitch")
    assert study.recording.read_bytes() == b"sound" and check_recording(study) == ""
    study.recording.write_bytes(b"sOund")
    assert "has changed" in check_recording(study)
    study.recording.unlink()
    with pytest.raises(RecordingGone, match="has gone"):
        check_recording(study)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "from a newer rtpitch"),
        ('"version": 1', '"version": null', "format or version is unknown"),
        ('"speed": 0.75,', "", "“speed” is missing"),
        ('"speed": 0.75', '"speed": 0', "“speed”, 0 is not from 0.25 to 2"),
        ('"speed": 0.75,', '"speed": 0.75', "not valid JSON at line 12"),
        ('"end":1.2,', '"end":0.9,', "“notes”, in entry 2, the end, 0.9, is not after"),
        ('"hz":330.0', '"hz":NaN', "entry 2, in “hz”, NaN is not a number"),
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
