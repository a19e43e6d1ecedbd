"""A question that leaves the window running while it waits for an answer."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMessageBox, QWidget

Answers = dict[str, Callable[[], object]]
"""Each button's text, and what it does."""


def ask(
    parent: QWidget, question: str, detail: str, answers: Answers, refusal: str = "Cancel"
) -> None:
    """Enter gives the first answer. Esc gives the refusal, which does nothing."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("rtpitch")
    box.setTextFormat(Qt.TextFormat.PlainText)  # file names are not markup
    box.setText(f"{question}\n\n{detail}")
    acts = {
        box.addButton(text, QMessageBox.ButtonRole.AcceptRole): act for text, act in answers.items()
    }
    box.setDefaultButton(next(iter(acts)))
    box.setEscapeButton(box.addButton(refusal, QMessageBox.ButtonRole.RejectRole))

    def answer() -> None:
        for button, act in acts.items():
            if button is box.clickedButton():
                act()

    box.finished.connect(answer)
    box.open()
