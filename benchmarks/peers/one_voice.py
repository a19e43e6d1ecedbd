"""Runs SwiftF0, in its own environment: THREADS OUT.npz FILE...

Saves each file's pitches, with 0 where it is unvoiced, its notes, and the CPU seconds taken.
"""

import sys
import time

import numpy as np
import swift_f0

if __name__ == "__main__":
    threads, out, *files = sys.argv[1:]
    detector = swift_f0.SwiftF0(int(threads) or None)  # 0 is as it ships
    detector.detect_file(files[0])
    saved = {}
    cpu_s = []
    for i, file in enumerate(files):
        began = time.process_time()
        found = detector.detect_file(file)
        cpu_s.append(time.process_time() - began)
        saved[f"times{i}"] = found.timestamps
        saved[f"hz{i}"] = found.pitch_hz * (found.confidence >= 0.5)
        notes = [(note.start, note.end, note.pitch_hz) for note in swift_f0.segment_notes(found)]
        saved[f"notes{i}"] = np.reshape(notes, (-1, 3))
    np.savez(out, cpu_s=cpu_s, **saved)
