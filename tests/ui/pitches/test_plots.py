"""The plots around the history, the Transport view, and saved pictures."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QImage, QPainter, QPixmap, QWheelEvent
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from rtpitch import PRESETS, Tracker, TuningSystem, analyze
from rtpitch.app.viewmodel.model import ShownNote
from rtpitch.storage.preferences import Store
from rtpitch.ui import theme
from rtpitch.ui.plots.axes import FREQUENCIES_HZ
from rtpitch.ui.plots.history import painting
from rtpitch.ui.plots.history.tiles import Layout, Strip
from rtpitch.ui.window import Window
from tests.notes import note
from tests.screen import as_array
from tests.signals import RATE, chord, hz, silence, tone

PATIENCE_MS = 20_000
KEYS = Qt.KeyboardModifier


@pytest.fixture
def paused(qtbot, window, session, tmp_path):
    """Opens a sound, and returns the display once it stands still at a time."""

    def open_at(sound, time_s):
        soundfile.write(tmp_path / "a.wav", sound, RATE)
        session.open(tmp_path / "a.wav")
        recording = session.recording
        qtbot.waitUntil(lambda: not recording.analysis.is_alive(), timeout=PATIENCE_MS)
        recording.player.park(time_s)
        live = window.live
        qtbot.waitUntil(lambda: live.roll.view.now_s == time_s and bool(live.cards.cards))
        live.roll.view.stop_following()
        return live

    return open_at


def point_at(qtbot, plot, x, y):
    qtbot.wait(100)  # for a plot that has only just been shown to be laid out
    plot.area.updateMatrix()
    qtbot.mouseMove(plot.viewport(), plot.area.mapViewToScene(QPointF(x, y)).toPoint())


def rings(plan):
    """Each ringed harmonic, as its key and its number."""
    x, midi = plan.rings.getData()
    at_hz = np.interp(x, np.arange(len(FREQUENCIES_HZ)), FREQUENCIES_HZ)
    return {(round(key), round(f / hz(key))) for f, key in zip(at_hz, midi, strict=True)}


def test_the_plan_of_live_input_shows_each_notes_series_and_is_not_made_while_hidden(
    qtbot, window, session, feed
):
    feed.send(chord([57, 64], 0.5))
    qtbot.waitUntil(lambda: len(window.live.cards.cards) == 2)
    assert window.live.transport is None and session.worker.plan is None
    qtbot.keyClick(window, Qt.Key.Key_4)
    view = window.live.transport
    series = {(key, harmonic) for key in (57, 64) for harmonic in (1, 2, 4)}
    qtbot.waitUntil(lambda: feed.send(chord([57, 64], 0.3)) or rings(view.plan) >= series)
    assert view.plan.plan.sum(axis=0) == pytest.approx(view.marginal.frame.marginal, abs=1e-4)
    view.plan.area.setRange(xRange=(20, 200), yRange=(50, 70))
    assert view.spectrum.area.viewRange()[0] == pytest.approx([20, 200])
    assert view.marginal.area.viewRange()[1] == pytest.approx([50, 70])
    qtbot.keyClick(window, Qt.Key.Key_1)
    feed.send(chord([57], 0.2))  # answers the last request
    last = session.worker.plan
    feed.send(chord([60], 0.5))
    qtbot.waitUntil(lambda: [card.name for card in window.live.cards.cards] == ["C4"])
    assert session.worker.plan is last and not session.worker.plan_wanted


def test_the_plan_at_the_playhead_is_the_one_that_the_analysis_had(qtbot, window, paused):
    sound = np.r_[chord([60], 1), chord([50, 66], 1.5)]
    live = paused(sound, 2)
    window.commands["Transport"].trigger()
    plan = live.transport.plan
    qtbot.waitUntil(lambda: rings(plan) >= {(50, 1), (50, 3), (66, 1), (66, 2)})
    assert plan.plan.sum(axis=0) == pytest.approx(analyze(sound, RATE)[200].marginal, abs=0.1)
    assert not window.commands["Add a note at the playhead"].isEnabled()
    row = np.abs(FREQUENCIES_HZ - 3 * hz(50)).argmin()
    plan.area.setRange(xRange=(row - 10, row + 10), yRange=(48, 52))
    live.roll.view.stop_following()  # as zooming with the mouse does
    point_at(qtbot, plan, row, 50)
    qtbot.waitUntil(lambda: " Hz to D3" in window.status_line.hover)
    assert float(window.status_line.hover.split()[-1]) > 0.02
    window.session.recording.player.park(0.6)
    qtbot.waitUntil(lambda: {key for key, _ in rings(plan)} == {60})


def test_the_marginal_and_the_spectrum_give_their_values_under_the_pointer(qtbot, window, paused):
    sound = tone(hz(57), 2, [1, 0.5, 0.25])
    live = paused(sound, 1)
    frame = analyze(sound, RATE)[100]
    mass = frame.marginal[np.abs(Tracker(RATE).pitch_grid - 220).argmin()]

    def number_in(pattern):
        qtbot.waitUntil(lambda: bool(re.search(pattern, window.status_line.hover)))
        return float(re.search(pattern, window.status_line.hover)[1].replace("−", "-"))

    point_at(qtbot, live.roll, 1, 57)
    assert live.colour_bar.isVisible()
    assert number_in(r"marginal (\S+)") == pytest.approx(mass, rel=0.05)
    window.commands["Spectrum"].trigger()
    qtbot.waitUntil(lambda: len(live.spectrum.grid.getItem(1, 0).labels) > 1)
    point_at(qtbot, live.spectrum, frame.spectrum.argmax(), -50)
    assert number_in(r"(\S+) dB") == pytest.approx(20 * np.log10(frame.spectrum.max()), abs=1)


def test_the_pitch_axis_has_names_or_hz_and_cents_when_zoomed_in(qtbot, window, paused):
    live = paused(tone(hz(57), 1), 0.5)
    axis = live.names.axis
    qtbot.waitUntil(lambda: axis.labels.get(57) == "A3")
    assert not any("¢" in text for text in axis.labels.values())
    qtbot.keyClick(window, Qt.Key.Key_Z)
    live.roll.view.zoom_pitch(4 / (live.roll.view.high - live.roll.view.low), about=57)
    qtbot.waitUntil(lambda: (axis.labels.get(57), axis.labels.get(57.25)) == ("220 Hz", "+25¢"))
    assert Store(print).load().pitch_axis == "hz"
    assert live.keyboard.area.viewRange()[1] == pytest.approx(live.roll.view.target)


def test_the_wheel_zooms_and_a_drag_pans(qtbot, paused):
    roll = paused(np.r_[tone(hz(57), 1), silence(29)], 0.5).roll
    view, at = roll.view, QPointF(300, 200)

    def turn(modifiers):
        still = Qt.MouseButton.NoButton, modifiers, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(
            roll.viewport(), QWheelEvent(at, at, QPoint(), QPoint(0, 120), *still)
        )

    under, span_s, semitones = roll.value_at(at), view.span_s, view.high - view.low
    turn(KEYS.NoModifier)
    assert (view.span_s, view.high - view.low) == pytest.approx((span_s, 0.8 * semitones))
    turn(KEYS.ControlModifier)
    assert view.span_s == pytest.approx(0.8 * span_s)
    assert (view.x_of(under.x()), view.y_of(under.y())) == pytest.approx((300, 200), abs=1)
    qtbot.mousePress(roll.viewport(), Qt.MouseButton.LeftButton, KEYS.AltModifier, QPoint(300, 200))
    qtbot.wait(20)
    qtbot.mouseMove(roll.viewport(), QPoint(200, 250))
    qtbot.mouseRelease(roll.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(200, 250))
    assert (view.x_of(under.x()), view.y_of(under.y())) == pytest.approx((200, 250), abs=1)


def test_repeated_notes_have_bodies_with_clear_starts_and_a_gap_stays_empty(qapp):
    first, second = note(0.1, 0.5, 60), note(0.5, 1.5, 60)
    heard = np.abs(second.times - 1) > 0.08
    second = replace(second, times=second.times[heard], curve_hz=second.curve_hz[heard])
    picture = QPixmap(200, 100)
    picture.fill(theme.BACKGROUND)
    with QPainter(picture) as painter:
        notes = [ShownNote(each, 0, TuningSystem().target(60)) for each in (first, second)]
        painting.draw_notes(painter, Strip(Layout(100, 100, 1, 55, 65), 0, 0, 200), notes, 10)
    shown = as_array(picture)
    above_the_curve = shown[47]
    assert np.flatnonzero(above_the_curve == theme.VOICES[0].rgb() & 0xFFFFFF).tolist() == [
        10,
        11,
        50,
        51,
    ]
    assert (above_the_curve[[30, 70, 130]] == painting.BODIES[0].rgb() & 0xFFFFFF).all()
    assert (shown[:, [49, 95, 100, 105]][45:48] == theme.BACKGROUND.rgb() & 0xFFFFFF).all()
    assert (shown[:, 95:105] == theme.BACKGROUND.rgb() & 0xFFFFFF).all()


def test_the_player_has_small_cards_and_a_piano_has_no_cents(qtbot, session, paused):
    live = paused(tone(hz(57.2), 2), 1)
    labels = lambda: [label.wording[:2] for label in live.roll.notes.labels.placed]  # noqa: E731
    qtbot.waitUntil(lambda: labels() == [("A3", "+20")])
    assert live.cards.height() < 40
    session.change(tracker=PRESETS["piano"])
    qtbot.waitUntil(lambda: labels() == [("A3", "")], timeout=PATIENCE_MS)


def test_a_melody_that_is_found_alone_has_one_colour(qtbot, session, paused):
    live = paused(chord([48, 64, 79], 1), 0.5)
    assert len({shown.colour for shown in live.model.shown_notes(0, 1)}) == 3
    session.change(tracker=PRESETS["melody"])
    qtbot.waitUntil(lambda: live.model.one_voice)
    assert {shown.colour for shown in live.model.shown_notes(0, 1)} <= {0}


def test_the_drift_curve_spans_the_whole_recording(qtbot, window, paused):
    phrase = [np.r_[tone(hz(key), 0.3), silence(0.1)] for key in 2 * (60, 62, 64, 65, 67)]
    live = paused(np.concatenate([*phrase, silence(13)]), 0.2)
    window.commands["Intonation"].trigger()
    curve = live.intonation.curve
    qtbot.waitUntil(lambda: curve.area.viewRange()[0] == pytest.approx([0, 17], abs=0.1))


def test_the_drone_has_a_line_that_is_kept_in_view(qtbot, window, session, feed, monkeypatch):
    monkeypatch.setattr(type(session.drone), "problem", "")
    session.change(drone_key=33)
    feed.send(chord([72], 0.5))
    qtbot.keyClick(window, Qt.Key.Key_O)
    roll = window.live.roll
    qtbot.waitUntil(lambda: roll.drone.isVisible() and roll.view.low < 33)
    assert roll.drone.value() == pytest.approx(33) and roll.drone.label.toPlainText() == "drone A1"
    qtbot.keyClick(window, Qt.Key.Key_O)
    assert not roll.drone.isVisible()


@pytest.mark.parametrize("view", ["Pitches", "Transport"])
def test_save_picture_writes_what_is_in_view(qtbot, window, paused, tmp_path, view):
    live = paused(chord([48, 64], 2), 1)
    window.commands[view].trigger()
    qtbot.wait(300)
    for name in "op. 10", "a.svg":
        window.commands["Save picture…"].trigger()
        dialog = window.findChildren(QFileDialog)[-1]
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / name))
        dialog.accept()
    png = as_array(QPixmap(str(tmp_path / "op. 10.png")))
    assert np.array_equal(png, as_array(live.grab()))
    texts = {
        each.text.strip() for each in ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")
    }
    assert {"C3", "E4", "A3"} <= texts  # the notes, and the axis
    drawn = QImage(live.size(), QImage.Format.Format_RGB32)
    with QPainter(drawn) as painter:
        QSvgRenderer(str(tmp_path / "a.svg")).render(painter)
    blue = [(each & 255).astype(int) for each in (png, as_array(QPixmap.fromImage(drawn)))]
    assert np.mean(np.abs(blue[0] - blue[1]) > 60) < 0.02 < np.mean(blue[0] > 60)


def test_a_picture_that_cannot_be_saved_says_why(qtbot, window, tmp_path):
    (tmp_path / "file").touch()
    window._commands._save_picture(tmp_path / "file" / "a.png")
    qtbot.waitUntil(lambda: "a.png" in window.banner.text())


def test_the_window_remembers_its_size_but_fits_the_screen(qtbot, window, session):
    session.change(window_size=(5000, 3000))
    qtbot.addWidget(large := Window(session))
    room = large.screen().availableSize()
    assert room.width() - 50 < large.width() < room.width() and large.height() < room.height() - 30
    window.resize(900, 500)
    window.close()
    assert Store(print).load().window_size == (900, 500)
