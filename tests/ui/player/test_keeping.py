"""No edit is lost, and no file is harmed."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile
from PyQt6.QtWidgets import QFileDialog

from rtpitch.app.player.recovery import abandoned_copies
from rtpitch.storage.study_file import StudyError, check_recording, read_study
from tests import rig


@pytest.fixture
def edited(user, take):
    """The first note is deleted, and that is not saved."""
    user.open(take)
    user.press("N Delete")
    return user.recording


@pytest.fixture
def study(user, take, edited, melody):
    """That is saved, and another file is open."""
    user.press("Ctrl+S")
    user.open(melody([50], "other.wav"))
    return take.with_suffix(".rtpitch")


@pytest.mark.parametrize("leave", ["Ctrl+Q", "D", "Ctrl+R", "another file"])
def test_leaving_asks_and_cancel_stays(user, edited, melody, leave):
    user.drop(melody([50], "other.wav")) if leave == "another file" else user.press(leave)
    assert "Save your work on take.flac?" in user.answer("Cancel")
    assert user.recording is edited and user.window.isVisible() and user.keys_shown() == [64, 67]


def test_save_and_discard_both_go_on_and_leave_no_copy(user, edited, take, melody):
    user.open(melody([50], "other.wav"), "Save")
    assert len(read_study(take.with_suffix(".rtpitch")).notes) == 2
    user.press("N Delete")
    user.open(take.with_suffix(".rtpitch"), "Discard")
    assert user.keys_shown() == [64, 67]
    assert not abandoned_copies() and not take.with_name("other.rtpitch").exists()


def test_discarding_for_a_file_that_will_not_open_loses_nothing(user, edited, tmp_path):
    user.drop(tmp_path / "gone.wav")
    user.answer("Discard")
    assert user.recording is edited and edited.unsaved


def test_a_new_loop_is_kept_without_a_question_and_outlives_a_stray_seek(user, study, melody):
    user.open(study)
    user.loop(1, 2)
    user.open(melody([50], "other.wav"))
    user.open(study)
    user.press("Home Ctrl+Q")
    assert not user.is_asked() and read_study(study).loop == pytest.approx((1, 2), abs=0.02)


CRASH = """
import sys, time
from pathlib import Path
from rtpitch import TrackerSettings, TuningSystem
from rtpitch.audio.devices import speaker
speaker.Speaker.__init__.__kwdefaults__["audible"] = False
from rtpitch.app.open_recording import OpenRecording
recording = OpenRecording(Path(sys.argv[1]), TrackerSettings(), TuningSystem(), None)
recording.editor.select_neighbour(0, 1)
recording.editor.transpose(12)
time.sleep(600)
"""


def test_corrections_outlive_a_kill(new_user, study, settings_folder):
    saved = study.read_bytes()
    with subprocess.Popen([sys.executable, "-c", CRASH, study], cwd=rig.ROOT) as process:
        try:
            rig.wait_until(lambda: list(settings_folder.glob("recovery/*/*.rtpitch")), 90)
            assert not abandoned_copies()  # it is still in use
        finally:
            process.kill()
    user = new_user()
    user.is_told("Corrections to take were never saved")
    user.open(study)
    user.is_told("have been recovered")
    assert user.keys_shown() == [76, 67] and study.read_bytes() == saved
    user.choose("Revert")
    user.answer("Revert")
    assert user.keys_shown() == [64, 67] and not abandoned_copies()


def test_a_signal_leaves_unsaved_work_to_be_recovered(new_user, user, edited, take):
    user.session.close()
    user = new_user()
    user.open(take)
    assert user.keys_shown() == [64, 67]
    user.press("Ctrl+S")
    assert len(read_study(take.with_suffix(".rtpitch")).notes) == 2 and not abandoned_copies()


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b'{"format": "rtpitch st', "is damaged"), (json.dumps({"version": 9}).encode(), "newer")],
)
def test_a_study_that_cannot_be_read_is_never_overwritten(user, take, content, cause):
    (bad := take.with_suffix(".rtpitch")).write_bytes(content)
    user.open(take)
    user.is_told(cause)
    user.press("N Delete Ctrl+S")
    assert cause in user.answer("another name")
    user.name_file()
    with pytest.raises(StudyError, match="Choose another name"):
        user.recording.save(bad)  # as Save as would, even after its "Replace it?"
    assert bad.read_bytes() == content
    assert len(read_study(take.with_name("take 2.rtpitch")).notes) == 2


def test_other_work_under_the_same_name_is_replaced_only_on_request(user, study, take):
    user.open(take, "Only the recording")
    assert user.keys_shown() == [60, 64, 67]
    user.press("Ctrl+S")
    assert "already exists" in user.answer("Cancel") and len(read_study(study).notes) == 2
    user.press("Ctrl+S")
    user.answer("Replace")
    assert len(read_study(study).notes) == 3
    study.write_bytes(study.read_bytes() + b"\n")
    user.press("Ctrl+S")
    assert "changed elsewhere" in user.answer("Cancel")


def test_a_read_only_folder_gets_a_dialog(user, edited, take, tmp_path, monkeypatch):
    def refusing(source, target):  # permissions would not bind root
        if Path(target).parent == take.parent:
            raise PermissionError(errno.EACCES, "Permission denied")
        return os.replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    user.press("Ctrl+Q")
    user.answer("Save")
    assert "permission denied" in user.answer("elsewhere") and user.window.isVisible()
    user.name_file(tmp_path / "mine.rtpitch")
    user.wait(lambda: not user.window.isVisible())
    assert read_study(tmp_path / "mine.rtpitch").recording.samefile(take)


def test_it_asks_where_a_recording_has_gone(user, study, take, tmp_path):
    moved = take.rename(tmp_path / "moved.flac")
    user.drop(study)
    assert "Where is take.flac?" in user.answer("Find it")
    user.name_file(moved)
    assert user.keys_shown() == [64, 67]
    user.press("Ctrl+S")
    assert read_study(study).recording.samefile(moved)


def test_giving_up_on_a_missing_recording_leaves_a_window_that_listens(new_user, study, take):
    take.unlink()
    user = new_user()
    user.drop(study)
    user.answer("Cancel")
    assert user.session.worker


def test_a_temporary_folder_that_fills_is_a_message_and_the_notes_are_still_found(user, take):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_001, limits[1]))
    try:
        user.drop(take)
        user.wait(lambda: user.recording.spool.done and not user.recording.analysis.is_alive())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    user.is_told("Make room there")
    assert user.keys_shown() == [60, 64, 67]


def test_a_changed_recording_is_noticed_and_the_saved_notes_stay(user, study, melody):
    melody([48, 50, 52])
    user.open(study)
    user.is_told("take.flac has changed")
    assert user.keys_shown() == [64, 67]


def test_recent_files_and_the_folder_are_remembered(new_user, study):
    user = new_user()
    menu = user.window.player.files.recent
    menu.aboutToShow.emit()
    entries = [action for action in menu.actions() if action.text()]
    assert [entry.text().split()[0] for entry in entries] == ["other.wav", "take.rtpitch", "Clear"]
    user.press("Ctrl+O")
    dialog = user.dialog(QFileDialog)
    assert Path(dialog.directory().path()) == study.parent
    dialog.reject()
    entries[1].trigger()
    assert user.keys_shown() == [64, 67]


def test_a_temporary_sound_is_recovered_and_saved_with_its_study(new_user, user, melody, tmp_path):
    (tmp_path / "replay").mkdir()
    original = melody([60, 64], "last minutes.wav")
    user.session.open(Path(shutil.copy(original, tmp_path / "replay")), temporary=True)
    user.wait(lambda: user.recording.notes.analysed_until is None)
    user.press("Space Home N Delete")
    user.session.close()
    assert not (tmp_path / "replay").exists() and not user.session.preferences.recent_files
    user = new_user()
    user.open(*abandoned_copies())
    user.press("Ctrl+S")
    user.name_file(tmp_path / "kept.flac")
    study = read_study(tmp_path / "kept.rtpitch")
    assert len(study.notes) == 1 and check_recording(study) == ""
    assert (soundfile.read(study.recording)[0] == soundfile.read(original)[0]).all()
    assert not abandoned_copies()
