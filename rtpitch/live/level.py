"""The input's level: a peak for the meter, and a hint when something is amiss."""

CLIPPING = 0.999
_ZEROS_S = 3.0
_CLIPPED_HINT_S = 5.0


class Level:
    """The input's recent peak level. The worker adds to it, and one other thread reads it."""

    def __init__(self) -> None:
        self._peak = 0.0
        self._zeros_s = 0.0
        self._since_clipped_s = _CLIPPED_HINT_S

    def add(self, peak: float, seconds: float) -> None:
        """Record the next block's peak amplitude and its length in seconds."""
        if peak > self._peak:
            self._peak = peak
        self._zeros_s = 0 if peak else self._zeros_s + seconds
        self._since_clipped_s = 0 if peak >= CLIPPING else self._since_clipped_s + seconds

    def take_peak(self) -> float:
        """The largest sample since the last call."""
        peak = self._peak
        self._peak = 0.0
        return peak

    @property
    def hint(self) -> str:
        """Advice for an input that is muted or clipping, or "" if all is well."""
        if self._zeros_s > _ZEROS_S:
            return (
                "The input is perfectly silent. Is it muted, or is microphone permission missing?"
            )
        if self._since_clipped_s < _CLIPPED_HINT_S:
            return "The input is clipping. Turn its gain down, or move back."
        return ""
