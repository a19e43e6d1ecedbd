"""Sends notes to a MIDI port as they are played."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import mido

from rtpitch.export.midi import bend_for, registered_parameter, velocity_for
from rtpitch.live.midi_ports import open_port
from rtpitch.live.notes.causal import CausalNotes, HeldNote
from rtpitch.live.sinks import NoteSink
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame, Pitch

_MEMBERS = 15  # the channels of a whole lower zone
_MPE_BEND_SEMITONES = 48  # MPE's default range
_BEND_RANGE = 0  # the numbers of two registered parameters
_ZONE = 6
# A synthesiser may connect at any time, so the zone is announced again and again, before a note.
# That is done between notes if it can be, in case the synthesiser ends its notes on hearing it.
_ANNOUNCE_IN_A_REST_S = 1.0
_ANNOUNCE_ANYWAY_S = 5.0
_JACK_CYCLE_S = 0.05


@dataclass
class _SentNote:
    """A note whose note-on has been sent, with the last bend and pressure sent for it."""

    key: int
    channel: int
    bend: int | None = None
    pressure: int | None = None


class Performer:
    """Turns frames into MIDI messages, and passes them to `send`.

    The messages follow the frames' state and not their changes, so a dropped frame sticks no note.
    With `mpe`, each note has a channel of its own, which carries its bend and its pressure.
    """

    def __init__(
        self, send: Callable[[mido.Message], None], system: TuningSystem, *, mpe: bool
    ) -> None:
        self._send = send
        self.system = system
        self.mpe = mpe
        self._decoder = CausalNotes(can_bend=mpe)
        self._notes: dict[int, _SentNote] = {}  # by the decoder's number
        self._newest = -1
        self._channels = list(range(1, _MEMBERS + 1))  # the free ones, longest free first
        self._announced_s: float | None = None

    def play(self, frame: Frame) -> None:
        self._decoder.a4_hz = self.system.a4
        held = {note.number: note for note in self._decoder.add(frame)}
        for number in self._notes.keys() - held.keys():
            self._stop(number)
        for number, note in sorted(held.items()):
            if number > self._newest:
                self._newest = number
                self._start(note, frame.time)
            elif self.mpe and number in self._notes:
                self._express(self._notes[number], note.pitch)

    def end_all(self) -> None:
        self._decoder.end_all()
        for number in list(self._notes):
            self._stop(number)

    def _start(self, note: HeldNote, time_s: float) -> None:
        if self.mpe:
            sent = _SentNote(note.key, self._prepare_channel(time_s))
            self._express(sent, note.pitch)
        else:
            sent = _SentNote(note.key, 0)
            for number in [n for n, other in self._notes.items() if other.key == note.key]:
                self._stop(number)
        self._notes[note.number] = sent
        velocity = velocity_for(note.attack_db)
        self._send(mido.Message("note_on", channel=sent.channel, note=sent.key, velocity=velocity))

    def _prepare_channel(self, time_s: float) -> int:
        """Take a member channel, from the oldest note if need be, and set its bend range."""
        if not self._channels:
            self._stop(min(self._notes))
        period_s = _ANNOUNCE_ANYWAY_S if self._notes else _ANNOUNCE_IN_A_REST_S
        if self._announced_s is None or not 0 <= time_s - self._announced_s < period_s:
            self._announced_s = time_s
            self._set_parameter(0, _ZONE, _MEMBERS)
        channel = self._channels.pop(0)
        self._set_parameter(channel, _BEND_RANGE, _MPE_BEND_SEMITONES)
        return channel

    def _set_parameter(self, channel: int, number: int, value: int) -> None:
        for message in registered_parameter(channel, number, value):
            self._send(message)

    def _express(self, note: _SentNote, pitch: Pitch) -> None:
        """Send the note's bend and its pressure, where they have changed."""
        bend = bend_for(pitch.hz, note.key, _MPE_BEND_SEMITONES)
        if bend != note.bend:
            note.bend = bend
            self._send(mido.Message("pitchwheel", channel=note.channel, pitch=bend))
        pressure = velocity_for(pitch.level_db)
        if pressure != note.pressure:
            note.pressure = pressure
            self._send(mido.Message("aftertouch", channel=note.channel, value=pressure))

    def _stop(self, number: int) -> None:
        note = self._notes.pop(number)
        self._send(mido.Message("note_off", channel=note.channel, note=note.key))
        if self.mpe:
            self._channels.append(note.channel)


class LiveMidi(NoteSink):
    """The sink that plays a MIDI port: one by its name, or for None a new virtual one."""

    def __init__(self, port: str | None, system: TuningSystem, *, mpe: bool) -> None:
        self.port_name = port
        self.mpe = mpe
        self._port = open_port(port)
        self._performer = Performer(self._port.send, system, mpe=mpe)
        super().__init__("MIDI")

    def retune(self, system: TuningSystem) -> None:
        self._performer.system = system

    def _play(self, frame: Frame) -> None:
        self._performer.play(frame)

    def _end_notes(self) -> None:
        self._performer.end_all()

    def _finish(self) -> None:
        self._end_notes()
        time.sleep(_JACK_CYCLE_S)  # JACK sends on its next cycle
        self._port.close()
