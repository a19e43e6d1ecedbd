"""The command line's entry point, which runs a command and reports its errors.

The exit code is 1 when an input or device fails, and 2 for wrong usage.
"""

import errno
import gc
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from rtpitch import platforms
from rtpitch.cli.arguments import parse
from rtpitch.cli.messages import STOP_SIGNALS, UsageError, say
from rtpitch.errors import explain, uncaught_errors_to

_WRITE_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO, errno.EBADF)


def main(argv: Sequence[str] | None = None) -> int:
    platforms.prepare_standard_streams()
    argv = sys.argv[1:] if argv is None else argv
    options = parse(argv)
    options.bare = not argv or argv[0].lower() != options.command  # no command was named
    # Nothing here needs threaded BLAS, whose idle threads spin and cost more than the tracker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting less often saves a fifth of the start-up, and spares the audio long pauses.
    gc.set_threshold(100_000)
    for number in STOP_SIGNALS[1:]:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        with uncaught_errors_to(say):
            return _run(options)
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        return _report_os_error(error)
    except Exception as error:
        say(explain(error))
        return 2 if isinstance(error, UsageError) else 1


def _run(options: Namespace) -> int:
    # Each command is imported only now, so that --help loads no numerical library.
    module, function = options.run.split(":")
    code = getattr(import_module(f"rtpitch.cli.{module}"), function)(options)
    sys.stdout.flush()
    return int(code)


def _report_os_error(error: OSError) -> int:
    """Report an `OSError` to the user, and return the exit code.

    A failed write that names no file is standard output's, because every other file is written by
    code that names it.
    """
    if error.filename is not None:
        say(f"{error.filename}: {error.strerror}.")
    elif platforms.is_closed_pipe(error) or error.errno in _WRITE_ERRORS:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flushes again
        if platforms.is_closed_pipe(error):
            return 0
        say(f"Standard output: {error.strerror}.")
    else:
        say(explain(error))
    return 1
