"""Sends frames, and optionally notes, as OSC messages over UDP."""

import socket

from pythonosc.osc_message_builder import build_msg

from rtpitch.errors import DeviceError
from rtpitch.export.midi import velocity_for
from rtpitch.live.notes.causal import CausalNotes, HeldNote
from rtpitch.live.sinks import NoteSink
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame


class Osc(NoteSink):
    """The sink that sends each frame over OSC, and with `notes` each note-on and note-off too.

    The host's name is looked up only once, since for a name ending in .local that can take seconds.
    """

    def __init__(self, host: str, port: int, system: TuningSystem, *, notes: bool = False) -> None:
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            # A name such as localhost may stand for both; most OSC receivers listen on IPv4.
            family, _, _, _, address = max(found, key=lambda entry: entry[0] == socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise DeviceError(f"Cannot send OSC to {host}: {error}.") from error
        self._address = address
        self._socket.setblocking(False)
        self._unsent = 0
        self._sends_notes = notes
        self._decoder = CausalNotes()
        self._held: dict[int, HeldNote] = {}
        self._time_s = 0.0
        self.retune(system)
        super().__init__("OSC")

    @property
    def dropped(self) -> int:
        return super().dropped + self._unsent

    def retune(self, system: TuningSystem) -> None:
        self._decoder.a4_hz = system.a4

    def _play(self, frame: Frame) -> None:
        self._time_s = frame.time
        values = [value for pitch in frame.pitches for value in (pitch.hz, pitch.confidence)]
        self._send("/rtpitch/frame", *values)
        if self._sends_notes:
            self._hold(self._decoder.add(frame))

    def _end_notes(self) -> None:
        self._decoder.end_all()
        self._hold([])

    def _hold(self, notes: list[HeldNote]) -> None:
        """Send the note-offs and note-ons that leave exactly these notes sounding."""
        before = self._held
        self._held = {note.number: note for note in notes}
        for number, note in before.items():
            if number not in self._held:
                self._send("/rtpitch/note_off", number, note.key)
        for number, note in self._held.items():
            if number not in before:
                velocity = velocity_for(note.attack_db)
                self._send("/rtpitch/note_on", number, note.key, note.pitch.hz, velocity)

    def _send(self, path: str, *values: float) -> None:
        try:
            self._socket.sendto(build_msg(path, [self._time_s, *values]).dgram, self._address)
        except OSError:  # the network is down, or its buffer full
            self._unsent += 1

    def _finish(self) -> None:
        self._end_notes()
        self._socket.close()
