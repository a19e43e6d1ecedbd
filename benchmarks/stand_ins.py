"""What each hand-written stand-in for a library saves. One that saves little should go."""

import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.fft
import soundfile

import rtpitch
from benchmarks.harness import peer_python, run_peer, table
from benchmarks.scoring import files
from rtpitch.kernels import fft
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.frontend.spectra import SHORT_FFT
from rtpitch.tracking.grid import FFT

_BATCH = 100  # frames: a second of a file


def _seconds(work: Callable[[], object], times: int = 20) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=times, repeat=7)) / times


@uncached_kernel
def _transforms(wide: fft.Fft, narrow: fft.Fft, frames: int) -> None:
    for _ in range(frames):
        fft.transform(wide)
        fft.transform(narrow)


def _fft_s(frames: int) -> tuple[float, float]:
    """A frame's three real transforms, by ours and by scipy's, when they come this many at once."""
    plans = fft.make_fft(FFT), fft.make_fft(SHORT_FFT)
    wide = np.ones((frames, 2, FFT), np.float32)
    narrow = np.ones((frames, SHORT_FFT), np.float32)
    ours = _seconds(lambda: _transforms(*plans, _BATCH)) / _BATCH  # it never leaves the kernel
    return ours, _seconds(lambda: (scipy.fft.rfft(wide), scipy.fft.rfft(narrow))) / frames


def _training_step_s() -> tuple[float, float]:
    from training.learning import fit, model

    rng = np.random.default_rng(0)
    layers = model.initial(rng)
    shape = fit.RUN, fit.STREAMS * CANDIDATES
    features = rng.integers(-127, 128, (*shape, FEATURES), np.int8)
    midi = rng.uniform(30, 90, shape).astype(np.float32)
    link = rng.integers(CANDIDATES, size=shape, dtype=np.int8)
    scale = np.full(FEATURES, 0.01, np.float32)
    run = model.Run(fit.RUN, fit.STREAMS, 0 * scale, scale)
    ours = _seconds(lambda: run.backward(layers, run.forward(layers, features, midi, link)), 3)
    subprocess.run([peer_python(), "-m", "pip", "install", "--quiet", "torch"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(stored := Path(folder, "layers.npz"), **layers)
        theirs = run_peer("train_step.py", f"{fit.RUN},{fit.STREAMS}", [stored])[0]
        return ours, float(theirs["cpu_s"])


def stand_ins(recordings: Path) -> None:
    """Our FFT and backward pass, beside what a library would take."""
    quartet = files(recordings, "quartet")[0]
    frame_s = _seconds(lambda: rtpitch.analyze(quartet), 1) / soundfile.info(quartet).duration / 100
    rows = []
    for name, (ours, theirs) in {
        "a frame's FFTs in a file: scipy.fft": _fft_s(_BATCH),
        "a frame's FFTs, one frame at a time: scipy.fft": _fft_s(1),
    }.items():
        saved = (theirs - ours) / frame_s
        rows.append([name, f"{1e6 * ours:.1f} µs", f"{theirs / ours:.1f}", f"{saved:.0%}"])
    ours, theirs = _training_step_s()
    rows.append(["a training step: PyTorch", f"{1e3 * ours:.0f} ms", f"{theirs / ours:.1f}", ""])
    table(["", "ours", "theirs, times ours", "share of a frame's time that it saves"], rows)


BENCHMARKS = [stand_ins]
