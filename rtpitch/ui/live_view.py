"""The live display: notes above, their history, and the spectrum below."""

from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.tuning.system import TuningSystem
from rtpitch.ui.history import History
from rtpitch.ui.notes import NoteCards
from rtpitch.ui.roll import Roll
from rtpitch.ui.spectrum import Spectrum


class LiveView(QWidget):
    def __init__(self, history: History, system: TuningSystem) -> None:
        super().__init__()
        self.history, self._system = history, system
        self.cards, self.roll, self._spectrum = NoteCards(), Roll(history, system), Spectrum()
        self._ticks = 0
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget, share in (self.cards, 15), (self.roll, 63), (self._spectrum, 22):
            widget.setSizePolicy(self.sizePolicy().Policy.Ignored, self.sizePolicy().Policy.Ignored)
            column.addWidget(widget, share)

    def reset(self, history: History, system: TuningSystem) -> None:
        self.history, self._system = history, system
        self.roll.reset(history, system)

    def advance(self, elapsed_s: float) -> None:
        """Only the history scrolls. The other panels take turns, at half its rate."""
        history, self._ticks = self.history, self._ticks + 1
        self.roll.advance(elapsed_s)
        if self._ticks % 2:
            self._spectrum.show_frame(history.latest, history.colours())
        else:
            hint = (
                "" if history.key_heard_at.max() > history.end_s - 4 else "Play or sing something"
            )
            self.cards.show_voices(history.sounding(), self._system, hint)
