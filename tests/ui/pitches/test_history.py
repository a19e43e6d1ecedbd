"""The history as the X server shows it."""

import re

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, QObject, QPoint, Qt
from PyQt6.QtWidgets import QWidget

from rtpitch import TEMPERAMENTS, TuningSystem
from rtpitch.storage.preferences import Store
from rtpitch.ui import theme
from rtpitch.ui.plots.history.ruling import HistoryStyle
from tests.screen import as_array, pixels
from tests.signals import RATE, chord, hz, noise, silence, tone

PATIENCE_MS = 20_000


def settle(qtbot, window, feed, sound):
    """Play it and some silence, and wait until the picture has come to rest."""
    until_s = window.session.practice.end_s + len(sound) / RATE + 0.9
    feed.send(np.r_[sound, silence(1)])
    view = window.live.roll.view

    def at_rest():
        assert window.live.model.open_s > until_s and not window.live.model.provisional
        assert view.now_s > until_s and view.target == (view.low, view.high)
        assert not window.live.roll.notes.tiles.unfinished

    qtbot.waitUntil(at_rest, timeout=PATIENCE_MS)
    qtbot.wait(600)  # in which the range may be aimed once more
    qtbot.waitUntil(at_rest, timeout=PATIENCE_MS)


def channels(rgb):
    return np.stack([rgb >> 16 & 255, rgb >> 8 & 255, rgb & 255], axis=-1).astype(int)


def count_near(rgb, colour):
    return int((np.abs(channels(rgb) - colour.getRgb()[:3]).max(axis=-1) < 45).sum())


def test_scrolling_and_patching_leave_what_drawing_afresh_would(qtbot, window, feed):
    roll = window.live.roll
    feed.send(chord([48, 64, 72], 0.3))
    for keys in [48, 64, 67], [50, 65, 69], [47, 62, 67]:
        for piece in np.array_split(chord(keys, 0.9), 30):
            feed.send(piece)
            qtbot.wait(17)
    settle(qtbot, window, feed, silence(0.1))
    patched = pixels(roll)
    assert np.abs(channels(patched) - channels(as_array(roll.grab()))).max() <= 2  # by rounding
    roll.show_model(roll.model, HistoryStyle.of(window.session.preferences, roll.model.system))
    differing = np.abs(channels(patched) - channels(as_array(roll.grab()))).max(axis=-1) > 60
    assert differing.sum() < 0.1 * count_near(patched, theme.VOICES[0])


def test_a_note_lies_against_its_band_under_a_label_with_its_cents(qtbot, window, session, feed):
    session.change(tolerance_cents=20.0, hidden_layers=("glow", "spectrum", "intonation"))
    settle(qtbot, window, feed, np.r_[tone(hz(57.4), 1.5), silence(0.2), tone(hz(64.15), 1.5)])
    view, shown = window.live.roll.view, pixels(window.live.roll)
    column = channels(shown[:, round(view.x_of(1.2))])
    green = np.flatnonzero(column[:, 1] - column[:, 0] > 25)
    green = green[column[green, 1] > column[green, 2]]
    assert (green[0], green[-1] + 1) == pytest.approx((view.y_of(57.2), view.y_of(56.8)), abs=1.5)
    line = np.flatnonzero(column.sum(axis=1) == column.sum(axis=1).max())  # it is over a pixel wide
    assert line.mean() + 0.5 == pytest.approx(view.y_of(57.4), abs=1.5)
    sharp, in_tune = (shown[:, round(view.x_of(t)) : round(view.x_of(t + 1))] for t in (0, 1.7))
    assert count_near(sharp, theme.OFF) > 5 and count_near(in_tune, theme.OFF) == 0


def test_no_label_is_cut_at_the_newest_edge(qtbot, window, feed):
    roll = window.live.roll
    for piece in np.array_split(tone(hz(61.3), 1), 10):
        feed.send(piece)
        qtbot.wait(120)
        assert all(label.stop_s <= roll.view.now_s for label in roll.notes.labels.placed)
    qtbot.waitUntil(lambda: any(label.wording.cents for label in roll.notes.labels.placed))


def test_pointing_at_a_note_gives_its_length_cents_and_vibrato(qtbot, window, feed):
    times = np.arange(2 * RATE) / RATE
    settle(qtbot, window, feed, tone(hz(56.8 + 0.4 * np.sin(2 * np.pi * 6 * times)), 2))
    roll = window.live.roll
    qtbot.mouseMove(roll.viewport(), QPoint(round(roll.view.x_of(1)), round(roll.view.y_of(56.8))))
    qtbot.waitUntil(lambda: roll.tip.isVisible() and "vibrato" in roll.tip.text())
    cents, seconds, rate_hz, width = map(float, re.findall(r"\b[\d.]+", roll.tip.text()))
    assert roll.tip.text().startswith("A3") and "flat" in roll.tip.text()
    assert cents == pytest.approx(20, abs=3) and seconds == pytest.approx(2, abs=0.1)
    assert rate_hz == pytest.approx(6, abs=0.2) and width == pytest.approx(40, rel=0.1)
    qtbot.mouseMove(roll.viewport(), QPoint(5, roll.height() - 5))
    qtbot.waitUntil(lambda: not roll.tip.isVisible())


def test_lines_are_ruled_on_the_temperaments_pitches_and_a_scale_is_picked_out(
    qtbot, window, session, feed
):
    system = TuningSystem(a4=430, temperament=TEMPERAMENTS["just"])
    session.change(system=system, scale="major pentatonic", scale_tonic=7)
    settle(qtbot, window, feed, silence(0.1))
    view, column = window.live.roll.view, channels(pixels(window.live.roll)[:, 20]).sum(axis=1)
    lit = []
    for key in range(60, 72):
        y = int(view.y_of(69 + 12 * np.log2(system.target(key).hz / 440)))
        assert column[y] > max(column[y - 1], column[y + 1]), key
        if column[y + 2] > sum(theme.BACKGROUND.getRgb()[:3]):
            lit.append(system.key_name(key))
    assert lit == ["D4", "E4", "G4", "A4", "B4"]


@pytest.mark.parametrize("level", [0, 1e-3], ids=["silence", "a room"])
def test_nothing_is_painted_without_a_note(qtbot, window, feed, level):
    class Counter(QObject):
        paints = 0

        def eventFilter(self, _, event):
            self.paints += event.type() == QEvent.Type.Paint
            return False

    settle(qtbot, window, feed, silence(0.1))
    counter, live = Counter(), window.live
    for widget in live.findChildren(QWidget):
        widget.installEventFilter(counter)
    for piece in np.array_split(noise(1, slope=1, level=level), 10):
        feed.send(piece)
        qtbot.wait(50)
    assert counter.paints == 0
    feed.send(chord([57], 0.3))
    qtbot.waitUntil(lambda: counter.paints > 0)


def test_each_layer_can_be_hidden_and_stays_so(qtbot, window, session, feed):
    settle(qtbot, window, feed, chord([45, 60, 64]))
    live = window.live
    before = pixels(live.roll)
    window.commands["Marginal over time"].trigger()
    qtbot.waitUntil(lambda: len(np.unique(pixels(live.roll))) < len(np.unique(before)))
    assert not live.colour_bar.isVisible()
    window.commands["Marginal now"].trigger()
    window.commands["Spectrum"].trigger()
    assert live.spectrum.isVisible() and not live.marginal.isVisible()
    assert set(Store(print).load().hidden_layers) == {"glow", "marginal", "intonation"}
    feed.send(chord([57]))
    qtbot.waitUntil(lambda: bool(live.cards.cards))
    colour = theme.VOICES[live.cards.cards[0].colour]
    qtbot.waitUntil(
        lambda: feed.send(chord([57], 0.1)) or count_near(pixels(live.spectrum), colour) > 1000
    )


def test_the_chord_is_named_in_the_users_note_names(qtbot, window, session, feed):
    session.change(system=TuningSystem(names="german"))
    feed.send(chord([50, 59, 66]))
    qtbot.waitUntil(lambda: window.live.cards.row.chord == "Hm/D")
    qtbot.waitUntil(lambda: count_near(pixels(window.live.roll)[:20], theme.TEXT) > 10)


def test_the_summary_shows_each_notes_habit_and_can_be_cleared(qtbot, window, feed):
    qtbot.keyClick(window, Qt.Key.Key_3)
    phrase = [np.r_[tone(hz(key), 0.5), silence(0.1)] for key in (60.2, 63.85, 60.1, 63.85)]
    feed.send(np.concatenate([*phrase, silence(1)]))
    panel = window.live.intonation

    def summed_up():
        habits = [(h.target.name, h.count, round(h.mean_cents)) for h in panel.bars.habits]
        assert habits == [("E4", 2, pytest.approx(-15, abs=1)), ("C4", 2, pytest.approx(15, abs=1))]
        assert count_near(pixels(panel.bars), theme.OFF) > 100

    qtbot.waitUntil(summed_up)
    qtbot.mouseClick(panel.clear, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not panel.bars.habits)
