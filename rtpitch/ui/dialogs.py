"""Questions and file dialogs, which leave the window running while they wait for an answer."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QLineEdit, QMessageBox, QWidget

from rtpitch.app.player.editor import Editor
from rtpitch.storage.preferences import Preferences
from rtpitch.storage.study import Marker
from rtpitch.ui import theme

SOUND_KINDS = {"WAV": ".wav", "FLAC": ".flac"}

Answers = dict[str, Callable[[], object]]
"""Each button's text, and what it does."""


def ask(
    parent: QWidget,
    question: str,
    detail: str,
    answers: Answers,
    refusal: str = "Cancel",
    on_refusal: Callable[[], object] = lambda: None,
    *,
    loses_work: bool = False,
) -> None:
    """Ask a question. Esc refuses, and Enter gives the first answer unless that `loses_work`."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("rtpitch")
    box.setTextFormat(Qt.TextFormat.PlainText)  # file names are not markup
    box.setText(f"{question}\n\n{detail}")
    buttons = [box.addButton(text, QMessageBox.ButtonRole.AcceptRole) for text in answers]
    acts: dict[object, Callable[[], object]] = dict(zip(buttons, answers.values(), strict=True))
    refusing = box.addButton(refusal, QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(refusing if loses_work else buttons[0])
    box.setEscapeButton(refusing)

    box.finished.connect(lambda: acts.get(box.clickedButton(), on_refusal)())
    box.open()


def ask_to_rename(parent: QWidget, editor: Editor, marker: Marker) -> None:
    """Ask for a marker's new name, and give it that."""

    def rename(name: str) -> None:
        editor.change_marker(marker, Marker(marker.time, name.strip() or marker.name))

    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle("Rename the marker")
    dialog.setLabelText("Name")
    dialog.setTextValue(marker.name)
    dialog.textValueSelected.connect(rename)
    dialog.open()


def last_folder(preferences: Preferences) -> Path:
    """The folder of the file that was last opened or saved, or else the working folder."""
    folder = preferences.last_folder
    return Path(folder) if folder and os.path.isdir(folder) else Path()


def ask_for_file(
    parent: QWidget,
    title: str,
    filters: list[str],
    then: Callable[[Path], object],
    *,
    folder: Path | None = None,
    on_cancel: Callable[[], object] = lambda: None,
) -> None:
    """Ask for a file that exists, and give it to `then`."""
    dialog = _file_dialog(parent, title, filters, folder)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)  # wider than a small screen
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.rejected.connect(on_cancel)
    dialog.open()


def ask_where_to_save(
    parent: QWidget,
    title: str,
    kinds: dict[str, str],
    suggested: Path,
    then: Callable[[Path], object],
    *,
    complete: Callable[[Path], Path] | None = None,
    on_cancel: Callable[[], object] = lambda: None,
) -> None:
    """Ask for the name of a file to write, and give it to `then`.

    `kinds` has each kind of file's name and ending. A name with none of those endings gets that of
    the chosen kind, or is passed through `complete`. Qt would do so only for a name with no dot.
    If that makes it the name of a file that exists, the user is asked whether to replace it.
    """
    # macOS's dialog mishandles a filter with two dots, such as *.notes.csv.
    endings = {f"{kind} (*.{end.rpartition('.')[2]})": end for kind, end in kinds.items()}
    dialog = _file_dialog(parent, title, list(endings), suggested.parent)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.selectFile(str(suggested))
    _keep_typed_name(dialog, endings)

    def chosen(name: str) -> None:
        typed = Path(name)
        if not typed.parent.is_dir():  # as for "Waltz in 3/4"
            question = f"There is no folder “{typed.parent.name}”."
            again: Answers = {"Choose &another name…": ask_again}
            ask(parent, question, "A name cannot hold “/”.", again, on_refusal=on_cancel)
            return
        if complete:
            path = complete(typed)
        elif name.lower().endswith(tuple(kinds.values())):
            path = typed
        else:
            first_ending = next(iter(kinds.values()))
            path = Path(name + endings.get(dialog.selectedNameFilter(), first_ending))
        if path == typed or not os.path.lexists(path):
            then(path)  # the dialog itself asks about replacing what was typed
            return
        answers: Answers = {"Choose &another name…": ask_again, "&Replace it": partial(then, path)}
        ask(parent, f"{path.name} already exists.", "Replace it?", answers, on_refusal=on_cancel)

    ask_again = partial(
        ask_where_to_save,
        parent,
        title,
        kinds,
        suggested,
        then,
        complete=complete,
        on_cancel=on_cancel,
    )
    dialog.fileSelected.connect(chosen)
    dialog.rejected.connect(on_cancel)
    dialog.open()


def _file_dialog(
    parent: QWidget, title: str, filters: list[str], folder: Path | None
) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(folder or ""))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(filters)
    dialog.setStyleSheet(f"QToolButton {{ background: {theme.MUTED.name()} }}")  # for black icons
    return dialog


def _keep_typed_name(dialog: QFileDialog, endings: dict[str, str]) -> None:
    """Undo what Qt's own dialog does to a name when the kind changes: it cuts at the last dot."""
    field = dialog.findChild(QLineEdit, "fileNameEdit")
    if field is None:  # it is the system's dialog
        return
    typed: list[str] = []
    field.textEdited.connect(typed.append)

    def restore() -> None:
        if typed and not typed[-1].lower().endswith(tuple(endings.values())):
            field.setText(typed[-1])

    dialog.filterSelected.connect(restore)
