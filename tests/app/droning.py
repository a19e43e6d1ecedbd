"""Run with a sound file: sounds the drone, plays the file over it, and prints the notes heard."""

import json
import subprocess
import sys

from rtpitch.app.session import Session
from rtpitch.live.sinks import Sinks
from rtpitch.storage.preferences import Preferences, Store
from tests.rig import wait_until


def listen_for(seconds):
    until_s = session.practice.end_s + seconds
    wait_until(lambda: session.hear() is None or session.practice.end_s > until_s, 60)


if __name__ == "__main__":
    session = Session(Store(print), Preferences(), Sinks())
    session.listen(None)
    listen_for(0.2)
    session.sound_drone(True)
    listen_for(2.5)
    level = session.worker.level.take_peak()
    began_s = session.practice.end_s
    subprocess.run(["paplay", "-d", "mic", "--latency-msec=300", sys.argv[1]], check=True)
    session.hear()
    listen_for(1)
    session.practice.digest()
    notes = session.practice.view_model.notes(0, 1e9)
    print(json.dumps([level, [(n.start - began_s, n.end - n.start, n.hz) for n in notes]]))
    for thread in session.close():
        thread.join(2)
