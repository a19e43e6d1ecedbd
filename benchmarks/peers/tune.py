"""Runs pYIN and aubio's YIN, in the peers' environment: SECONDS OUT.npz FILE...

Saves each one's pitches and the times by which they had heard enough to give them.
"""

import sys

import aubio
import librosa
import numpy as np

WINDOW = 4096
HOP = 1024

if __name__ == "__main__":
    seconds, out, *files = sys.argv[1:]
    saved = {}
    for i, file in enumerate(files):
        sound, rate = librosa.load(file, sr=None, duration=float(seconds))
        hz = librosa.pyin(
            sound, fmin=27, fmax=1500, sr=rate, frame_length=WINDOW, hop_length=HOP, center=False
        )[0]
        saved[f"pYIN{i}"] = (WINDOW + HOP * np.arange(len(hz))) / rate, hz
        follow = aubio.pitch("yinfast", WINDOW, HOP, rate)
        follow.set_silence(-90)
        hz = [
            follow(block)[0] or np.nan
            for block in sound[: len(sound) // HOP * HOP].reshape(-1, HOP)
        ]
        saved[f"aubio{i}"] = HOP * np.arange(1, len(hz) + 1) / rate, hz
    np.savez(out, **saved)
