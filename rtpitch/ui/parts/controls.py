"""The row of controls that choose a part and how to run through it."""

from PyQt6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QWidget,
)

from rtpitch.app.parts.rehearsal import Rehearsal
from rtpitch.music.parts.choice import ALL_PARTS, LINES, MAX_SHIFT
from rtpitch.music.parts.piece import Piece
from rtpitch.ui.widgets import FormButton, described, show_value

_SPEEDS = (0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5)
_MAX_DELAY_MS = 600


def _toggle(text: str, tip: str) -> QToolButton:
    button = described(QToolButton(), text, tip)
    button.setText(text)
    button.setCheckable(True)
    button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    return button


def _list(name: str, tip: str, letters: int) -> QComboBox:
    """Make a drop-down list that is `letters` wide, however long its entries are."""
    box = described(QComboBox(), name, tip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(letters)
    box.setStyleSheet("combobox-popup: 0")  # so that a long list scrolls
    box.setMaxVisibleItems(20)
    return box


def spin_box(low: int, high: int, suffix: str, tip: str) -> QSpinBox:
    box = QSpinBox()
    box.setRange(low, high)
    box.setSuffix(suffix)
    box.setToolTip(tip)
    box.setKeyboardTracking(False)
    return box


class PartControls(QWidget):
    """The row of controls that choose the part, its bars, its speed and how it is marked.

    While a take is open, only the controls that bear on its marks are shown.
    """

    def __init__(self, rehearsal: Rehearsal) -> None:
        super().__init__()
        self._rehearsal = rehearsal
        self._piece: Piece | None = None
        self.start = described(QPushButton(), "Start or stop", "Start or stop the part (Space)")
        self.start.setFixedWidth(58)
        self.part = _list("Part", "The part that you play", 4)
        self.first_bar = _list("First bar", "The bar to start at", 2)
        self.last_bar = _list("Last bar", "The bar to end with", 2)
        self.speed = _list("Part’s speed", "A share of the written tempo", 3)
        self.speed.addItems([f"{speed:.0%}" for speed in _SPEEDS])
        self.toggles: dict[str, QAbstractButton] = {
            "loop": _toggle("Loop", "Go round these bars, with a count-in each time"),
            "wait": _toggle("Wait for me", "Stop at each note or chord until it is played (W)"),
            "metronome": _toggle("Click", "Keep the metronome going after the count-in"),
            "play_along": _toggle("Play along", "Hear the other parts, or the recording (U)"),
        }
        self.shift = spin_box(-MAX_SHIFT, MAX_SHIFT, " semitones", "Move the whole piece")
        self.tolerance = spin_box(1, 50, " cents", "A note that is farther off is sharp or flat")
        self.any_octave = QCheckBox("Any octave is right")
        self.delay = spin_box(0, _MAX_DELAY_MS, " ms", "Bluetooth headphones add about 200 ms")
        self.delay.setSingleStep(10)
        self.line = described(QComboBox(), "Line", "Pick one voice, where two share a staff")
        self.line.addItems(["Every note", "The top one", "The bottom one"])
        rows: dict[str, QWidget] = {
            "&Shift": self.shift,
            "Of &chords, play": self.line,
            "&Right within": self.tolerance,
            "&Octave": self.any_octave,
            "Extra &delay": self.delay,
        }
        self.more = FormButton("Shift", "Shift the part, and say what counts as right", rows)
        bars = [QLabel("Bars"), self.first_bar, QLabel("to"), self.last_bar]
        self._for_runs = [self.start, *bars, self.speed, *self.toggles.values()]
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for widget in self.start, self.part, self.more, *self._for_runs[1:]:
            row.addWidget(widget)
        row.setStretchFactor(self.part, 1)
        self.part.setMaximumWidth(240)
        row.addStretch(1)

    def _connect(self) -> None:
        rehearsal = self._rehearsal
        self.start.clicked.connect(rehearsal.start_or_stop)
        self.part.activated.connect(lambda index: rehearsal.change_choice(index=index))
        self.first_bar.activated.connect(
            lambda bar: rehearsal.change_options(bars=(bar, max(bar, rehearsal.options.bars[1])))
        )
        self.last_bar.activated.connect(
            lambda bar: rehearsal.change_options(bars=(min(bar, rehearsal.options.bars[0]), bar))
        )
        self.speed.activated.connect(lambda index: rehearsal.change_options(speed=_SPEEDS[index]))
        for name, button in self.toggles.items():
            button.clicked.connect(lambda on, name=name: rehearsal.change_options(**{name: on}))
        self.shift.valueChanged.connect(lambda shift: rehearsal.change_choice(shift=shift))
        self.line.activated.connect(lambda index: rehearsal.change_choice(line=LINES[index]))
        self.tolerance.valueChanged.connect(rehearsal.set_tolerance)
        self.any_octave.clicked.connect(rehearsal.set_any_octave)
        self.delay.valueChanged.connect(rehearsal.set_delay)

    def refresh(self, *, is_live: bool) -> None:
        """Make the controls agree with the rehearsal."""
        rehearsal = self._rehearsal
        choice, options = rehearsal.choice, rehearsal.options
        self.setVisible(choice is not None)
        if choice is None:
            return
        if choice.piece is not self._piece:
            self._show_piece(choice.piece)
        for widget in self._for_runs:
            widget.setVisible(is_live)
        self.start.setText("Stop" if rehearsal.is_running else "Start")
        self.part.setCurrentIndex(choice.index)
        self.first_bar.setCurrentIndex(options.bars[0])
        self.last_bar.setCurrentIndex(options.bars[1])
        self.speed.setCurrentText(f"{options.speed:.0%}")
        for name, button in self.toggles.items():
            button.setChecked(getattr(options, name))
        self.toggles["play_along"].setEnabled(rehearsal.can_play_along)
        self.toggles["metronome"].setEnabled(not options.wait)
        self.toggles["metronome"].setChecked(options.metronome and not options.wait)
        self.more.setText(f"Shift {choice.shift:+} ▾" if choice.shift else "Shift ▾")
        show_value(self.shift, choice.shift)
        show_value(self.tolerance, round(choice.tolerance_cents))
        show_value(self.delay, round(1000 * options.delay_s))
        self.line.setCurrentIndex(LINES.index(choice.line))
        self.any_octave.setChecked(choice.any_octave)

    def _show_piece(self, piece: Piece) -> None:
        self._piece = piece
        self.part.clear()
        self.part.addItems([f"{n}  {part.name}" for n, part in enumerate(piece.parts, 1)])
        if len(piece.parts) > 1:
            self.part.addItem(ALL_PARTS)
        for box in self.first_bar, self.last_bar:
            box.clear()
            box.addItems([bar.name for bar in piece.bars])
            box.setMinimumContentsLength(min(max(len(bar.name) for bar in piece.bars), 6))
