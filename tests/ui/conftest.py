import pytest

from rtpitch.errors import DeviceError
from rtpitch.live.sinks import Sinks
from rtpitch.storage.preferences import Preferences, Store
from tests.feed import Feed


@pytest.fixture
def session(qapp, monkeypatch):
    """With no sound device, so that these tests neither hear nor disturb the room."""
    from rtpitch.app.session import Session

    def no_portaudio():
        raise DeviceError("No PortAudio here.")

    monkeypatch.setattr("rtpitch.audio.devices.portaudio.portaudio", no_portaudio)
    return Session(Store(print), Preferences(), Sinks())


@pytest.fixture
def window(qtbot, session):
    from rtpitch.ui.window import Window

    window = Window(session)
    qtbot.addWidget(window)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    return window


@pytest.fixture
def feed(session, window, monkeypatch):
    for patience in "_STALL_S", "_FIRST_STALL_S":
        monkeypatch.setattr(f"rtpitch.live.worker.{patience}", 99)
    source = Feed()
    session.start(lambda: source)
    return source
