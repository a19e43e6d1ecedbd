"""A question that leaves the window running while it waits for an answer."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMessageBox, QWidget

Answers = dict[str, Callable[[], object]]
"""Each button's text, and what it does."""


def ask(
    parent: QWidget,
    question: str,
    detail: str,
    answers: Answers,
    refusal: str = "Cancel",
    on_refusal: Callable[[], object] = lambda: None,
) -> None:
    """Enter gives the first answer. Esc gives the refusal."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("rtpitch")
    box.setTextFormat(Qt.TextFormat.PlainText)  # file names are not markup
    box.setText(f"{question}\n\n{detail}")
    buttons = [box.addButton(text, QMessageBox.ButtonRole.AcceptRole) for text in answers]
    acts: dict[object, Callable[[], object]] = dict(zip(buttons, answers.values(), strict=True))
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(box.addButton(refusal, QMessageBox.ButtonRole.RejectRole))

    box.finished.connect(lambda: acts.get(box.clickedButton(), on_refusal)())
    box.open()
