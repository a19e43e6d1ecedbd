"""The pitch display, for live input and recordings: notes, their history and the spectrum."""

from PyQt6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from rtpitch.app.history import History
from rtpitch.music.system import TuningSystem
from rtpitch.ui import theme
from rtpitch.ui.pitches.cards import NoteCards
from rtpitch.ui.pitches.roll import Roll
from rtpitch.ui.pitches.spectrum import Spectrum

_PROMPT_AFTER_S = 4


class LiveView(QWidget):
    def __init__(self, history: History, system: TuningSystem) -> None:
        super().__init__()
        self.cards = NoteCards()
        self.roll = Roll(history, system)
        self._spectrum = Spectrum()
        self._ticks = 0
        self.reset(history, system)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget, share in (self.cards, 15), (self.roll, 63), (self._spectrum, 22):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            column.addWidget(widget, share)

    def reset(self, history: History, system: TuningSystem) -> None:
        self.history = history
        self.system = system
        self._sounded_s = -float(_PROMPT_AFTER_S)
        self._shown: list[object] = [None] * 3
        self.roll.reset(history, system)

    def advance(self, elapsed_s: float, playhead_s: float | None = None) -> None:
        """Only the history scrolls. The other panels take turns, at a third of its rate."""
        history = self.history
        turn = self._ticks % 3
        time_s = history.end_s if playhead_s is None else playhead_s
        self.roll.advance(elapsed_s, playhead_s)
        self._ticks += 1
        if self._shown[turn] == (now := (time_s, history.end_s >= time_s)):
            return
        self._shown[turn] = now
        if turn < 2:
            frame = history.frame_at(time_s)
            colours = history.points(time_s)["colour"].tolist() if frame else []
            (self._spectrum, self.roll.marginal)[turn].show_frame(
                frame, [theme.VOICES[c] for c in colours]
            )
        else:
            if voices := history.voices_at(time_s):
                self._sounded_s = time_s
            idle = playhead_s is None and time_s - self._sounded_s >= _PROMPT_AFTER_S
            self.cards.show_voices(voices, self.system, "Play or sing something" * idle)
            self.roll.keyboard.light([(voice.hz, theme.VOICES[voice.colour]) for voice in voices])
