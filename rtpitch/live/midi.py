"""Notes to a MIDI port, as they are played."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import mido

from rtpitch.export.midi import bend_for, key_for, registered_parameter, velocity_for
from rtpitch.live.midi_ports import open_port
from rtpitch.live.sinks import Sink
from rtpitch.live.worker import AudioBlock
from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.notes.causal import CausalNotes

_MEMBERS = 15  # a whole lower zone
_MPE_BEND_SEMITONES = 48  # MPE's default range
_PITCH_RATE = 0.06  # a frame's share of the smoothed pitch; more would let vibrato change the key
_REKEY_SEMITONES = 0.8  # a note that settles this far from its key was scooped into
_SILENT_S = 0.25  # with no frames for this long, the input has gone


@dataclass
class _Playing:
    hz: float  # smoothed
    frames: int = 0
    key: int | None = None  # once it has been sent
    channel: int = 0
    bend: int | None = None


class Performer:
    """Frames into MIDI messages.

    Notes follow the frames' state and not their changes, so a dropped frame sticks none.
    """

    def __init__(
        self, send: Callable[[mido.Message], None], system: TuningSystem, *, mpe: bool
    ) -> None:
        self._send = send
        self.system = system
        self.mpe = mpe
        self._decoder = CausalNotes()
        self._notes: dict[int, _Playing] = {}
        self._channels = list(range(1, _MEMBERS + 1))  # the free ones, longest free first
        self._announced = False

    def play(self, frame: Frame) -> None:
        pitches = self._decoder.add(frame)
        for note_id in self._notes.keys() - {pitch.note_id for pitch in pitches}:
            self._stop(self._notes.pop(note_id))
        for pitch in pitches:
            self._follow(self._notes.setdefault(pitch.note_id, _Playing(pitch.hz)), pitch)

    def _follow(self, note: _Playing, pitch: Pitch) -> None:
        note.frames += 1
        note.hz += (pitch.hz - note.hz) * max(2 / (note.frames + 1), _PITCH_RATE)
        if (
            note.key is not None
            and not self.mpe
            and abs(to_midi(note.hz * 440 / self.system.a4) - note.key) > _REKEY_SEMITONES
        ):
            self._stop(note)
        if note.key is None:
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
                self._send(message)
        note.key = key
        note.channel = self._channels.pop(0) if self.mpe else 0
        note.bend = None
        self._bend(note, pitch.hz)
        self._send(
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
            self._send(mido.Message("pitchwheel", channel=note.channel, pitch=bend))

    def _stop(self, note: _Playing) -> None:
        if note.key is not None:
            self._send(mido.Message("note_off", channel=note.channel, note=note.key))
            note.key = None
            if self.mpe:
                self._channels.append(note.channel)

    def end_all(self) -> None:
        self._decoder = CausalNotes()
        while self._notes:
            self._stop(self._notes.popitem()[1])


class LiveMidi(Sink):
    """The sink that plays a MIDI port."""

    low_latency = True

    def __init__(self, port: str | None, system: TuningSystem, *, mpe: bool) -> None:
        self.system = system
        self.port_name = port
        self.mpe = mpe
        self._port = open_port(port)
        self._performer = Performer(self._port.send, system, mpe=mpe)
        self._heard_at = time.monotonic()
        super().__init__("MIDI", backlog=100)

    def retune(self, system: TuningSystem) -> None:
        self.system = system

    def _handle(self, blocks: list[AudioBlock]) -> None:
        self._performer.system = self.system
        for block in blocks:
            for frame in block.frames:
                self._performer.play(frame)
                self._heard_at = time.monotonic()
        if time.monotonic() - self._heard_at > _SILENT_S:
            self._performer.end_all()

    def _finish(self) -> None:
        self._performer.end_all()
        time.sleep(0.05)  # JACK sends on its next cycle
        self._port.close()
