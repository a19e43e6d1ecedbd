"""Arguments, messages and exit codes: 1 when an input or device fails, and 2 for wrong usage."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from rtpitch.cli.arguments import parse
from rtpitch.cli.messages import STOP_SIGNALS, UsageError, say
from rtpitch.errors import RtpitchError


def main(argv: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if argv is None else argv)
    # Nothing here needs threaded BLAS, whose idle threads spin and cost more than the tracker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting less often saves a fifth of the start-up, and spares the audio long pauses.
    gc.set_threshold(100_000)
    for number in STOP_SIGNALS[1:]:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    module, function = options.run.split(":")
    try:
        # Each command is imported only now, so that --help loads no numerical library.
        code = getattr(import_module(f"rtpitch.cli.{module}"), function)(options)
        sys.stdout.flush()
    except RtpitchError as error:
        say(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flushes again
        if isinstance(error, BrokenPipeError):
            return 0
        say(f"{error.filename or 'Standard output'}: {error.strerror or error}.")
        return 1
    return int(code)
