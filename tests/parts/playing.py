"""Writes parts as other programs do, and plays along with the real window."""

import json
import sys
import time
from contextlib import contextmanager

import mido
import numpy as np

from tests import rig

TICKS = 480


def track(notes, *events, channel=0):
    """`notes` are a start, an end and a key, and `events` a time and a message, in crotchets."""
    timed = list(events)
    for start, end, key, *own in notes:
        on = {"note": key, "channel": own[0] if own else channel}
        timed += [(start, mido.Message("note_on", **on))]
        timed += [(end - 1e-9, mido.Message("note_on", velocity=0, **on))]
    messages, last = mido.MidiTrack(), 0
    for at, message in sorted(timed, key=lambda each: each[0]):
        messages.append(message.copy(time=round(at * TICKS) - last))
        last = round(at * TICKS)
    return messages


def write_midi(path, *tracks, **options):
    """With no tempo given, a crotchet is half a second."""
    mido.MidiFile(ticks_per_beat=TICKS, tracks=list(tracks), **options).save(path)
    return path


def melody(keys, crotchets=1):
    return [(i * crotchets, (i + 1) * crotchets, key) for i, key in enumerate(keys)]


@contextmanager
def practising(env, *arguments, **options):
    """The real window. Yields its process, and a function that waits for the next run's report."""
    program = [sys.executable, "-m", "tests.parts.watch_part", json.dumps(options)]
    with rig.start(*arguments, env=env, program=program, cwd=rig.ROOT) as process:
        try:
            yield process, lambda: json.loads(process.stdout.readline() or process.stderr.read())
        finally:
            process.terminate()


def come_in(server, heard, file):
    """Play a file into the microphone, half a second after the loudspeaker's fourth click."""

    def fourth_click():
        time.sleep(0.05)
        sound, origin = heard()
        loud = np.flatnonzero(np.abs(sound) > 0.03) / 48_000
        clicks = loud[np.diff(loud, prepend=-1) > 0.1]
        return len(clicks) >= 4 and origin + clicks[3]

    time.sleep(max(rig.wait_until(fourth_click, 90) + 0.5 - time.monotonic(), 0))
    return server.play(file)
