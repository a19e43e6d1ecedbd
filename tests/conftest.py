import os
import signal
import sys
import tempfile

import pytest

from tests import rig

# Windows open on a private X server, or where there can be none, on Qt's offscreen platform.
OFFSCREEN = sys.platform != "linux" or os.environ.get("QT_QPA_PLATFORM") == "offscreen"

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A shell starts background jobs with Ctrl-C ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):  # likewise under nohup
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        fixtures = set(getattr(item, "fixturenames", ()))
        if fixtures & {"server", "jack"} or ("display" in fixtures and not OFFSCREEN):
            item.add_marker(pytest.mark.devices)
        if OFFSCREEN and fixtures >= {"server", "display"}:
            item.add_marker(pytest.mark.skip("it drives the whole program on an X server"))
        if item.get_closest_marker("posix") and sys.platform == "win32":
            item.add_marker(pytest.mark.skip("it needs a POSIX system"))


@pytest.fixture(scope="session", autouse=True)
def compiled():
    import rtpitch

    rtpitch.prepare()


@pytest.fixture(autouse=True)
def settings_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RTPITCH_CONFIG_DIR", str(tmp_path / "config"))
    return tmp_path / "config"


@pytest.fixture(scope="session")
def display():
    """The variables with which a program opens its windows out of sight."""
    if OFFSCREEN:
        yield rig.offscreen()
    else:
        with rig.display() as env:
            yield env


@pytest.fixture(scope="session")
def qapp(display):
    from PyQt6.QtWidgets import QApplication

    from rtpitch.ui import theme

    os.environ.update(display)
    application = QApplication(["rtpitch"])
    theme.apply(application)
    yield application
    from PyQt6 import sip

    sip.delete(application)  # before its X server goes


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as folder, rig.SoundServer(folder) as sound_server:
        yield sound_server


@pytest.fixture(scope="session")
def jack():
    with rig.jack() as env:
        yield env


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process; returns its exit code, output and messages."""
    from rtpitch.cli import main
    from rtpitch.cli.messages import STOP_SIGNALS

    def run(*arguments):
        handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        for number, handler in handlers.items():
            signal.signal(number, handler)
        return code, *capfd.readouterr()

    return run
