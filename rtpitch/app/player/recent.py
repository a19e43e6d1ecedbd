"""The files that were opened lately, and the folder that dialogs start in."""

import os
from pathlib import Path

from rtpitch.app.session import Session

_KEPT = 10


def remember(session: Session, path: Path, in_place_of: Path | None = None) -> None:
    name = os.path.abspath(path)
    replaced = (name, in_place_of and os.path.abspath(in_place_of))
    others = [other for other in session.preferences.recent_files if other not in replaced]
    session.change(recent_files=(name, *others)[:_KEPT], last_folder=os.path.dirname(name))


def last_folder(session: Session) -> Path:
    folder = session.preferences.last_folder
    return Path(folder) if folder and os.path.isdir(folder) else Path()
