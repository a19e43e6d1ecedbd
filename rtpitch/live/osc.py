"""Frames as OSC messages over UDP."""

import socket

from pythonosc.osc_message_builder import build_msg

from rtpitch.errors import DeviceError
from rtpitch.live.sinks import Sink
from rtpitch.live.worker import AudioBlock


class Osc(Sink):
    """The host's name is looked up once: for a name ending in .local, that can take seconds."""

    low_latency = True

    def __init__(self, host: str, port: int) -> None:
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
        super().__init__("OSC", backlog=100)

    @property
    def dropped(self) -> int:
        return super().dropped + self._unsent

    def _handle(self, blocks: list[AudioBlock]) -> None:
        for frame in (frame for block in blocks for frame in block.frames):
            values = [value for pitch in frame.pitches for value in (pitch.hz, pitch.confidence)]
            message = build_msg("/rtpitch/frame", [frame.time, *values])
            try:
                self._socket.sendto(message.dgram, self._address)
            except OSError:  # the network is down, or its buffer full
                self._unsent += 1

    def _finish(self) -> None:
        self._socket.close()
