"""Correcting notes in the real window."""

import pretty_midi
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from rtpitch import TrackerSettings
from rtpitch.audio.playback.tones import tones_at
from tests.signals import hz


def test_the_whole_job(new_user, melody, cli):
    """The melody should be C4 E4 G4 C6. What is found is C4 E5 G4, and a stray F#4."""
    path = melody([60, 76, 66, 67, 84])
    user = new_user()
    user.session.change(tracker=TrackerSettings(highest_hz=900))  # so C6 glows, but is missed
    user.open(path)
    assert user.keys_shown() == [60, 76, 66, 67]

    user.press("S")
    QTest.keyClicks(speeds := user.bar.speed.view(), "50")
    QTest.keyClick(speeds, Qt.Key.Key_Return)
    user.loop(1.2, 5.4)
    user.click(1.8, 76)
    user.press("Ctrl+Down N Delete")
    user.double_click(4.8, 84)
    user.press("K")
    assert user.keys_shown() == [60, 64, 67, 84]
    assert user.window.windowTitle().startswith("take.flac*")
    user.press("Ctrl+S")
    assert not user.is_asked() and user.window.windowTitle().startswith("take.rtpitch ")
    view = user.roll.view.state
    user.session.change(tracker=TrackerSettings())  # which the study must not depend on
    user.press("Ctrl+Q")
    user.answer("Discard")
    user.wait(lambda: not user.window.isVisible())

    user = new_user()
    user.open(path, "Open the study")
    assert user.keys_shown() == [60, 64, 67, 84]
    assert user.session.preferences.tracker.highest_hz == 900
    assert user.bar.speed.currentText() == "50%" and user.recording.player.state.speed == 0.5
    assert user.recording.player.state.loop == pytest.approx((1.2, 5.4), abs=0.03)
    assert [marker.time for marker in user.recording.notes.markers] == [
        pytest.approx(4.8, abs=0.02)
    ]
    assert user.roll.view.state == pytest.approx(view)
    user.export(None)

    (part,) = pretty_midi.PrettyMIDI(str(path.with_suffix(".mid"))).instruments
    assert [(n.pitch, n.start) for n in part.notes] == [(60, 0), (64, 1), (67, 3), (84, 4)]
    assert [n.duration for n in part.notes] == pytest.approx([0.75] * 4, abs=0.149)
    assert not part.pitch_bends
    code, table, _ = cli("analyze", path.with_suffix(".rtpitch"), "--format", "notes")
    names = [row.split(",")[3] for row in table.splitlines()[1:]]
    assert (code, names) == (0, ["C4", "E4", "G4", "C6"])


def spans(user):
    return [time_s for note in user.recording.notes for time_s in (note.start, note.end)]


def test_every_correction_from_the_keyboard_and_back(user, take):
    user.open(take)
    found = list(user.recording.notes)
    a, b, c, d, e, f = spans(user)
    user.press("N Up Ctrl+Up Alt+Left Ctrl+Right Ctrl+Right N X Down N Shift+N Shift+N")
    assert user.keys_shown() == [73, 64, 63, 67]
    middle = (c + d) / 2
    assert spans(user) == pytest.approx([a - 0.02, b + 0.04, c, middle, middle, d, e, f], abs=0.006)
    user.press("Ctrl+N J N Delete . . . . . . . . . . G")
    assert user.keys_shown()[::2] == [73, 67] and spans(user)[2:4] == pytest.approx([c, d])
    assert spans(user)[4:] == pytest.approx([2.5, 3.2], abs=0.05)
    edited = list(user.recording.notes)
    user.press("Ctrl+Z " * 10)
    assert list(user.recording.notes) == found and not user.recording.unsaved
    user.press("Ctrl+Y " * 10)
    assert list(user.recording.notes) == edited


def test_every_correction_with_the_mouse(user, take):
    user.open(take)
    end_s = spans(user)[1]
    user.point(1, 59)
    user.point(1, 70)
    user.drag(user.point(end_s, 60), user.point(1.4, 60))
    user.drag(user.point(1.8, 64), user.point(1.8, 62.1))
    assert user.keys_shown() == [60, 62, 67] and spans(user)[1] == pytest.approx(1.4, abs=0.02)
    user.click(2.9, 67, button=Qt.MouseButton.RightButton)
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(
        menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(menu.actions()[0]).center()
    )
    assert spans(user)[5:7] == pytest.approx([2.9, 2.9], abs=0.02)
    user.drag(user.point(0.8, 60), user.point(2.7, 68))  # a box may begin on a note
    user.click(1.8, 62, Qt.KeyboardModifier.ShiftModifier)
    user.press("Delete")
    assert user.keys_shown() == [62, 67]
    user.click(0.8, 60, Qt.KeyboardModifier.ControlModifier)
    assert user.keys_shown() == [60, 62, 67]
    user.press("Esc Delete")
    assert user.keys_shown() == [60, 62, 67]


def test_the_cards_tones_and_tables_use_the_corrected_notes(user, melody, tmp_path):
    user.open(melody([57, 60, 64]))
    user.press("N N Up Ctrl+A")
    user.recording.editor.move_ends(start_by_s=-9)
    user.click(0.8, 52)
    user.wait(lambda: [card.name for card in user.window.live.cards.cards] == ["A3", "C#4", "E4"])
    tones = tones_at(user.recording.notes.between(1.9, 1.9), 1.9)
    assert sorted(hz for hz, _ in tones.values()) == pytest.approx(hz([61, 64]), rel=0.003)
    user.export("Chords", tmp_path / "a.chords.lab")
    assert "A:maj" in (tmp_path / "a.chords.lab").read_text()
    user.export("Intonation", tmp_path / "a.intonation.csv")
    assert "C#4,1," in (tmp_path / "a.intonation.csv").read_text()


def test_changing_the_sensitivity_keeps_the_corrections(user, take):
    user.open(take)
    user.press("N Delete N Ctrl+Up")
    first = user.recording.analysis
    user.press("]")
    user.wait(lambda: user.recording.analysis is not first)
    user.wait(lambda: user.recording.notes.search.is_complete)
    assert user.keys_shown() == [76, 67]
    user.press("Ctrl+Z")
    assert user.session.preferences.tracker.sensitivity == 0.5 and user.keys_shown() == [76, 67]
    user.press("Ctrl+Z Ctrl+Z")
    assert user.keys_shown() == [60, 64, 67]
