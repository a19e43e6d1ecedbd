"""Each system's branch, whichever system this is."""

import ctypes
import errno
import io
import os
import socket
import sys
import threading
from unittest import mock

import pytest

from rtpitch import Frame, TuningSystem, platforms
from rtpitch.audio.devices.portaudio import all_inputs
from rtpitch.cli import devices
from rtpitch.live import midi_ports
from rtpitch.live.osc import Osc
from rtpitch.live.worker import AudioBlock
from tests.systems.stand_ins import PortAudio


@pytest.fixture
def pretend(monkeypatch):
    return lambda name: monkeypatch.setattr(platforms, "system", lambda: name)


@pytest.fixture
def windows(pretend, monkeypatch):
    """Returns what stands in for its system libraries."""
    pretend("win32")
    monkeypatch.setattr(ctypes, "windll", mock.Mock(), raising=False)
    return ctypes.windll


@pytest.mark.parametrize(("system", "api"), [("darwin", "MACOSX_CORE"), ("win32", "WINDOWS_MM")])
def test_live_midi_starts_with_the_one_api_that_is_compiled_in(pretend, monkeypatch, system, api):
    rtmidi = pytest.importorskip("rtmidi")
    pretend(system)
    monkeypatch.setattr(rtmidi, "get_compiled_api", lambda: [getattr(rtmidi, f"API_{api}")])
    for kind in "MidiIn", "MidiOut":
        monkeypatch.setattr(rtmidi, kind, mock.Mock())
        getattr(rtmidi, kind)().get_ports.return_value = ["Synth"]
        getattr(rtmidi, kind)().get_current_api.return_value = getattr(rtmidi, f"API_{api}")
    assert midi_ports.port_names() == ["Synth"]
    midi_ports.open_port("synth").close()
    rtmidi.MidiOut().open_port.assert_called_once_with(0)


def test_windows_starts_com_in_the_thread_that_uses_portaudio(windows, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", PortAudio())
    threads = []
    windows.ole32.CoInitialize.side_effect = lambda _: threads.append(threading.current_thread())
    (thread := threading.Thread(target=all_inputs)).start()
    thread.join()
    assert threads == [thread]


def test_a_hung_listing_is_waited_for_in_short_spells_that_ctrl_c_can_come_between(monkeypatch):
    answered, timeouts = threading.Event(), []

    def wait(_, timeout):
        timeouts.append(timeout)
        if len(timeouts) == 3:
            answered.set()

    monkeypatch.setattr(devices, "all_inputs", lambda: answered.wait(10) and ["found"])
    monkeypatch.setattr(devices, "wait", wait)
    assert devices.list_inputs() == ["found"] and max(timeouts) < 0.5


@pytest.mark.parametrize(("system", "expected"), [("win32", 0), ("linux", 1)])
def test_einval_is_a_closed_pipe_on_windows_alone(cli, pretend, monkeypatch, system, expected):
    pretend(system)
    failing = mock.Mock(side_effect=OSError(errno.EINVAL, "Invalid argument"))
    monkeypatch.setattr(os, "dup2", lambda *_: None)
    monkeypatch.setattr(devices, "devices", failing)
    assert cli("devices")[0] == expected
    monkeypatch.setattr(os, "write", failing)
    code = cli("demo", "--headless", "--mute")[0]
    monkeypatch.undo()
    assert code == expected


def test_redirected_output_is_utf_8_with_plain_newlines_on_windows(windows, monkeypatch):
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n"))
    platforms.prepare_standard_streams()
    print("Ré♯ 音", flush=True)
    assert sys.stdout.buffer.getvalue() == "Ré♯ 音\n".encode()


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("errors", ["strict", "surrogateescape"])
def test_devices_are_listed_on_a_terminal_that_lacks_their_letters(
    cli, pretend, monkeypatch, system, errors
):
    pretend(system)
    monkeypatch.setitem(sys.modules, "sounddevice", machine := PortAudio())
    machine.inputs = [("Micro intégré 音", "Core Audio")]
    terminal = io.TextIOWrapper(io.BytesIO(), "latin-1", errors)
    terminal.isatty = lambda: True
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        assert cli("devices")[0] == 0
    assert "Micro intégré \\u97f3" in terminal.buffer.getvalue().decode("latin-1")


def test_a_path_to_another_machine_is_known_by_its_text():
    remote = ["//host/share/a.wav", r"\\host\share", r"/\host/a", r"\\?\UNC\host\a", r"\??\UNC\h"]
    local = ["/home/a.wav", "a//b.wav", r"C:\a.wav", r"\\?\C:\a.wav", "../a.wav"]
    assert list(filter(platforms.is_network_path, remote + local)) == remote


@pytest.mark.parametrize("accepted", [0, 1])
def test_a_windows_console_is_redrawn_only_if_it_takes_escape_codes(windows, monkeypatch, accepted):
    monkeypatch.setattr(sys, "stdout", mock.Mock())
    monkeypatch.delenv("TERM", raising=False)
    windows.kernel32.GetStdHandle.return_value = 7
    windows.kernel32.SetConsoleMode.return_value = accepted
    assert platforms.can_redraw_terminal() == accepted
    assert windows.kernel32.SetConsoleMode.call_args.args[1] & 4


@pytest.mark.parametrize(
    ("system", "variables", "why"),
    [
        ("linux", {}, "There is no display"),
        ("linux", {"QT_QPA_PLATFORM": "offscreen"}, ""),
        ("linux", {"WAYLAND_DISPLAY": "gone"}, "The display gone cannot be opened"),
        ("darwin", {}, ""),
        ("darwin", {"SSH_CONNECTION": "yes"}, "There is no display over SSH"),
        ("win32", {}, ""),
    ],
)
def test_whether_there_is_a_display(pretend, system, variables, why):
    pretend(system)
    with mock.patch.dict(os.environ, variables, clear=True):
        assert platforms.why_no_display() == why


def test_the_osc_host_is_looked_up_once_and_sent_to_by_number(monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(30)
        found = socket.getaddrinfo(*receiver.getsockname(), type=socket.SOCK_DGRAM)
        monkeypatch.setattr(socket, "getaddrinfo", look_up := mock.Mock(return_value=found))
        sink = Osc("localhost", receiver.getsockname()[1], TuningSystem())
        sink.put(AudioBlock(48_000, 0, None, [Frame(0.5, (), None, None, None)] * 3))
        sink.close()
        assert all(receiver.recv(99).startswith(b"/rtpitch/frame") for _ in range(3))
        assert look_up.call_count == 1 and sink._address == receiver.getsockname()
