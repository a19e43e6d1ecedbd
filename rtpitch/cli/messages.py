"""Messages to the user on standard error, and the signals that stop the program."""

import signal
import sys
from contextlib import suppress

from rtpitch.errors import RtpitchError

STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
"""The signals that end the program tidily.

SIGHUP is a closed terminal, and SIGBREAK is Windows's Ctrl-Break.
"""


class UsageError(RtpitchError):
    """The arguments make no sense together."""


def say(message: str) -> None:
    """Print a message on standard error."""
    with suppress(OSError):  # with nobody left to tell, there is still tidying up to do
        print(f"rtpitch: {message}", file=sys.stderr, flush=True)


def _how_long() -> str:
    from rtpitch.kernels import cache, compiler

    duration = "about 20 seconds" if compiler.IS_KNOWN_NUMBA else "about a minute"
    if cache.is_writable():
        return f"{duration}, once."
    return (
        f"{duration} at every start, because {cache.FOLDER.parent} cannot be written. "
        "Set NUMBA_CACHE_DIR to a folder that can."
    )


class CompileNotice:
    """A progress callback for `prepare`, which prints a line at the start and at each quarter."""

    def __init__(self) -> None:
        self._quarters = -1

    def __call__(self, share: float) -> None:
        if self._quarters < 0:
            say(f"Compiling the tracker for this processor, which takes {_how_long()}")
        elif int(4 * share) > self._quarters:
            say(f"Compiling: {int(4 * share) * 25}%")
        self._quarters = max(self._quarters, int(4 * share))
