"""The tuner's view of one note, with the instrument's strings or the piano's keys."""

from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.app.session import Session
from rtpitch.app.tuner_progress import StringTicks
from rtpitch.music.system import Target
from rtpitch.tuner.advice import advise
from rtpitch.tuner.piano.guide import HIGHEST_MEASURED_HZ, PianoStep, progress_of
from rtpitch.tuner.piano.piano import key_rows, state_of
from rtpitch.tuner.readings import Reading, TunerSettings, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.plots.piano_chart import PianoChart
from rtpitch.ui.plots.tuner_history import TunerHistory
from rtpitch.ui.tuner.gauges import ColouredText, show_advice, spread
from rtpitch.ui.tuner.needle import Needle
from rtpitch.ui.tuner.piano_bar import PianoBar
from rtpitch.ui.tuner.piano_guide import PianoGuide
from rtpitch.ui.tuner.readout import Readout
from rtpitch.ui.tuner.string_row import StringRow
from rtpitch.ui.tuner.strobe import Strobe

_ROOMY_PIXELS = 400
_CHART_S = 0.25  # between two looks at the piano


class Dial(QWidget):
    """The needle, the readout and the strobe, over a history or a piano's chart."""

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
        self._measured_names: set[str] = set()
        self.needle = Needle()
        self.readout = Readout()
        self.strobe = Strobe()
        self.history = TunerHistory(spread)
        self.guide = PianoGuide()
        self.string_row = StringRow()
        self.chart = PianoChart()
        self.piano_bar = PianoBar(session)

        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, theme.BACKGROUND)
        self.setPalette(palette)
        self.setAutoFillBackground(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 8, 16, 6)
        column.setSpacing(6)
        for widget, share in (
            (self.guide, 0),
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
        self.history.show_tolerance(tolerance_cents)
        for widget in self.guide, self.chart, self.piano_bar:
            widget.setVisible(settings.piano is not None)
        self._fit_strobe()
        if settings.piano:
            self.piano_bar.show_piano(settings.piano)
        else:
            self._prompt("Play a string" if strings else "Play a note")
        self._charted = None
        self._show_piano()
        self._show(self.reading)

    def resizeEvent(self, _: object) -> None:
        self._fit_strobe()

    def _fit_strobe(self) -> None:
        """Hide the strobe if a piano's chart needs its room, as it does in a low window."""
        self.strobe.setVisible(self._settings.piano is None or self.height() >= _ROOMY_PIXELS)

    def clear(self) -> None:
        self.history.clear()
        self._show(None)

    def show_update(self, update: TunerUpdate) -> None:
        reading = update.readings[0] if update.readings else None
        if self._strings:
            self._ticks.add(update, self._tolerance_cents)
        if self._settings.piano is None:
            self.history.add_reading(reading)
        if reading != self.reading:
            self._show(reading, at_once=False)

    def _show(self, reading: Reading | None, *, at_once: bool = True) -> None:
        self.reading = reading
        advice = self._advice(reading) if reading else ColouredText("", theme.LINE)
        self.needle.point_to((reading.cents or 0) if reading else 0, advice.colour)
        self.readout.show_reading(reading, advice, at_once=at_once)
        self.strobe.show_reading(None if reading and reading.heard else reading, advice.colour)
        if self._strings:
            self.string_row.show_strings(self._strings, self._ticks.tuned, self._current())

    def _advice(self, reading: Reading) -> ColouredText:
        """The advice for a reading: which way to tune, or whether a piano's key has been measured.

        A piano has to be measured first, while its targets still move.
        """
        step = self.guide.progress.step
        if self._settings.piano is None or step is PianoStep.TUNE:
            return show_advice(advise(reading, self._tolerance_cents), reading)
        note = reading.heard or reading.target
        if note.name in self._measured_names:
            return ColouredText("✓ measured", theme.ACCENT)
        if note.hz > HIGHEST_MEASURED_HZ:
            return ColouredText("too high to measure", theme.MUTED)
        return ColouredText("not measured" if reading.held else "measuring…", theme.MUTED)

    def _prompt(self, words: str) -> None:
        self.readout.prompt.show_text(ColouredText(words, theme.MUTED))

    def _current(self) -> Target | None:
        near = self.reading.target if self.reading and not self.reading.heard else None
        return self._settings.locked_target() or near

    @property
    def moving(self) -> bool:
        return self.needle.moving or self.strobe.turning

    def advance(self, elapsed_s: float) -> None:
        """Move the needle and the stripes on, between one update and the next."""
        self.needle.advance(elapsed_s)
        self.strobe.advance(elapsed_s)
        self._chart_age_s += elapsed_s
        if self._chart_age_s > _CHART_S:
            self._show_piano()

    def _show_piano(self) -> None:
        self._chart_age_s = 0
        if (piano := self._settings.piano) is None:
            return
        shown = state_of(piano), self._current()
        if shown == self._charted:
            return
        self._charted = shown
        rows = key_rows(piano, self._settings.system, self._tolerance_cents)
        names = {row.key: row.target.name for row in rows}
        self._measured_names = {names[key] for key in piano.measured}
        progress = progress_of(piano)
        wanted = progress.wanted if progress.step is PianoStep.MEASURE else ()
        self.guide.show_progress(progress, names)
        self.chart.show_keys(rows, self._current(), wanted)
        self.piano_bar.show_curve(piano)
        if wanted:
            self._prompt(f"Hold {names[wanted[0]]}")
        else:
            self._prompt("Play a key" if piano.locked else "Now press Lock curve")
        self._show(self.reading, at_once=False)  # its advice depends on the step
