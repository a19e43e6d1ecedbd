"""Naming takes and exports, and quitting while one is being written."""

import threading
from pathlib import Path

import pytest
import soundfile
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QProgressDialog

from rtpitch import PRESETS
from rtpitch.errors import RtpitchError
from tests.feed import Feed
from tests.signals import chord


@pytest.fixture
def gate(monkeypatch):
    """Exports and conversions stop half-way, with their hidden file open, until this is set."""
    from rtpitch.audio.files import take
    from rtpitch.export.job import Export

    gate = threading.Event()
    gate.error = None
    run = Export.run
    write = take.FlacWriter.write

    def held_run(self, source, targets, progress, *others):
        def held(share):
            while not gate.wait(0.01):
                progress(share)
            if gate.error:
                raise gate.error

        return run(self, source, targets, held, *others)

    monkeypatch.setattr(Export, "run", held_run)
    monkeypatch.setattr(take.FlacWriter, "write", lambda *given: gate.wait() and write(*given))
    yield gate
    gate.set()


@pytest.fixture
def exporting(user, take, gate):
    """The folder that an export is being written to."""
    user.open(take)
    user.export("Every pitch in every frame", take.with_suffix(".csv"), wait=False)
    user.wait(lambda: list(take.parent.glob(".*.part")))
    return take.parent


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_quitting_can_wait_for_an_export(user, exporting, gate):
    user.press("Ctrl+Q")
    assert "Still writing take.csv" in user.answer("Cancel") and user.window.isVisible()
    user.press("Ctrl+Q")
    user.answer("Wait")
    user.dialog(QProgressDialog)
    gate.set()
    user.wait(lambda: not user.window.isVisible())
    assert names(exporting) == ["take.csv", "take.flac"]


def test_quitting_can_stop_an_export_and_leaves_no_part_of_it(user, exporting):
    user.press("Ctrl+Q")
    user.answer("Stop the export")
    user.wait(lambda: not user.window.isVisible() and not user.session.tasks.writing())
    assert names(exporting) == ["take.flac"]


def test_an_export_that_fails_while_waiting_keeps_the_window_open(user, exporting, gate):
    user.press("Ctrl+Q")
    user.answer("Wait")
    gate.error = RtpitchError("The disk is full.")
    gate.set()
    user.is_told("The disk is full.")
    user.wait(lambda: not user.is_asked())
    assert user.window.isVisible() and not user.session.closing


@pytest.fixture
def record(user, monkeypatch):
    """Makes a take, and returns the dialog that asks for its name."""
    for patience in "_STALL_S", "_FIRST_STALL_S":
        monkeypatch.setattr(f"rtpitch.live.worker.{patience}", 99)

    def record():
        from rtpitch.app.takes import recorded_s

        feed = Feed()
        user.session.start(lambda: feed)
        user.press("Ctrl+R")
        feed.send(chord([57], 0.5))
        user.wait(lambda: recorded_s(user.session) > 0.49)
        user.press("Ctrl+R")
        return user.dialog(QFileDialog)

    return record


def test_quitting_waits_for_a_takes_conversion(user, record, gate, tmp_path):
    (folder := tmp_path / "takes").mkdir()
    record()
    user.name_file(folder / "kept.flac")
    user.press("Ctrl+Q")
    assert "Still writing kept.flac" in user.answer("Wait")
    gate.set()
    user.wait(lambda: not user.window.isVisible())
    assert names(folder) == ["kept.flac"] and soundfile.info(folder / "kept.flac").duration == 0.5


@pytest.mark.parametrize(("kind", "ending"), [(Qt.Key.Key_Up, ".wav"), (Qt.Key.Key_Down, ".flac")])
def test_a_takes_name_may_have_dots(user, record, kind, ending):
    user.session.change(tracker=PRESETS["voice"])
    dialog = record()
    field = dialog.findChild(QLineEdit, "fileNameEdit")
    field.selectAll()
    QTest.keyClicks(field, "Etude op. 10 no. 3")
    kinds = dialog.findChild(QComboBox, "fileTypeCombo")
    QTest.keyClick(kinds, kind)
    user.name_file()
    user.wait(lambda: user.recording)
    assert user.recording.path.name == "Etude op. 10 no. 3" + ending
    assert user.recording.settings == PRESETS["voice"]  # it is the user's own playing


def test_a_name_that_gains_its_ending_does_not_replace_a_file_unasked(user, record, tmp_path):
    (other := tmp_path / "no. 3.wav").write_bytes(b"precious")
    record()
    user.name_file(tmp_path / "no. 3")
    assert "no. 3.wav already exists" in user.answer("Cancel")
    user.is_told("The take is kept as")
    assert other.read_bytes() == b"precious"


def test_takes_go_where_the_last_take_went(user, record, take, tmp_path, settings_folder):
    user.open(take)
    assert Path(record().directory().path()) == settings_folder / "takes"
    (mine := tmp_path / "mine").mkdir()
    user.name_file(mine / "first")
    user.wait(lambda: user.recording)
    user.open(take)
    dialog = record()
    assert Path(dialog.directory().path()) == mine
    dialog.reject()
