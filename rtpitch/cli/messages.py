"""What goes to standard error."""

import sys

from rtpitch.errors import RtpitchError


class UsageError(RtpitchError):
    """The arguments make no sense together."""


def say(message: str) -> None:
    print(f"rtpitch: {message}", file=sys.stderr, flush=True)


class CompileNotice:
    """Called with the share compiled; says so at the start, and at each further quarter."""

    def __init__(self) -> None:
        self._quarters = -1

    def __call__(self, share: float) -> None:
        if self._quarters < 0:
            say("Compiling the tracker for this processor, which takes up to half a minute, once.")
        elif int(4 * share) > self._quarters:
            say(f"Compiling: {int(4 * share) * 25}%")
        self._quarters = max(self._quarters, int(4 * share))
