"""A standard MIDI file, on as few channels as its pitch bends allow.

A bend moves every note on its channel. So a note whose pitch moves needs a channel to itself,
while steady notes share one if they are bent alike.
"""

import heapq
import shutil
import struct
from collections import deque
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import count
from math import inf
from typing import BinaryIO

import mido
import numpy as np
from mido.midifiles.meta import encode_variable_int

from rtpitch.export.formats import MidiOptions
from rtpitch.export.midi import bend_for, key_for, registered_parameter, velocity_for
from rtpitch.export.midi.tempo_map import TempoMap
from rtpitch.export.writers import Writer
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

_CHANNELS = [channel for channel in range(16) if channel != 9]  # General MIDI's 10th is drums
_FULL_BEND = 8192
_BEND_STEP_CENTS = 3  # a moving pitch is followed in steps of at least this
# Larger values of these three use fewer channels, and follow the pitch less closely.
_STEADY_CENTS = 12  # a note is steady if nine tenths of it lie this near its pitch
_ALIKE_CENTS = 5  # steady notes this near each other's bend share a channel
_LEGATO_S = 0.08  # a note may take over the channel of one that ends this soon


class _Step(IntEnum):
    """The kinds of event, in the order that they take on one tick."""

    OFF = 0
    BEND = 1
    ON = 2


@dataclass(eq=False)
class _Played:
    """A note in the file, with its times in ticks."""

    key: int
    velocity: int
    start: int
    end: int
    channel: int = 0


@dataclass
class _Channel:
    """What is sounding on one MIDI channel, and how it is bent."""

    notes: list[_Played] = field(default_factory=list)  # those that may still sound
    steady_bend: int | None = None  # None while a moving note has it
    bender: _Played | None = None  # the note whose bends are written
    written_bend: int | None = None
    held: dict[int, _Played] = field(default_factory=dict)  # by key, as far as is written


class MidiFile(Writer):
    """Writes notes as a MIDI file of one track.

    The track goes through `scratch`, since mido's own files are built whole in memory.
    """

    def __init__(
        self,
        file: BinaryIO,
        scratch: BinaryIO,
        system: TuningSystem,
        options: MidiOptions,
        tempo_map: TempoMap,
    ) -> None:
        self._file = file
        self._track = scratch
        self._system = system
        self._options = options
        self._tempo_map = tempo_map
        self._changes = deque(timed for timed in tempo_map.messages if timed[0] > 0)
        self._grid = 4 * tempo_map.quarter // options.quantize if options.quantize else 1
        # General MIDI's default range, unless a distant A4 would use up most of it.
        self._bend_semitones = 2 if abs(to_midi(system.a4) - 69) < 0.6 else 5
        self._bend_per_cent = _FULL_BEND / (100 * self._bend_semitones)
        self._channels: dict[int, _Channel] = {}  # those used so far
        self._events: list[tuple[int, _Step, int, _Played, int]] = []  # a heap; a bend comes last
        self._serial = count()
        self._written_tick = 0

    def add_note(self, note: Note) -> None:
        played = self._place(note)
        self._write_events(played.start)
        for channel in self._channels.values():
            channel.notes = [other for other in channel.notes if other.end > played.start]
        if self._options.bends:
            self._bend(note, played)
        self._channels.setdefault(played.channel, _Channel()).notes.append(played)
        self._schedule(played.start, _Step.ON, played)
        self._schedule(played.end, _Step.OFF, played)

    def finish(self, end_s: float) -> None:
        self._write_events(inf)
        last_tick = max(self._written_tick, self._tempo_map.messages[-1][0])
        self._write(last_tick, mido.MetaMessage("end_of_track"))
        opening = b"".join(bytes([0, *message.bytes()]) for message in self._opening())
        length = len(opening) + self._track.tell()
        quarter = self._tempo_map.quarter
        self._file.write(struct.pack(">4sI3H4sI", b"MThd", 6, 0, 1, quarter, b"MTrk", length))
        self._file.write(opening)
        self._track.seek(0)
        shutil.copyfileobj(self._track, self._file)

    def _opening(self) -> list[mido.Message]:
        messages = [message for tick, message in self._tempo_map.messages if tick == 0]
        for channel in self._channels:
            if program := self._options.program:
                messages += [mido.Message("program_change", channel=channel, program=program - 1)]
            if self._options.bends:
                messages += registered_parameter(channel, 0, self._bend_semitones)
        return messages

    def _place(self, note: Note) -> _Played:
        ticks = [self._tempo_map.tick(time_s) for time_s in (note.start, note.end)]
        start, end = (self._tempo_map.snap(tick, self._grid) for tick in ticks)
        start = max(start, self._written_tick)
        key = min(max(key_for(note.named_hz, self._system), 0), 127)
        return _Played(key, velocity_for(note.level_db), start, max(end, start + self._grid))

    def _bend(self, note: Note, played: _Played) -> None:
        """Give the note a channel, and schedule its bends."""
        far = np.abs(np.log2(note.curve_hz / note.hz)) > _STEADY_CENTS / 1200
        steady = np.count_nonzero(far) <= len(far) / 10
        steady_bend = bend_for(note.hz, played.key, self._bend_semitones) if steady else None
        if steady_bend is not None and (shared := self._to_share(played, steady_bend)) is not None:
            played.channel = shared
            return
        legato = self._tempo_map.tick(note.start + _LEGATO_S) - self._tempo_map.tick(note.start)
        played.channel = min(_CHANNELS, key=lambda n: self._busy_until(n, played, legato))
        self._channels.setdefault(played.channel, _Channel()).steady_bend = steady_bend
        if steady_bend is not None:
            self._schedule(played.start, _Step.BEND, played, steady_bend)
            return
        last = None
        began = self._tempo_map.tick(note.start)
        for time_s, hz in zip(note.times.tolist(), note.curve_hz.tolist(), strict=True):
            bend = bend_for(hz, played.key, self._bend_semitones)
            tick = played.start + round(max(self._tempo_map.tick(time_s) - began, 0))
            if last is None:
                tick = played.start
            elif tick >= played.end or abs(bend - last) < _BEND_STEP_CENTS * self._bend_per_cent:
                continue
            self._schedule(tick, _Step.BEND, played, bend)
            last = bend

    def _to_share(self, played: _Played, bend: int) -> int | None:
        """The first channel whose steady notes are bent alike, and leave this note's key free."""
        for number, channel in self._channels.items():
            if not channel.notes or channel.steady_bend is None:
                continue
            alike = abs(channel.steady_bend - bend) <= _ALIKE_CENTS * self._bend_per_cent
            if alike and all(other.key != played.key for other in channel.notes):
                return number
        return None

    def _busy_until(self, number: int, played: _Played, legato: float) -> int:
        """The tick until which a channel is taken, or 0 if this note may take it over."""
        others = self._channels[number].notes if number in self._channels else []
        return max(
            (
                other.end
                for other in others
                if other.end - played.start > min(legato, played.start - other.start)
            ),
            default=0,
        )

    def _schedule(self, tick: int, step: _Step, note: _Played, bend: int = 0) -> None:
        heapq.heappush(self._events, (tick, step, next(self._serial), note, bend))

    def _write_events(self, before_tick: float) -> None:
        while self._events and self._events[0][0] < before_tick:
            tick, step, _, note, bend = heapq.heappop(self._events)
            if step is _Step.BEND:
                self._write_bend(tick, note, bend)
            elif step is _Step.ON:
                self._write_on(tick, note)
            elif self._channels[note.channel].held.get(note.key) is note:
                self._write_off(tick, note)

    def _write_bend(self, tick: int, note: _Played, bend: int) -> None:
        channel = self._channels[note.channel]
        if tick == note.start:
            channel.bender = note
        if channel.bender is note and bend != channel.written_bend:
            channel.written_bend = bend
            self._write(tick, mido.Message("pitchwheel", channel=note.channel, pitch=bend))

    def _write_on(self, tick: int, note: _Played) -> None:
        """Write a note-on message.

        If the key is still down it is released first, unless it went down on this very tick.
        """
        held = self._channels[note.channel].held
        earlier = held.get(note.key)
        if earlier and earlier.start < tick:
            self._write_off(tick, earlier)
        if note.key not in held:
            on = mido.Message(
                "note_on", channel=note.channel, note=note.key, velocity=note.velocity
            )
            self._write(tick, on)
        if note.key not in held or note.end > held[note.key].end:
            held[note.key] = note

    def _write_off(self, tick: int, note: _Played) -> None:
        del self._channels[note.channel].held[note.key]
        self._write(tick, mido.Message("note_off", channel=note.channel, note=note.key))

    def _write(self, tick: int, message: mido.Message) -> None:
        while self._changes and self._changes[0][0] <= tick:
            self._append(*self._changes.popleft())
        self._append(tick, message)

    def _append(self, tick: int, message: mido.Message) -> None:
        self._track.write(bytes(encode_variable_int(tick - self._written_tick) + message.bytes()))
        self._written_tick = tick
