"""Runs Basic Pitch, in its own environment: THREADS OUT.npz FILE...

Saves each file's note and contour maps and its notes, and the CPU seconds that the maps took.
"""

import sys
import time

import numpy as np
import onnxruntime
from basic_pitch import ICASSP_2022_MODEL_PATH, inference, note_creation

if __name__ == "__main__":
    threads, out, *files = sys.argv[1:]
    model = inference.Model(ICASSP_2022_MODEL_PATH)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = int(threads)  # 0 is as it ships
    model.model = onnxruntime.InferenceSession(str(ICASSP_2022_MODEL_PATH), options)
    inference.run_inference(files[0], model)  # librosa compiles on first use
    saved = {}
    cpu_s = []
    for i, file in enumerate(files):
        began = time.process_time()
        maps = inference.run_inference(file, model)
        cpu_s.append(time.process_time() - began)
        times = note_creation.model_frames_to_time(len(maps["note"]))
        saved |= {f"note{i}": maps["note"], f"contour{i}": maps["contour"], f"times{i}": times}
        events = note_creation.model_output_to_notes(maps, 0.5, 0.3, min_note_len=11)[1]
        saved[f"events{i}"] = np.array([event[:3] for event in events]).reshape(-1, 3)
    np.savez(out, cpu_s=cpu_s, **saved)
