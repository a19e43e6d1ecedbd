"""The tuner's view of one note, with the instrument's strings or the piano's keys."""

from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.app.session import Session
from rtpitch.app.tuner_progress import StringTicks
from rtpitch.music.system import Target
from rtpitch.tuner.piano.piano import key_rows, state_of
from rtpitch.tuner.readings import Reading, TunerSettings, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.tuner.advice import Advice, advice_for
from rtpitch.ui.tuner.needle import Needle
from rtpitch.ui.tuner.piano_bar import PianoBar
from rtpitch.ui.tuner.piano_chart import PianoChart
from rtpitch.ui.tuner.readout import Readout
from rtpitch.ui.tuner.string_row import StringRow
from rtpitch.ui.tuner.strips import History, Strobe

_CHART_S = 0.25  # between two looks at the piano


class Dial(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setAccessibleName("Tuner")
        self.reading: Reading | None = None
        self._settings = TunerSettings()
        self._tolerance_cents = 0.0
        self._strings: list[Target] = []
        self._ticks = StringTicks()
        self._charted: object = None
        self._chart_age_s = 0.0
        self.needle = Needle()
        self.readout = Readout()
        self.strobe = Strobe()
        self.history = History()
        self.string_row = StringRow()
        self.chart = PianoChart()
        self.piano_bar = PianoBar(session)

        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, theme.BACKGROUND)
        self.setPalette(palette)
        self.setAutoFillBackground(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 0, 16, 6)
        column.setSpacing(6)
        for widget, share in (
            (self.needle, 32),
            (self.readout, 32),
            (self.string_row, 11),
            (self.strobe, 10),
            (self.history, 12),
            (self.chart, 56),
            (self.piano_bar, 0),
        ):
            column.addWidget(widget, share)

    def show_settings(self, settings: TunerSettings, tolerance_cents: float) -> None:
        strings = [] if settings.piano else settings.targets()
        if strings != self._strings or tolerance_cents < self._tolerance_cents:
            self._ticks = StringTicks()
        self._strings = strings
        self._settings = settings
        self._tolerance_cents = tolerance_cents
        self.needle.tolerance_cents = tolerance_cents
        self.needle.update()
        self.string_row.setVisible(bool(strings))
        self.history.setVisible(settings.piano is None)
        self.chart.setVisible(settings.piano is not None)
        self.piano_bar.setVisible(settings.piano is not None)
        if settings.piano:
            self.piano_bar.show_piano(settings.piano)
        self._charted = None
        self._show(self.reading)
        self._show_chart()

    def clear(self) -> None:
        self.history.clear()
        self._show(None)

    def show_update(self, update: TunerUpdate) -> None:
        reading = update.readings[0] if update.readings else None
        if self._strings:
            self._ticks.add(update, self._tolerance_cents)
        if self._settings.piano is None:
            self.history.add(reading)
        if reading != self.reading:
            self._show(reading, at_once=False)

    def _show(self, reading: Reading | None, *, at_once: bool = True) -> None:
        self.reading = reading
        advice = advice_for(reading, self._tolerance_cents) if reading else Advice("", theme.LINE)
        self.needle.point_to((reading.cents or 0) if reading else 0, advice.colour)
        self.readout.show_reading(reading, advice, at_once=at_once)
        self.strobe.show_reading(None if reading and reading.heard else reading, advice.colour)
        if self._strings:
            self.string_row.show_strings(self._strings, self._ticks.tuned, self._current())

    def _current(self) -> Target | None:
        near = self.reading.target if self.reading and not self.reading.heard else None
        return self._settings.locked_target() or near

    @property
    def moving(self) -> bool:
        return self.needle.moving or self.strobe.turning

    def advance(self, elapsed_s: float) -> None:
        """Between updates the needle eases on, and the stripes keep turning."""
        self.needle.advance(elapsed_s)
        self.strobe.advance(elapsed_s)
        self._chart_age_s += elapsed_s
        if self._chart_age_s > _CHART_S:
            self._show_chart()

    def _show_chart(self) -> None:
        self._chart_age_s = 0
        if (piano := self._settings.piano) is None:
            return
        if self._charted != (shown := (state_of(piano), self._current())):
            self._charted = shown
            rows = key_rows(piano, self._settings.system, self._tolerance_cents)
            self.chart.show_keys(rows, self._current())
