"""A live polyphonic pitch tracker.

The names in `__all__` are the public interface; the modules under them are private. They load
on first use, so that the command line starts quickly and a server needs neither Qt nor PortAudio.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_MODULES = {
    "audio.devices.inputs": ["Device"],
    "audio.devices.portaudio": ["input_devices"],
    "errors": ["AudioFileError", "DeviceError", "RtpitchError", "TuningFileError"],
    "estimator.estimate": ["estimate"],
    "estimator.results": ["Debiased", "Estimate", "Partial"],
    "export.analysis": ["analyze"],
    "export.notation": ["write_midi", "write_musicxml"],
    "live.listen": ["FrameStream", "listen"],
    "live.worker": ["AudioBlock"],
    "music.chord_finder": ["ChordSpan", "find_chords"],
    "music.chords": ["Chord", "name_chord"],
    "music.drift": ["Drift"],
    "music.harmony.key_finder": ["find_key"],
    "music.instruments": ["INSTRUMENTS", "Tuning"],
    "music.intonation": ["Habit", "Intonation"],
    "music.keys": ["Key"],
    "music.rhythm.beats": ["Beats"],
    "music.rhythm.finder": ["find_beats"],
    "music.rhythm.metre": ["Metre"],
    "music.scala": ["read_scala"],
    "music.scales": ["Scale", "TEMPERAMENTS"],
    "music.system": ["Target", "TuningSystem"],
    "music.tuning_text": ["read_tuning"],
    "storage.pianos": ["load_piano", "save_piano"],
    "tracking.frames": ["Frame", "Pitch"],
    "tracking.notes.collector": ["NoteCollector", "find_notes"],
    "tracking.notes.note": ["Note", "Vibrato"],
    "tracking.settings": ["PRESETS", "TrackerSettings"],
    "tracking.tracker": ["Tracker", "prepare"],
    "tuner.piano.piano": ["Piano"],
    "tuner.readings": ["Interval", "Reading", "TunerSettings", "TunerUpdate"],
    "tuner.tuner": ["Tuner"],
}
__all__ = sorted(name for names in _MODULES.values() for name in names)

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from rtpitch.audio.devices.inputs import Device as Device
    from rtpitch.audio.devices.portaudio import input_devices as input_devices
    from rtpitch.errors import AudioFileError as AudioFileError
    from rtpitch.errors import DeviceError as DeviceError
    from rtpitch.errors import RtpitchError as RtpitchError
    from rtpitch.errors import TuningFileError as TuningFileError
    from rtpitch.estimator.estimate import estimate as estimate
    from rtpitch.estimator.results import Debiased as Debiased
    from rtpitch.estimator.results import Estimate as Estimate
    from rtpitch.estimator.results import Partial as Partial
    from rtpitch.export.analysis import analyze as analyze
    from rtpitch.export.notation import write_midi as write_midi
    from rtpitch.export.notation import write_musicxml as write_musicxml
    from rtpitch.live.listen import FrameStream as FrameStream
    from rtpitch.live.listen import listen as listen
    from rtpitch.live.worker import AudioBlock as AudioBlock
    from rtpitch.music.chord_finder import ChordSpan as ChordSpan
    from rtpitch.music.chord_finder import find_chords as find_chords
    from rtpitch.music.chords import Chord as Chord
    from rtpitch.music.chords import name_chord as name_chord
    from rtpitch.music.drift import Drift as Drift
    from rtpitch.music.harmony.key_finder import find_key as find_key
    from rtpitch.music.instruments import INSTRUMENTS as INSTRUMENTS
    from rtpitch.music.instruments import Tuning as Tuning
    from rtpitch.music.intonation import Habit as Habit
    from rtpitch.music.intonation import Intonation as Intonation
    from rtpitch.music.keys import Key as Key
    from rtpitch.music.rhythm.beats import Beats as Beats
    from rtpitch.music.rhythm.finder import find_beats as find_beats
    from rtpitch.music.rhythm.metre import Metre as Metre
    from rtpitch.music.scala import read_scala as read_scala
    from rtpitch.music.scales import TEMPERAMENTS as TEMPERAMENTS
    from rtpitch.music.scales import Scale as Scale
    from rtpitch.music.system import Target as Target
    from rtpitch.music.system import TuningSystem as TuningSystem
    from rtpitch.music.tuning_text import read_tuning as read_tuning
    from rtpitch.storage.pianos import load_piano as load_piano
    from rtpitch.storage.pianos import save_piano as save_piano
    from rtpitch.tracking.frames import Frame as Frame
    from rtpitch.tracking.frames import Pitch as Pitch
    from rtpitch.tracking.notes.collector import NoteCollector as NoteCollector
    from rtpitch.tracking.notes.collector import find_notes as find_notes
    from rtpitch.tracking.notes.note import Note as Note
    from rtpitch.tracking.notes.note import Vibrato as Vibrato
    from rtpitch.tracking.settings import PRESETS as PRESETS
    from rtpitch.tracking.settings import TrackerSettings as TrackerSettings
    from rtpitch.tracking.tracker import Tracker as Tracker
    from rtpitch.tracking.tracker import prepare as prepare
    from rtpitch.tuner.piano.piano import Piano as Piano
    from rtpitch.tuner.readings import Interval as Interval
    from rtpitch.tuner.readings import Reading as Reading
    from rtpitch.tuner.readings import TunerSettings as TunerSettings
    from rtpitch.tuner.readings import TunerUpdate as TunerUpdate
    from rtpitch.tuner.tuner import Tuner as Tuner


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"rtpitch.{module}"), name)
    raise AttributeError(f"module 'rtpitch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
