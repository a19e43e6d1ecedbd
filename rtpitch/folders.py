"""The folders in which rtpitch keeps a user's files. None is created here.

Each is the system's usual place, unless the variable RTPITCH_CONFIG_DIR gathers them in one.
"""

import os
from pathlib import Path

import platformdirs

_NAME = "rtpitch"


def _chosen() -> Path | None:
    """It is read at each call, so that a program may set it after importing rtpitch."""
    folder = os.environ.get("RTPITCH_CONFIG_DIR")
    return Path(folder) if folder else None


def settings_folder() -> Path:
    """The folder of the settings file and the named pianos."""
    return _chosen() or platformdirs.user_config_path(_NAME, appauthor=False)


def state_folder() -> Path:
    """The folder of what must outlast a crash, such as the recovery copies of studies."""
    return _chosen() or platformdirs.user_state_path(_NAME, appauthor=False)


def log_folder() -> Path:
    """The folder of the log of internal errors."""
    return _chosen() or platformdirs.user_log_path(_NAME, appauthor=False)


def takes_folder() -> Path:
    """The folder of the takes that were not given a name."""
    if chosen := _chosen():
        return chosen / "takes"
    return platformdirs.user_music_path() / _NAME
