"""Writes each frame's mass at each pitch (the transport plan's marginal) to a NumPy .npz file."""

import shutil
import zipfile
from typing import BinaryIO

import numpy as np

from rtpitch.export.writers import Writer
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import PITCH_HZ


class MarginalArchive(Writer):
    """Writes `time`, `pitch_hz` and `marginal`, which has a row for each time.

    An array's header holds its length, so the rows wait in scratch files until that is known.
    """

    def __init__(self, file: BinaryIO, times: BinaryIO, rows: BinaryIO) -> None:
        self._file = file
        self._times = times
        self._rows = rows
        self._count = 0

    def add_frames(self, frames: list[Frame]) -> None:
        self._times.write(np.array([frame.time for frame in frames], "<f8").tobytes())
        self._rows.write(np.array([frame.marginal for frame in frames], "<f4").tobytes())
        self._count += len(frames)

    def finish(self, end_s: float) -> None:
        waiting = [
            ("time", self._times, "<f8", (self._count,)),
            ("marginal", self._rows, "<f4", (self._count, len(PITCH_HZ))),
        ]
        with zipfile.ZipFile(self._file, "w") as archive:
            with archive.open("pitch_hz.npy", "w") as member:
                np.save(member, PITCH_HZ)
            for name, scratch, dtype, shape in waiting:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    header = {"descr": dtype, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(member, header)
                    scratch.seek(0)
                    shutil.copyfileobj(scratch, member)
