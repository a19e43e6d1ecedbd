"""The errors that rtpitch raises on purpose. Each message names the cause, and often the remedy."""


class RtpitchError(Exception):
    """Something outside the program failed."""


class AudioFileError(RtpitchError):
    """A recording cannot be read."""


class DeviceError(RtpitchError):
    """A sound device, or PortAudio itself, cannot be used."""
