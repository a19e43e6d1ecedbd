"""The row that says how the last run went, or why no marks can be given."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QToolButton, QWidget

from rtpitch.app.parts.rehearsal import Rehearsal
from rtpitch.music.parts.summary import WORST_BARS
from rtpitch.ui import theme
from rtpitch.ui.widgets import described

_LEAK = "The microphone hears the loudspeaker, so {}. Use headphones, or turn off Play along."
_LEGEND = "✓ right   ▲ sharp   ▼ flat   ✕ wrong   ○ missed"


def _button(text: str, tip: str) -> QToolButton:
    button = described(QToolButton(), text, tip)
    button.setText(text)
    return button


class ResultRow(QWidget):
    """A line of text, a button to loop each of the worst bars, and a few commands."""

    def __init__(self, rehearsal: Rehearsal) -> None:
        super().__init__()
        self._rehearsal = rehearsal
        self.message = QLabel()
        self.message.setTextFormat(Qt.TextFormat.PlainText)  # it quotes the user's files
        self.message.setWordWrap(True)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.worst = [_button("", "One of the bars that went worst") for _ in range(WORST_BARS)]
        self.all_bars = _button("All bars", "Go back to the whole part")
        self.skip = _button("Skip", "Go on past this note (Q)")
        self.note = _button("Give me the note", "Hear the note that comes next (E)")
        self.close_part = _button("Close", "Stop practising this part")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(self.message, 1)
        for button in *self.worst, self.all_bars, self.skip, self.note, self.close_part:
            row.addWidget(button)
        for rank, button in enumerate(self.worst):
            button.clicked.connect(partial(self._loop, rank))
        self.all_bars.clicked.connect(
            lambda: rehearsal.change_options(bars=rehearsal.all_bars, loop=False)
        )
        self.skip.clicked.connect(rehearsal.skip)
        self.note.clicked.connect(rehearsal.give_note)
        self.close_part.clicked.connect(lambda: rehearsal.choose(None))

    def refresh(self, *, is_live: bool) -> None:
        """Make the row agree with the rehearsal."""
        rehearsal = self._rehearsal
        choice, options = rehearsal.choice, rehearsal.options
        self.setVisible(bool(choice or rehearsal.opener.status))
        self.message.setText(self._text(is_live=is_live))
        self.message.setStyleSheet(f"color: {theme.WARNING.name()}" if rehearsal.leaks else "")
        bars = rehearsal.summary.worst_bars if choice and rehearsal.summary else []
        for rank, button in enumerate(self.worst):
            button.setVisible(rank < len(bars))
            if choice and rank < len(bars):
                button.setText(f"Loop bar {choice.piece.bars[bars[rank]].name}".replace("&", "&&"))
                button.setAccessibleName(button.text())
        is_live = is_live and choice is not None
        self.all_bars.setVisible(is_live and options.bars != rehearsal.all_bars)
        self.skip.setVisible(is_live and options.wait and rehearsal.is_running)
        self.note.setVisible(is_live and rehearsal.can_give_note)
        self.close_part.setVisible(choice is not None)

    def _text(self, *, is_live: bool) -> str:
        rehearsal = self._rehearsal
        if rehearsal.opener.status or rehearsal.choice is None:
            return rehearsal.opener.status
        if rehearsal.leaks:
            waits = rehearsal.options.wait
            return _LEAK.format("the backing has stopped" if waits else "no marks are given")
        if rehearsal.summary:
            is_going_on = is_live and rehearsal.is_running
            return f"Last run: {rehearsal.summary}" if is_going_on else str(rehearsal.summary)
        title = rehearsal.choice.piece.title
        return f"{title}      {_LEGEND}" if is_live else f"Lining the take up with {title}…"

    def _loop(self, rank: int) -> None:
        if summary := self._rehearsal.summary:
            self._rehearsal.loop_bar(summary.worst_bars[rank])
