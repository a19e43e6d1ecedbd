"""Frames as OSC messages over UDP."""

from socket import AF_INET, AF_INET6

from pythonosc.udp_client import SimpleUDPClient

from rtpitch.errors import DeviceError
from rtpitch.live.outlet import Outlet
from rtpitch.live.worker import AudioBlock


class Osc(Outlet):
    def __init__(self, host: str, port: int) -> None:
        try:
            # A name such as localhost may stand for both; most OSC receivers listen on IPv4.
            self._client = SimpleUDPClient(host, port, family=AF_INET6 if ":" in host else AF_INET)
        except (OSError, UnicodeError) as error:
            raise DeviceError(f"Cannot send OSC to {host}: {error}.") from error
        self._unsent = 0
        super().__init__("OSC", backlog=100)

    @property
    def dropped(self) -> int:
        return super().dropped + self._unsent

    def _handle(self, blocks: list[AudioBlock]) -> None:
        for frame in (frame for block in blocks for frame in block.frames):
            values = [value for pitch in frame.pitches for value in (pitch.hz, pitch.confidence)]
            try:
                self._client.send_message("/rtpitch/frame", [frame.time, *values])
            except OSError:  # the network is down, or its buffer full
                self._unsent += 1

    def _finish(self) -> None:
        self._client.close()
