"""Runs Melodia (Salamon and Gómez, 2012) from Essentia, in its own environment: _ OUT.npz FILE...

Saves each file's pitches, with 0 where it is unvoiced. The settings are Essentia's own.
"""

import sys

import essentia.standard
import numpy as np

RATE = 44_100
HOP = 128

if __name__ == "__main__":
    _, out, *files = sys.argv[1:]
    saved = {}
    for i, file in enumerate(files):
        sound = essentia.standard.EqloudLoader(filename=file, sampleRate=RATE)()
        hz, _ = essentia.standard.PredominantPitchMelodia(frameSize=2048, hopSize=HOP)(sound)
        saved[f"times{i}"] = np.arange(len(hz)) * HOP / RATE
        saved[f"hz{i}"] = hz
    np.savez(out, **saved)
