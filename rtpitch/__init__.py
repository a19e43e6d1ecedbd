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
    from rtpitch.music.chord_finder import ChordSpan, find_chords
    from rtpitch.music.chords import Chord, name_chord
    from rtpitch.music.drift import Drift
    from rtpitch.music.instruments import INSTRUMENTS, Tuning
    from rtpitch.music.intonation import Habit, Intonation
    from rtpitch.music.scala import read_scala
    from rtpitch.music.scales import TEMPERAMENTS, Scale
    from rtpitch.music.system import Target, TuningSystem
    from rtpitch.music.tuning_text import read_tuning
    from rtpitch.storage.pianos import load_piano, save_piano
    from rtpitch.tracking.frames import Frame, Pitch
    from rtpitch.tracking.notes.collector import NoteCollector, find_notes
    from rtpitch.tracking.notes.note import Note, Vibrato
    from rtpitch.tracking.tracker import Tracker, prepare
    from rtpitch.tuner.piano.piano import Piano
    from rtpitch.tuner.readings import Interval, Reading, TunerSettings, TunerUpdate
    from rtpitch.tuner.tuner import Tuner

__version__ = "0.1.0"
__all__ = [
    "INSTRUMENTS",
    "PRESETS",
    "TEMPERAMENTS",
    "AudioFileError",
    "Chord",
    "ChordSpan",
    "Debiased",
    "Drift",
    "Estimate",
    "Frame",
    "Habit",
    "Interval",
    "Intonation",
    "Note",
    "NoteCollector",
    "Partial",
    "Piano",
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
    "find_chords",
    "find_notes",
    "load_piano",
    "name_chord",
    "prepare",
    "read_scala",
    "read_tuning",
    "save_piano",
]
_MODULES = {
    "estimator.estimate": ["estimate"],
    "estimator.results": ["Debiased", "Estimate", "Partial"],
    "export.analysis": ["analyze"],
    "music.chord_finder": ["ChordSpan", "find_chords"],
    "music.chords": ["Chord", "name_chord"],
    "music.drift": ["Drift"],
    "music.instruments": ["INSTRUMENTS", "Tuning"],
    "music.intonation": ["Habit", "Intonation"],
    "music.scala": ["read_scala"],
    "music.scales": ["TEMPERAMENTS", "Scale"],
    "music.system": ["Target", "TuningSystem"],
    "music.tuning_text": ["read_tuning"],
    "storage.pianos": ["load_piano", "save_piano"],
    "tracking.frames": ["Frame", "Pitch"],
    "tracking.notes.collector": ["NoteCollector", "find_notes"],
    "tracking.notes.note": ["Note", "Vibrato"],
    "tracking.tracker": ["Tracker", "prepare"],
    "tuner.piano.piano": ["Piano"],
    "tuner.readings": ["Interval", "Reading", "TunerSettings", "TunerUpdate"],
    "tuner.tuner": ["Tuner"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"rtpitch.{module}"), name)
    raise AttributeError(f"module 'rtpitch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
