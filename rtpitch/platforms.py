"""All that differs between Linux, macOS and Windows, so that each branch can be tested on any."""

import codecs
import ctypes
import errno
import io
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

PREFERRED_HOST_APIS = ("Windows WASAPI", "Windows DirectSound", "MME", "Windows WDM-KS")
"""Windows offers each device through all of these. The first that has any inputs is listed."""

# What the driver is asked to hold while the callback waits its turn.
_INPUT_BUFFER_S = {
    "Core Audio": 0.01,  # this becomes the hardware's block, so more would arrive in bursts
    "MME": 0.09,  # it loses sound with less
    "Windows DirectSound": 0.09,
}
_USUAL_INPUT_BUFFER_S = 0.04
# With the usual buffer, ALSA hands over two blocks at a time: half the waking, and 5 ms more delay.
_LOW_LATENCY_INPUT_BUFFER_S = {"ALSA": 0.03}
_OUTPUT_BUFFER_S = {"MME": 0.12, "Windows DirectSound": 0.12}
_USUAL_OUTPUT_BUFFER_S = 0.08  # less runs dry under a sound server

_STD_OUTPUT_HANDLE = -11
_ENABLE_VIRTUAL_TERMINAL_PROCESSING = 4


def system() -> str:
    """The name of the operating system, as `sys.platform`. Tests replace this function."""
    return sys.platform


def _windows() -> Any:
    """Windows's system libraries, or None."""
    return getattr(ctypes, "windll", None) if system() == "win32" else None


def input_buffer_s(host_api: str, low_latency: bool) -> float:
    """The latency to ask of an input. `low_latency` shortens the delay, at a cost in CPU time."""
    sizes = _INPUT_BUFFER_S | _LOW_LATENCY_INPUT_BUFFER_S if low_latency else _INPUT_BUFFER_S
    return sizes.get(host_api, _USUAL_INPUT_BUFFER_S)


def output_buffer_s(host_api: str) -> float:
    """The latency to ask of an output."""
    return _OUTPUT_BUFFER_S.get(host_api, _USUAL_OUTPUT_BUFFER_S)


def prepare_audio_thread() -> None:
    """Start COM in this thread on Windows. WASAPI needs it, and PortAudio does so only once."""
    if windows := _windows():
        windows.ole32.CoInitialize(None)


def midi_backends() -> list[str]:
    """The names of mido's back ends to try, in order. A bare RtMidi takes the system's own API."""
    if system() == "linux":
        return ["mido.backends.rtmidi/LINUX_ALSA", "mido.backends.rtmidi/UNIX_JACK"]
    return ["mido.backends.rtmidi"]


def midi_requirement() -> str:
    """What to tell someone whose system has no MIDI, or no virtual ports."""
    return {
        "linux": "On Linux it needs ALSA's sequencer or a running JACK.",
        "win32": "Windows has no virtual ports: name a loopback port, such as loopMIDI's.",
    }.get(system(), "`rtpitch devices --midi` lists the ports.")


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed because its reader has gone, as `head` does."""
    return isinstance(error, BrokenPipeError) or (
        system() == "win32" and error.errno == errno.EINVAL and error.filename is None
    )


def prepare_standard_streams() -> None:
    """Let standard output and error take any text, such as a device's name in another script.

    A character that the encoding lacks is written as an escape. On Windows, redirected output
    becomes UTF-8 with plain newlines, as elsewhere; it would otherwise use a code page.
    """
    for stream in sys.stdout, sys.stderr:
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if system() == "win32" and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors, newline="\n")
        # In UTF-8, surrogateescape lacks nothing, and prints a file's name with its own bytes.
        is_utf_8 = codecs.lookup(stream.encoding).name == "utf-8"
        if not (is_utf_8 and stream.errors == "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


def is_network_path(path: str | os.PathLike[str]) -> bool:
    r"""Whether a path names another machine or a device, as //host/share and \\?\UNC\host do.

    Windows connects to the host as soon as such a path's existence is asked, so this looks only at
    the text. It answers alike on every system, since a stored path may come from any.
    """
    text = os.fspath(path).replace("\\", "/")
    is_local_drive = re.match(r"//[?.]/[A-Za-z]:/", text)  # the form for long paths
    return text.startswith(("//", "/??/")) and not is_local_drive


def can_redraw_terminal() -> bool:
    """Whether standard output takes ANSI's escape codes. A Windows console has to be told to."""
    if not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if windows := _windows():
        console = ctypes.c_void_p(windows.kernel32.GetStdHandle(_STD_OUTPUT_HANDLE))
        mode = ctypes.c_ulong()
        windows.kernel32.GetConsoleMode(console, ctypes.byref(mode))
        wanted = mode.value | _ENABLE_VIRTUAL_TERMINAL_PROCESSING
        return bool(windows.kernel32.SetConsoleMode(console, wanted))
    return True


def why_no_display() -> str:
    """The reason why no window can be opened, such as "There is no display"; or "" if one can."""
    qt_platform = os.environ.get("QT_QPA_PLATFORM", "")
    if qt_platform and not qt_platform.startswith(("xcb", "wayland")):  # such as offscreen
        return ""
    if system() in ("darwin", "win32"):
        return "There is no display over SSH" if os.environ.get("SSH_CONNECTION") else ""
    x11 = os.environ.get("DISPLAY")
    wayland = os.environ.get("WAYLAND_DISPLAY")
    if wayland and Path(os.environ.get("XDG_RUNTIME_DIR", ""), wayland).exists():
        return ""
    if x11 and _x_server_answers():
        return ""
    if x11 or wayland:
        return f"The display {x11 or wayland} cannot be opened"
    return "There is no display"


def _x_server_answers() -> bool:
    """Whether the X server accepts a connection.

    The connection is left open, since a server may reset itself when its last client leaves.
    """
    with suppress(OSError):
        xcb = ctypes.CDLL("libxcb.so.1")
        xcb.xcb_connect.restype = ctypes.c_void_p
        return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))
    return True  # starting Qt will name the library that is missing
