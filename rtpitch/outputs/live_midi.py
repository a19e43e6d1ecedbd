"""Notes to a MIDI port, as they are played."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import mido

from rtpitch.audio.outlet import Outlet
from rtpitch.audio.worker import Heard
from rtpitch.errors import DeviceError
from rtpitch.outputs.midi import bend_for, key_for, registered_parameter, velocity_for
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.voices import GAP_FRAMES
from rtpitch.tuning.names import to_midi
from rtpitch.tuning.system import TuningSystem

VIRTUAL_PORT = "rtpitch"
_MEMBERS, _MPE_BEND_SEMITONES = 15, 48  # a whole lower zone, at MPE's default range
_CONFIRM_FRAMES = 3  # fewer start a note sooner, and play more blips
_REKEY_SEMITONES = 0.8  # a note that settles this far from its key was scooped into
_SILENT_S = 0.25  # with no frames for this long, the input has gone
_probing = threading.Lock()


@contextmanager
def _hushed() -> Iterator[None]:
    """ALSA and JACK print several lines of their own when they are absent."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _backend() -> Any:
    """The system's MIDI, and on Linux JACK if ALSA has no sequencer."""
    causes = []
    for api in ("LINUX_ALSA", "UNIX_JACK") if sys.platform == "linux" else ("UNSPECIFIED",):
        try:
            backend = mido.Backend(f"mido.backends.rtmidi/{api}", load=True)
            with _probing, _hushed():
                backend.get_output_names()
        except ModuleNotFoundError as error:
            raise DeviceError(
                "Live MIDI needs python-rtmidi, which this Python has to compile: "
                "install a C++ compiler, and then rtpitch with its midi extra."
            ) from error
        except Exception as error:  # each back end has errors of its own
            causes.append(str(error))
        else:
            return backend
    raise DeviceError(
        f"There is no MIDI: on Linux it needs ALSA's sequencer or a running JACK ({causes[0]})."
    )


def port_names() -> list[str]:
    return list(dict.fromkeys(_backend().get_output_names()))


def _open_port(wanted: str | None) -> Any:
    """The port with this name or part of a name; or, for None, a new virtual one."""
    backend = _backend()
    try:
        if wanted is None:
            return backend.open_output(VIRTUAL_PORT, virtual=True, client_name=VIRTUAL_PORT)
        names = port_names()
        matches = (
            [wanted] if wanted in names else [n for n in names if wanted.casefold() in n.casefold()]
        )
        if len(matches) == 1:
            return backend.open_output(matches[0])
    except (OSError, NotImplementedError) as error:
        raise DeviceError(
            f"The MIDI port cannot be opened ({error}). On Windows, name a loopback port."
        ) from error
    trouble = "Several MIDI ports match" if matches else "No MIDI port matches"
    raise DeviceError(
        f"{trouble} {wanted!r}. The choices are: {'; '.join(matches or names) or 'none'}."
    )


@dataclass
class _Playing:
    hz: float  # smoothed
    frames: int = 0
    silent: int = 0
    key: int | None = None  # once it has been sent
    channel: int = 0
    bend: int | None = None


class LiveMidi(Outlet):
    """Notes follow the frames' state and not their changes, so a dropped frame sticks none."""

    def __init__(self, port: str | None, system: TuningSystem, *, mpe: bool) -> None:
        self.system, self._port, self.port_name, self.mpe = system, _open_port(port), port, mpe
        self._notes: dict[int, _Playing] = {}
        self._channels = list(range(1, _MEMBERS + 1))  # the free ones, longest free first
        self._heard_at, self._announced = time.monotonic(), False
        super().__init__("MIDI", backlog=100)

    def _handle(self, blocks: list[Heard]) -> None:
        for heard in blocks:
            for frame in heard.frames:
                self._play(frame)
                self._heard_at = time.monotonic()
        if time.monotonic() - self._heard_at > _SILENT_S:
            self._end_all()

    def _finish(self) -> None:
        self._end_all()
        time.sleep(0.05)  # JACK sends on its next cycle
        self._port.close()

    def _play(self, frame: Frame) -> None:
        present = {pitch.note_id for pitch in frame.pitches}
        for note_id in self._notes.keys() - present:
            note = self._notes[note_id]
            note.silent += 1
            if note.silent > GAP_FRAMES or any(
                abs(p.hz / note.hz - 1) < 0.07 and p.note_id not in self._notes
                for p in frame.pitches
            ):
                self._stop(self._notes.pop(note_id))
        for pitch in frame.pitches:
            self._follow(self._notes.setdefault(pitch.note_id, _Playing(pitch.hz)), pitch)

    def _follow(self, note: _Playing, pitch: Pitch) -> None:
        note.frames, note.silent = note.frames + 1, 0
        note.hz += (pitch.hz - note.hz) * max(2 / (note.frames + 1), 0.06)
        if (
            note.key is not None
            and not self.mpe
            and abs(to_midi(note.hz * 440 / self.system.a4) - note.key) > _REKEY_SEMITONES
        ):
            self._stop(note)
        if note.key is None and note.frames >= _CONFIRM_FRAMES:
            self._start(note, pitch)
        self._bend(note, pitch.hz)

    def _start(self, note: _Playing, pitch: Pitch) -> None:
        key = key_for(note.hz, self.system)
        if (
            not self._channels
            if self.mpe
            else any(other.key == key for other in self._notes.values())
        ):
            return
        if self.mpe and not self._announced:  # only now: nobody listens to a port just opened
            self._announced = True
            for message in registered_parameter(0, 6, _MEMBERS):
                self._port.send(message)
        note.key, note.channel, note.bend = key, self._channels.pop(0) if self.mpe else 0, None
        self._bend(note, pitch.hz)
        self._port.send(
            mido.Message(
                "note_on", channel=note.channel, note=key, velocity=velocity_for(pitch.level_db)
            )
        )

    def _bend(self, note: _Playing, hz: float) -> None:
        if (
            self.mpe
            and note.key is not None
            and note.bend != (bend := bend_for(hz, note.key, _MPE_BEND_SEMITONES))
        ):
            note.bend = bend
            self._port.send(mido.Message("pitchwheel", channel=note.channel, pitch=bend))

    def _stop(self, note: _Playing) -> None:
        if note.key is not None:
            self._port.send(mido.Message("note_off", channel=note.channel, note=note.key))
            note.key = None
            if self.mpe:
                self._channels.append(note.channel)

    def _end_all(self) -> None:
        while self._notes:
            self._stop(self._notes.popitem()[1])
