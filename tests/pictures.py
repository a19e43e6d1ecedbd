"""Run by scripts/pictures: the real program, listening to a real sound server.

To make only some: python -m tests.pictures live tuner
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import numpy as np
import soundfile
from PIL import ImageGrab

from rtpitch.audio.playback.demo import synthesise
from tests import rig
from tests.signals import RATE, hz, string
from tests.tuner.pianos import struck

# Keys, and their cents from equal temperament.
STRIKES = {
    28: -17,
    33: -6,
    40: -9,
    45: -3,
    52: 2,
    57: -2,
    64: -5,
    76: 3,
    81: 9,
    88: 6,
    69: 0,
    60: -6,
}


def photograph(name, server, env, arguments, sound, after_s, size, key=None):
    with rig.start(*arguments, env=env) as program, ExitStack() as ending:
        ending.callback(program.terminate)

        def xdotool(*command):
            return subprocess.check_output(
                ["xdotool", *map(str, command)], env=os.environ | env, text=True
            )

        window = xdotool("search", "--sync", "--onlyvisible", "--name", "rtpitch").split()[-1]
        xdotool("windowmove", window, 0, 0, "windowsize", window, *size, "mousemove", 1400, 990)
        if key:
            xdotool("windowfocus", "--sync", window, "key", key)
        if sound:
            rig.wait_until(server.listeners, 90)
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
        soundfile.write(piece := f"{folder}/chorale.flac", synthesise(RATE), RATE)
        in_tune = [string(hz(key), 2) for key in (45, 50)]
        peg = [string(hz(40 + off), 2) for off in (-0.15, -0.062, -0.062)]
        soundfile.write(plucks := f"{folder}/plucks.flac", np.concatenate(in_tune + peg), RATE)
        strikes = np.concatenate(
            [struck(key, cents, seconds=1.2) for key, cents in STRIKES.items()]
        )
        soundfile.write(keys := f"{folder}/keys.flac", strikes, RATE)
        pictures = {
            "live": (["live"], piece, 9.9, (1200, 700), "3"),
            "transport": (["live"], piece, 4.6, (1200, 640), "4"),
            "player": (["play", piece], None, 5.2, (1100, 680)),
            "part": (["demo", "--along", "--mute"], None, 15.9, (1200, 680)),
            "tuner": (["tune", "--instrument", "guitar"], plucks, 9.5, (900, 560)),
            "piano": (
                ["tune", "--piano", "Upright", "--curve", "lock"],
                keys,
                len(strikes) / RATE,
                (1000, 640),
            ),
        }
        for name in sys.argv[1:] or pictures:
            settings = {"RTPITCH_CONFIG_DIR": f"{folder}/{name}"}
            photograph(name, server, server.env | display | settings, *pictures[name])
