"""A live polyphonic pitch tracker.

The names in `__all__` are the public interface; the modules under them are private. They load
on first use, so that the command line starts quickly and a server needs neither Qt nor PortAudio.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtpitch.errors import AudioFileError, RtpitchError, TuningFileError
from rtpitch.tracking.settings import PRESETS, TrackerSettings

if TYPE_CHECKING:
    from rtpitch.estimator.estimate import estimate
    from rtpitch.estimator.results import Debiased, Estimate, Partial
    from rtpitch.export.analysis import analyze
    from rtpitch.music.instruments import INSTRUMENTS, Tuning, read_tuning
    from rtpitch.music.scales import TEMPERAMENTS, Scale, read_scala
    from rtpitch.music.system import Target, TuningSystem
    from rtpitch.tracking.frames import Frame, Pitch
    from rtpitch.tracking.notes.collector import NoteCollector, find_notes
    from rtpitch.tracking.notes.note import Note, Vibrato
    from rtpitch.tracking.tracker import Tracker, prepare
    from rtpitch.tuner.readings import Interval, Reading, TunerSettings, TunerUpdate
    from rtpitch.tuner.tuner import Tuner

__version__ = "0.1.0"
__all__ = [
    "INSTRUMENTS",
    "PRESETS",
    "TEMPERAMENTS",
    "AudioFileError",
    "Debiased",
    "Estimate",
    "Frame",
    "Interval",
    "Note",
    "NoteCollector",
    "Partial",
    "Pitch",
    "Reading",
    "RtpitchError",
    "Scale",
    "Target",
    "Tracker",
    "TrackerSettings",
    "Tuner",
    "TunerSettings",
    "TunerUpdate",
    "Tuning",
    "TuningFileError",
    "TuningSystem",
    "Vibrato",
    "analyze",
    "estimate",
    "find_notes",
    "prepare",
    "read_scala",
    "read_tuning",
]
_MODULES = {
    "export.analysis": ["analyze"],
    "estimator.estimate": ["estimate"],
    "estimator.results": ["Debiased", "Estimate", "Partial"],
    "tracking.frames": ["Frame", "Pitch"],
    "tracking.notes.collector": ["NoteCollector", "find_notes"],
    "tracking.notes.note": ["Note", "Vibrato"],
    "tracking.tracker": ["Tracker", "prepare"],
    "music.instruments": ["INSTRUMENTS", "Tuning", "read_tuning"],
    "tuner.readings": ["Interval", "Reading", "TunerSettings", "TunerUpdate"],
    "music.scales": ["TEMPERAMENTS", "Scale", "read_scala"],
    "music.system": ["Target", "TuningSystem"],
    "tuner.tuner": ["Tuner"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"rtpitch.{module}"), name)
    raise AttributeError(f"module 'rtpitch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
