"""The application's state, with no Qt and no sound device."""

import pytest

from rtpitch.app.session import Session
from rtpitch.errors import DeviceError
from rtpitch.live.sinks import Sinks
from rtpitch.storage.preferences import Preferences, Store


@pytest.fixture
def session(monkeypatch):
    def no_portaudio():
        raise DeviceError("No PortAudio here.")

    monkeypatch.setattr("rtpitch.audio.devices.portaudio.portaudio", no_portaudio)
    for patience in "_STALL_S", "_FIRST_STALL_S":
        monkeypatch.setattr(f"rtpitch.live.worker.{patience}", 99)
    session = Session(Store(print), Preferences(), Sinks())
    yield session
    session.close()
