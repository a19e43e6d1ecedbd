"""No edit is lost, and no file is harmed."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import soundfile
from PyQt6.QtWidgets import QFileDialog

from rtpitch.app.player.recovery import abandoned_copies
from rtpitch.storage.study_file import StudyError, open_study, read_study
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
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.player.document import load
recording = OpenRecording(load(Path(sys.argv[1])), TrackerSettings(), TuningSystem())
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
    study, warning = open_study(tmp_path / "kept.rtpitch")
    assert len(study.notes) == 1 and warning == ""
    assert (soundfile.read(study.recording)[0] == soundfile.read(original)[0]).all()
    assert not abandoned_copies()


def test_a_study_and_its_recording_may_both_be_renamed(user, study, take):
    take.rename(take.with_name("Sonata.flac"))
    user.open(study.rename(study.with_name("My work.rtpitch")))
    assert user.keys_shown() == [64, 67] and not user.recording.unsaved


def test_saving_does_not_make_a_moved_folder_anew(user, study):
    user.open(study)
    user.press("N Delete")
    study.parent.rename(study.parent.with_name("moved"))
    user.press("Ctrl+S")
    assert "moved, renamed or unplugged" in user.answer("Cancel")
    assert user.recording.unsaved and not study.parent.exists()


def test_an_export_finds_a_renamed_recording_or_says_that_it_failed(user, take):
    user.open(take)
    user.recording.document.is_recording_unchanged()  # which waits for its fingerprint
    renamed = take.rename(take.with_name("lesson.flac"))
    user.export("Table of notes")
    assert len(take.with_suffix(".notes.csv").read_text().splitlines()) == 4
    renamed.unlink()
    user.export("Chords", wait=False)
    user.is_told("take.chords.lab was not exported")


def test_a_renamed_recording_is_offered_its_study(user, study, take):
    user.open(take.rename(take.with_name("lesson.flac")), "Open the study")
    assert user.keys_shown() == [64, 67]


def test_leaving_asks_if_the_saved_study_has_gone(user, study):
    user.open(study)
    study.unlink()
    user.press("D")
    assert "no longer where it was" in user.answer("Save")
    assert study.exists()


def test_a_slash_in_a_name_makes_no_folder(user, take):
    from PyQt6.QtWidgets import QFileDialog

    user.open(take)
    user.press("Ctrl+Shift+S")
    dialog = user.dialog(QFileDialog)
    dialog.hide()
    dialog.fileSelected.emit(str(take.parent / "Waltz in 3/4"))
    assert "no folder “Waltz in 3”" in user.answer("Cancel")
    assert not (take.parent / "Waltz in 3").exists()


def point_study_at(study, recording):
    study.write_text(
        json.dumps(json.loads(study.read_bytes()) | {"recording": {"path": recording}})
    )


@pytest.mark.posix
def test_a_study_of_a_pipe_is_refused_and_the_open_file_stays(user, study):
    os.mkfifo(study.with_name("pipe"))
    point_study_at(study, "pipe")
    user.drop(study)
    user.is_told("not a regular file")
    assert user.recording.path.name == "other.wav"


@pytest.mark.posix
def test_the_network_is_opened_only_on_request(user, study, take):
    point_study_at(study, f"/{take}")  # POSIX reads this as the local file
    user.drop(study)
    assert user.recording.path.name == "other.wav"
    user.answer("from the network")
    assert user.keys_shown() == [64, 67]


def test_a_new_loop_is_not_saved_over_what_another_program_wrote(user, study, melody):
    user.open(study)
    user.loop(1, 2)
    study.write_bytes(theirs := study.read_bytes() + b"\n")
    user.open(melody([50], "other.wav"))
    assert study.read_bytes() == theirs


def test_a_recovered_copy_does_not_replace_a_later_save_unasked(new_user, user, study):
    user.open(study)
    user.press("N Delete")
    user.session.close()
    (copy,) = abandoned_copies()
    os.utime(copy, (time.time() - 60,) * 2)  # so the study has been saved since
    for _ in range(2):  # recovering writes the copy again, which must not make it the later one
        user = new_user()
        user.open(study)
        assert user.keys_shown() == [67]
        user.press("Ctrl+S")
        assert "changed elsewhere" in user.answer("Cancel")
        user.session.close()
    assert len(read_study(study).notes) == 2


def test_the_study_of_another_recording_with_the_same_stem_is_not_offered(user, study, melody):
    user.open(melody([50], "take.wav"))
    assert not user.is_asked() and user.keys_shown() == [50]


def test_it_warns_when_no_recovery_copy_can_be_written(user, take, settings_folder):
    user.open(take)
    (settings_folder / "recovery").write_text("in the way")
    user.press("N Delete")
    user.is_told("A crash would lose your corrections")


@pytest.fixture
def copy(user, edited):
    """The recovery copy that a crash has left."""
    user.session.close()
    return abandoned_copies()[0]


def news_at_start(new_user):
    user = new_user()
    user.window.refresh()
    return user.window.banner.text()


def test_a_copy_whose_recording_has_gone_is_mentioned_once_and_can_be_discarded(
    new_user, copy, take
):
    take.unlink()
    assert "never saved" in news_at_start(new_user)
    assert news_at_start(new_user) == ""
    user = new_user()
    user.drop(copy)
    user.answer("Discard the corrections")
    assert not copy.parent.exists()


def test_a_copy_can_be_discarded_from_the_menu(new_user, copy):
    user = new_user()
    menu = user.window.player.files.recent
    menu.aboutToShow.emit()
    (discard,) = (action for action in menu.actions() if action.text().startswith("Discard"))
    discard.trigger()
    user.answer("Discard")
    assert not copy.parent.exists()


def age(folder, days):
    for path in folder, *folder.iterdir():
        os.utime(path, (path.stat().st_mtime - days * 86_400,) * 2)


def test_a_copy_expires_thirty_days_after_the_user_is_told_of_it(new_user, copy):
    for days in 400, 29:
        age(copy.parent, days)
        assert "never saved" in news_at_start(new_user)
    age(copy.parent, 2)
    assert news_at_start(new_user) == "" and not copy.parent.exists()


def test_a_replay_that_a_crash_left_is_removed_and_one_in_use_is_not(
    new_user, user, melody, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    in_use, crashed, older = (tmp_path / f"rtpitch-{name}/practice 1.wav" for name in "abc")
    for sound in in_use, crashed, older:
        sound.parent.mkdir()
        shutil.copy(melody([60], "sound.wav"), sound)
    user.session.open(in_use, temporary=True)
    crashed.with_name("lock").touch()
    age(older.parent, 2)  # the first releases took no lock
    new_user()
    assert in_use.exists() and not crashed.parent.exists() and not older.parent.exists()
