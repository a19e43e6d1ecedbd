"""Run by scripts/pictures: the real program, listening to a real sound server."""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack

import numpy as np
import soundfile
from PIL import ImageGrab

from rtpitch.audio.playback.demo import synthesise
from tests import rig
from tests.signals import RATE, hz, string


def photograph(name, server, env, arguments, sound, after_s, size):
    with rig.start(*arguments, env=env) as program, ExitStack() as ending:
        ending.callback(program.terminate)

        def xdotool(*command):
            return subprocess.check_output(
                ["xdotool", *map(str, command)], env=os.environ | env, text=True
            )

        window = xdotool("search", "--sync", "--onlyvisible", "--name", "rtpitch").split()[-1]
        xdotool("windowmove", window, 0, 0, "windowsize", window, *size, "mousemove", 1400, 990)
        if sound:
            rig.wait_until(
                lambda: server.run("pactl", "list", "short", "source-outputs").stdout, 90
            )
            server.play(sound)
        time.sleep(after_s)
        ImageGrab.grab((0, 0, *size), xdisplay=env["DISPLAY"]).save(
            rig.ROOT / f"assets/{name}.png", optimize=True
        )


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        rig.display() as display,
    ):
        env = server.env | display | {"RTPITCH_CONFIG_DIR": folder}
        soundfile.write(piece := f"{folder}/chorale.flac", synthesise(RATE), RATE)
        peg = [string(hz(40 + off), 2) for off in (-0.3, -0.15, -0.062, -0.062)]
        soundfile.write(plucks := f"{folder}/plucks.flac", np.concatenate(peg), RATE)
        photograph("live", server, env, ["live"], piece, 10.2, (1200, 740))
        photograph("player", server, env, ["play", piece], None, 5.2, (1100, 680))
        photograph(
            "tuner", server, env, ["tune", "--instrument", "guitar"], plucks, 7.3, (900, 560)
        )
