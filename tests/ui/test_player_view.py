import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent

from tests.signals import RATE, chord, hz, tone

LEFT = Qt.MouseButton.LeftButton


def names(window):
    return [card.name for card in window.live.cards.cards]


@pytest.fixture
def recording(qtbot, window, session, tmp_path):
    soundfile.write(
        path := tmp_path / "take.flac", np.r_[chord([48, 64], 3), tone(hz(57.2), 3)], RATE
    )
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier)
    )
    qtbot.waitUntil(
        lambda: names(window) == ["C3", "E4"] and not session.recording.analysis.is_alive()
    )
    qtbot.keyClick(window, Qt.Key.Key_Space)
    return session.recording


def test_with_no_output_it_still_analyses_and_scrubs(qtbot, window, recording):
    assert "no sound output" in window.banner.text() and not recording.player.cue.playing
    overview = window.transport.overview
    qtbot.mouseClick(overview, LEFT, pos=QPoint(overview.width() * 3 // 4, 10))
    qtbot.waitUntil(lambda: names(window) == ["A3"])
    assert recording.player.time_s == pytest.approx(4.5, abs=0.02)
    frame = recording.analysis.history.frame_at(4.5)
    assert (
        frame.spectrum.max() == pytest.approx(0.1, rel=0.1)
        and frame.destination[frame.spectrum.argmax()] == 0
    )


def test_hovering_describes_a_pitch_and_clicking_goes_there(qtbot, window, recording):
    window.seek(2)
    qtbot.wait(900)
    roll = window.live.roll
    at = QPoint(round(roll.trace.x_of(2)), round(roll.trace.y_of(57.2)))
    qtbot.mouseMove(roll.viewport(), at)
    qtbot.waitUntil(lambda: "A3 +20¢" in window.status_line.hover.text())
    assert "confidence" in window.status_line.hover.text()
    qtbot.mouseClick(roll.viewport(), LEFT, pos=at)
    assert recording.player.time_s == pytest.approx(4, abs=0.03)


def test_a_dragged_loop_is_what_is_exported(qtbot, window, recording, tmp_path):
    overview = window.transport.overview
    qtbot.mousePress(overview, LEFT, pos=QPoint(overview.width() * 2 // 3, 10))
    qtbot.mouseRelease(overview, LEFT, pos=QPoint(overview.width() * 5 // 6, 10))
    assert recording.player.cue.loop == pytest.approx((4, 5), abs=0.02)
    window.files.export(tmp_path / "part.notes.csv")
    qtbot.waitUntil(lambda: "exported" in window.status_line.label.text())
    _, row = (tmp_path / "part.notes.csv").read_text().splitlines()
    assert row.split(",")[3] == "A3"


def test_a_bad_file_leaves_the_open_one_alone(qtbot, window, session, recording, tmp_path):
    session.open(tmp_path / "gone.wav")
    qtbot.waitUntil(lambda: "gone.wav" in window.banner.text())
    assert session.recording is recording


def test_live_input_is_recorded_and_opened(qtbot, window, session, feed, tmp_path):
    window.files.record(tmp_path / "live.wav")
    feed.send(sound := chord([55, 71], 2))
    qtbot.waitUntil(lambda: window.live.history.end_s > 1.94)
    window.files.toggle_recording()
    assert soundfile.read(tmp_path / "live.wav")[0] == pytest.approx(sound, abs=1e-6)
    qtbot.waitUntil(lambda: "live.wav" in window.windowTitle() and feed.closed)


def test_opening_a_file_in_mid_note_ends_the_recording(qtbot, window, session, feed, tmp_path):
    soundfile.write(tmp_path / "other.wav", chord([60], 3), RATE)
    window.files.record(tmp_path / "live.wav")
    feed.send(chord([55, 71]))
    qtbot.waitUntil(lambda: len(names(window)) == 2)
    session.open(tmp_path / "other.wav")
    qtbot.waitUntil(
        lambda: names(window) == ["C4"] and "recording was ended" in window.banner.text()
    )
    qtbot.waitUntil(lambda: soundfile.info(tmp_path / "live.wav").duration == 1)
