"""The errors that rtpitch raises on purpose, and a log for those that it does not.

Each message names the cause, and often the remedy.
"""

import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_MAX_LOG_BYTES = 1 << 20  # a longer log becomes errors.old, in place of the last one
_log_lock = threading.Lock()
_last_logged: tuple[Path, str] | None = None


class RtpitchError(Exception):
    """Something outside the program failed."""


class AudioFileError(RtpitchError):
    """A recording cannot be read."""


class DeviceError(RtpitchError):
    """A sound device, or PortAudio itself, cannot be used."""


class TuningFileError(RtpitchError):
    """A Scala or tuning file cannot be read."""


def explain(error: BaseException) -> str:
    """Any error as a sentence or two. An unexpected one is logged, in a file that they name."""
    if isinstance(error, RtpitchError):
        return str(error)
    summary = f"Stopped on an internal error ({type(error).__name__}: {error})."
    details = "".join(traceback.format_exception(error))
    try:
        return f"{summary} The details are in {_log(details)}."
    except OSError:
        print(details, file=sys.stderr)
        return f"{summary} No log can be written, so the details went to standard error."


def _log(details: str) -> Path:
    global _last_logged
    import platformdirs

    folder = os.environ.get("RTPITCH_CONFIG_DIR") or platformdirs.user_log_dir("rtpitch", False)
    path = Path(folder, "errors.log")
    with _log_lock:
        if _last_logged == (path, details) and path.exists():  # a timer may fail at every tick
            return path
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _MAX_LOG_BYTES:
            path.replace(path.with_suffix(".old"))
        version = sys.modules["rtpitch"].__version__
        with path.open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(
                f"{time.strftime('%Y-%m-%d %H:%M:%S')}, rtpitch {version}, "
                f"Python {sys.version.split()[0]} on {sys.platform}\n{details}\n"
            )
        _last_logged = path, details
    return path


@contextmanager
def uncaught_errors_to(report: Callable[[str], None]) -> Iterator[None]:
    """Explain whatever escapes from a thread or from a Qt slot, where PyQt would abort."""
    hooks = sys.excepthook, threading.excepthook
    sys.excepthook = lambda _, error, __: report(explain(error))
    threading.excepthook = lambda raised: report(explain(raised.exc_value or raised.exc_type()))
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = hooks
