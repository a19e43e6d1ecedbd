"""The tracker's few controls. Importing this loads no numerical library."""

from dataclasses import dataclass
from types import MappingProxyType

from rtpitch.public import public

READOUTS = ("learned", "plain")
HINTS = ("any", "voice", "guitar", "melody")
MAX_PITCHES = 12
MAX_CHANNELS = 64
LOWEST_RATE = 8_000
HIGHEST_RATE = 384_000


@public
@dataclass(frozen=True, kw_only=True)
class TrackerSettings:
    """Which pitches to report. None of these changes what the estimator hears.

    Attributes:
        sensitivity: from 0 (only the surest pitches) to 1 (faint ones too, and some ghosts).
        lowest_hz, highest_hz: the range. The default is A0 to C8, and a quarter tone either side.
        max_pitches: the most notes at once, up to 12. The surest are kept.
        readout: "learned" for music and voices; "plain" has no learned part.
        instrument: what the learned read-out may assume that it hears: "any", "voice" for one
            singer or speaker, or "guitar", which may be distorted. With "melody" it reports the
            singer or the lead instrument of a band, and leaves out the accompaniment.
    """

    sensitivity: float = 0.5
    lowest_hz: float = 26.7
    highest_hz: float = 4309.0
    max_pitches: int = MAX_PITCHES
    readout: str = "learned"
    instrument: str = "any"

    def __post_init__(self) -> None:
        if not 0 <= self.sensitivity <= 1:
            raise ValueError(f"sensitivity must be from 0 to 1, not {self.sensitivity}")
        if not 0 < self.lowest_hz < self.highest_hz:
            raise ValueError(
                f"the lowest pitch ({self.lowest_hz:g} Hz) must be above 0 "
                f"and below the highest ({self.highest_hz:g} Hz)"
            )
        if self.max_pitches not in range(1, MAX_PITCHES + 1):
            raise ValueError(
                f"the most pitches at once must be from 1 to {MAX_PITCHES}, not {self.max_pitches}"
            )
        if self.readout not in READOUTS:
            raise ValueError(f"readout must be one of {', '.join(READOUTS)}, not {self.readout!r}")
        if self.instrument not in HINTS:
            raise ValueError(
                f"instrument must be one of {', '.join(HINTS)}, not {self.instrument!r}"
            )


@dataclass(frozen=True)
class Method:
    """One of the paper's estimators, and how many pitches it is told that there are."""

    name: str
    n_pitches: int | None = None


PRESETS = MappingProxyType(
    {
        "default": TrackerSettings(),
        "voice": TrackerSettings(
            lowest_hz=60, highest_hz=1440, max_pitches=1, sensitivity=0.6, instrument="voice"
        ),
        "guitar": TrackerSettings(
            lowest_hz=59, highest_hz=1440, max_pitches=7, instrument="guitar"
        ),
        "bass": TrackerSettings(highest_hz=540, max_pitches=2),
        "piano": TrackerSettings(lowest_hz=25.7, highest_hz=4480, max_pitches=10, sensitivity=0.55),
        "ensemble": TrackerSettings(lowest_hz=39, highest_hz=2700, max_pitches=8),
        "melody": TrackerSettings(
            lowest_hz=60, highest_hz=1440, max_pitches=1, sensitivity=0.45, instrument="melody"
        ),
    }
)
"""Settings by name. Vary one with `dataclasses.replace`."""
