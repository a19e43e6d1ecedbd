"""A private PipeWire as ALSA's default. It has one pretend card, which hears what it plays."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.rig import ROOT, need, wait_until

# Debian 12 cannot install PipeWire's ALSA plug-in beside PulseAudio, so scripts/test unpacks it.
PLUGIN_ROOTS = ROOT / "build/pipewire-alsa", Path("/")
CARD = """context.objects = [{{ factory = adapter args = {{
    factory.name = support.null-audio-sink node.name = card media.class = Audio/Sink
    audio.position = "{layout}"
}} }}]"""
# WirePlumber is to leave this machine's real devices alone. 0.4 reads Lua, and 0.5 the last file.
NO_HARDWARE = {
    "bluetooth.lua.d/90-enable-all.lua": "",
    "main.lua.d/89-no-hardware.lua": "".join(
        f"{kind}_monitor.enable = function() end\n" for kind in ("alsa", "v4l2", "libcamera")
    ),
    "wireplumber.conf.d/no-hardware.conf": "wireplumber.profiles = { main = { "
    "hardware.audio = disabled hardware.bluetooth = disabled hardware.video-capture = disabled } }",
}


def _plugin():
    pattern = "usr/lib/*/alsa-lib/libasound_module_pcm_pipewire.so"
    found = [path for root in PLUGIN_ROOTS for path in root.glob(pattern)]
    assert found, "PipeWire's ALSA plug-in is missing: scripts/test fetches it"
    return found[0]


class PipeWire:
    def __init__(self, folder, layout):
        self.layout = layout
        self.process = None
        files = {f"wireplumber/{name}": text for name, text in NO_HARDWARE.items()} | {
            "pipewire/pipewire.conf.d/card.conf": CARD.format(layout=layout),
            "asound.conf": f'pcm_type.pipewire.lib "{_plugin()}"\npcm.!default.type pipewire\n',
        }
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        self.env = dict.fromkeys(
            ["XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"], str(folder)
        )
        self.env["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={folder}/bus"
        self.env["ALSA_CONFIG_PATH"] = str(folder / "asound.conf")

    def start(self, program, *arguments):
        return subprocess.Popen(
            [need(program), *arguments],
            env=os.environ | self.env,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def play(self, path):
        return self.start("pw-play", f"--channel-map={self.layout}", path)

    def has_default_input(self):
        dump = subprocess.run([need("pw-dump")], env=os.environ | self.env, capture_output=True)
        return b'"default.audio.source"' in dump.stdout and b'"monitor_' in dump.stdout


@contextmanager
def pipewire(layout):
    """`layout` names the card's channels, such as "FL,FR"."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = PipeWire(folder, layout)

        def launch(*command):
            process = stack.enter_context(server.start(*command))
            stack.callback(process.kill)
            return process

        launch("dbus-daemon", "--session", f"--address=unix:path={folder}/bus")
        wait_until((folder / "bus").exists)
        server.process = launch("pipewire")
        wait_until((folder / "pipewire-0").exists)
        launch("wireplumber")
        wait_until(server.has_default_input)
        yield server
