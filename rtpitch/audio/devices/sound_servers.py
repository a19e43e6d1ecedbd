"""Support for PulseAudio and PipeWire, whose true channel counts PortAudio cannot see.

It sees them only as ALSA devices with any number of channels.

A server invents the channels that the real card lacks, by mixing those that it has, and leaves out
those that have no place in a surround layout. So it is asked how many there are, and not to mix.
"""

import json
import os
import subprocess

from rtpitch.audio.devices.inputs import Device

NO_REMIXING = {
    "PIPEWIRE_PROPS": "{ stream.dont-remix = true }",
    "PULSE_PROP": "stream.dont-remix=true",  # for PipeWire standing in for PulseAudio
}
SURROUND_CHANNELS = 8  # what to open when the server does not say
_PULSE_CHANNELS = 32  # what ALSA's plug-in for PulseAudio claims; PipeWire's claims more
_TIMEOUT_S = 2


def is_sound_server(device: Device) -> bool:
    return device.name in ("default", "pulse", "pipewire")


def real_channels(device: Device) -> int | None:
    """How many channels the server's default input has, if its own tools are there to say."""
    try:
        if device.channels == _PULSE_CHANNELS:
            return _ask_pulseaudio()
        if device.channels > _PULSE_CHANNELS:
            return _ask_pipewire()
    except (OSError, subprocess.SubprocessError, ValueError, LookupError, TypeError):
        pass
    return None


def _output_of(*command: str) -> bytes:
    return subprocess.check_output(
        command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=_TIMEOUT_S
    )


def _ask_pulseaudio() -> int | None:
    """Ask PulseAudio for its input's channel count, and return it if it is 1 or 2, else None.

    More channels are safe to open only in the whole surround layout.
    """
    source = os.environ.get("PULSE_SOURCE") or "@DEFAULT_SOURCE@"
    channels = _output_of("pactl", "get-source-volume", source).count(b"%")  # one for each
    return channels if channels in (1, 2) else None


def _ask_pipewire() -> int | None:
    if "PIPEWIRE_NODE" in os.environ:  # then the input is not the default one
        return None
    objects = json.loads(_output_of("pw-dump", "--no-colors"))
    defaults = {entry["key"]: entry["value"] for o in objects for entry in o.get("metadata") or ()}
    name = defaults["default.audio.source"]["name"]
    properties = {o["id"]: (o.get("info") or {}).get("props") or {} for o in objects}
    nodes = [number for number, own in properties.items() if own.get("node.name") == name]
    ports = [own for own in properties.values() if own.get("node.id") == nodes[0]]
    return sum(port.get("port.direction") == "out" for port in ports) or None
