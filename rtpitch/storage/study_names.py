"""The file names of studies. Importing this loads no numerical library."""

import os
from pathlib import Path

SUFFIX = ".rtpitch"


def is_study(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def study_beside(recording: Path) -> Path:
    """Where a recording's study is saved unless the user chooses otherwise."""
    return recording.with_suffix(SUFFIX)
