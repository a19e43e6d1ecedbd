"""The errors that rtpitch raises on purpose, and a log for those that it does not.

Each message names the cause, and often the remedy.
"""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rtpitch.public import public

_MAX_LOG_BYTES = 1 << 20  # a longer log becomes errors.log.1, in place of the last one
_LOG_FORMAT = "%(asctime)s, rtpitch %(version)s, Python %(python)s on %(platform)s\n%(message)s"
_log_lock = threading.Lock()
_last_logged: tuple[Path, str] | None = None


@public
class RtpitchError(Exception):
    """Something outside the program failed."""


@public
class AudioFileError(RtpitchError):
    """A recording cannot be read."""


@public
class DeviceError(RtpitchError):
    """A sound device, or PortAudio itself, cannot be used."""


@public
class TuningFileError(RtpitchError):
    """A Scala or tuning file cannot be read."""


def explain(error: BaseException) -> str:
    """Describe any error to the user. An unexpected one is logged, and the text names the log."""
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
    """Append a traceback to the log, and return the log's path. Raises `OSError` if it cannot."""
    global _last_logged
    from rtpitch.folders import log_folder  # every command loads this module, and few log

    path = log_folder() / "errors.log"
    with _log_lock:
        is_repeat = _last_logged == (path, details) and path.exists()
        if not is_repeat:  # a timer may fail in the same way at every tick
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_record(path, details)
            _last_logged = path, details
    return path


def _write_record(path: Path, details: str) -> None:
    """The file is open only meanwhile, since Windows cannot rotate one that another run holds."""
    import logging
    from logging.handlers import RotatingFileHandler

    class LogFile(RotatingFileHandler):
        def handleError(self, record: logging.LogRecord) -> None:
            raise  # the failure to write, which `logging` would swallow

    versions = {
        "version": sys.modules["rtpitch"].__version__,
        "python": sys.version.split()[0],
        "platform": sys.platform,
    }
    log = LogFile(
        path, maxBytes=_MAX_LOG_BYTES, backupCount=1, encoding="utf-8", errors="backslashreplace"
    )
    with closing(log):
        log.setFormatter(logging.Formatter(_LOG_FORMAT, defaults=versions))
        log.handle(logging.makeLogRecord({"msg": details}))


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
