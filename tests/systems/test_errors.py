"""An unexpected error leaves its traceback in a file that the message names."""

import threading

import pytest

from rtpitch import TrackerSettings
from rtpitch.cli import devices
from rtpitch.errors import explain
from rtpitch.live.worker import Worker
from tests import rig

FAILING_SLOT = """
import sys
from PyQt6.QtCore import QTimer
from rtpitch.cli.arguments import parse
from rtpitch.cli.windowed import run_window

def broken_part(calls=[]):
    calls.append(1)
    if len(calls) < 5:
        1 / 0
    sys.window.close()

def begin(window):
    sys.window = window
    QTimer(window, interval=1, timeout=broken_part).start()

sys.exit(run_window(parse(["demo"]), begin))
"""


def broken_part(*_):
    return 1 / 0


def assert_logged(message, settings_folder):
    log = settings_folder / "errors.log"
    assert f"ZeroDivisionError: division by zero). The details are in {log}." in message
    assert log.read_text().count("in broken_part") == 1


def test_in_the_worker(settings_folder):
    worker = Worker(broken_part, print, settings=TrackerSettings())
    worker.start()
    worker.join()
    assert_logged(worker.status.problem, settings_folder)


def test_in_a_command(cli, monkeypatch, settings_folder):
    monkeypatch.setattr(devices, "devices", broken_part)
    code, _, err = cli("devices")
    assert code == 1 and err.count("\n") == 1
    assert_logged(err, settings_folder)


def test_in_a_thread_that_catches_nothing(cli, monkeypatch, settings_folder):
    def command(_):
        (thread := threading.Thread(target=broken_part)).start()
        thread.join()
        return 0

    monkeypatch.setattr(devices, "devices", command)
    assert_logged(cli("devices")[2], settings_folder)


def test_in_a_qt_slot_where_the_window_carries_on(settings_folder):
    result = rig.python(FAILING_SLOT, env={"QT_QPA_PLATFORM": "offscreen"})
    assert result.returncode == 1 and result.stderr.count("internal error") == 1
    assert_logged(result.stderr, settings_folder)


def test_with_nowhere_to_log_the_traceback_goes_to_standard_error(settings_folder, capsys):
    settings_folder.touch()
    with pytest.raises(ZeroDivisionError) as raised:
        broken_part()
    assert "standard error" in explain(raised.value) and "broken_part" in capsys.readouterr().err


def test_the_log_does_not_grow_for_ever(settings_folder):
    for number in range(40):
        explain(ValueError(str(number) * 100_000))
    assert sum(path.stat().st_size for path in settings_folder.iterdir()) < 2_600_000
