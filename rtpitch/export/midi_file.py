"""A standard MIDI file, each note on a channel of its own so that it can bend alone."""

import heapq
import shutil
import struct
import tempfile
from itertools import count
from typing import BinaryIO

import mido
from mido.midifiles.meta import encode_variable_int

from rtpitch.export.midi import bend_for, key_for, registered_parameter, velocity_for
from rtpitch.export.writers import NoteWriter
from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

_CHANNELS = [channel for channel in range(16) if channel != 9]  # General MIDI's 10th is drums
_MIN_BEND_CENTS = 3
_TICKS_PER_BEAT = 500  # at 120 beats a minute, a tick is a millisecond


class MidiFile(NoteWriter):
    """The track is spooled, since mido's own files are built whole in memory."""

    def __init__(self, file: BinaryIO, system: TuningSystem) -> None:
        super().__init__()
        self._file = file
        self._system = system
        self._track = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 - `finish` closes it
        self._events: list[tuple[int, int, mido.Message]] = []
        # General MIDI's default range, unless a distant A4 would use up most of it.
        self._bend_semitones = 2 if abs(to_midi(system.a4) - 69) < 0.5 else 5
        self._order = count()
        self._tick = 0
        self._free_at = dict.fromkeys(_CHANNELS, 0.0)
        self._schedule(0, mido.MetaMessage("set_tempo", tempo=500_000))
        for channel in _CHANNELS:
            for message in registered_parameter(channel, 0, self._bend_semitones):
                self._schedule(0, message)

    def _schedule(self, time_s: float, message: mido.Message) -> None:
        heapq.heappush(self._events, (round(1000 * time_s), next(self._order), message))

    def _spool(self, until_s: float) -> None:
        while self._events and self._events[0][0] <= 1000 * until_s:
            tick, _, message = heapq.heappop(self._events)
            self._track.write(bytes(encode_variable_int(tick - self._tick) + message.bytes()))
            self._tick = tick

    def write(self, note: Note) -> None:
        self._spool(note.start)
        channel = min(_CHANNELS, key=self._free_at.__getitem__)  # the one silent for longest
        self._free_at[channel] = note.end
        key = key_for(note.hz, self._system)
        last = None
        for time_s, hz in zip(note.times.tolist(), note.curve_hz.tolist(), strict=True):
            bend = bend_for(hz, key, self._bend_semitones)
            if last is None or abs(bend - last) >= _MIN_BEND_CENTS * 81.92 / self._bend_semitones:
                self._schedule(
                    time_s, mido.Message("pitchwheel", channel=channel, pitch=(last := bend))
                )
        self._schedule(
            note.start,
            mido.Message(
                "note_on", channel=channel, note=key, velocity=velocity_for(note.level_db)
            ),
        )
        self._schedule(note.end, mido.Message("note_off", channel=channel, note=key))

    def finish(self) -> None:
        super().finish()
        self._schedule(max(self._free_at.values()), mido.MetaMessage("end_of_track"))
        self._spool(float("inf"))
        with self._track as track:
            self._file.write(
                struct.pack(">4sI3H4sI", b"MThd", 6, 0, 1, _TICKS_PER_BEAT, b"MTrk", track.tell())
            )
            track.seek(0)
            shutil.copyfileobj(track, self._file)
