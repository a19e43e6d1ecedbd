"""The errors that rtpitch raises on purpose. Each message names the cause, and often the remedy."""


class RtpitchError(Exception):
    """Something outside the program failed."""


class AudioFileError(RtpitchError):
    """A recording cannot be read."""


class DeviceError(RtpitchError):
    """A sound device, or PortAudio itself, cannot be used."""


class TuningFileError(RtpitchError):
    """A Scala or tuning file cannot be read."""


def explain(error: BaseException) -> str:
    """Any error as a sentence or two, for threads whose tracebacks nobody would see."""
    if isinstance(error, RtpitchError):
        return str(error)
    return f"Stopped on an internal error ({type(error).__name__}: {error})."
