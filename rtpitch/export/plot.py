"""A picture of the pitches over the plan's marginal. It needs no display."""

import threading
from typing import BinaryIO

import numpy as np

from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, PITCH_MIDI, RATE

_MAX_COLUMNS = 4096  # past this they are halved, so any length takes the same memory
_drawing = threading.Lock()  # Matplotlib's fonts are not safe across threads


class Plot:
    def __init__(self, file: BinaryIO, kind: str, title: str, system: TuningSystem) -> None:
        self._file = file
        self._kind = kind
        self._title = title
        self._system = system
        self._mass = np.zeros((_MAX_COLUMNS, len(PITCH_MIDI)), np.float32)
        self._points: list[list[tuple[int, float]]] = []
        self._frames = 0
        self._stride = 1
        self._start_s = 0.0

    def add(self, frames: list[Frame]) -> None:
        for frame in frames:
            if not self._frames:
                self._start_s = frame.time
            if self._frames == _MAX_COLUMNS * self._stride:
                halved = self._mass.reshape(_MAX_COLUMNS // 2, 2, -1).sum(axis=1)
                self._mass = np.vstack((halved, np.zeros_like(halved)))
                self._points = self._points[::2]
                self._stride = 2 * self._stride
            column, within = divmod(self._frames, self._stride)
            self._mass[column] += frame.marginal
            if not within:
                self._points.append([(pitch.note_id, to_midi(pitch.hz)) for pitch in frame.pitches])
            self._frames += 1

    def finish(self) -> None:
        with _drawing:
            self._draw()

    def _draw(self) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.figure import Figure

        column_s = self._stride * HOP / RATE
        columns = max(len(self._points), 1)
        lines: dict[int, list[tuple[float, float]]] = {}
        for column, points in enumerate(self._points):
            for note, midi in points:
                lines.setdefault(note, []).extend(
                    (self._start_s + (column + side) * column_s, midi) for side in (-0.4, 0.4)
                )
        heard = [line[0][1] for line in lines.values()] or [48, 72]
        low, high = np.percentile(heard, [0.5, 99.5] if len(heard) > 200 else [0, 100]) + np.array(
            [-5, 5]
        )

        figure = Figure((14, 6.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        extent = (
            self._start_s - column_s / 2,
            self._start_s + (columns - 0.5) * column_s,
            PITCH_MIDI[0] - 1 / 6,
            PITCH_MIDI[-1] + 1 / 6,
        )
        glow = np.sqrt(self._mass[:columns].T / self._stride)
        image = axes.imshow(
            glow,
            "Blues",
            vmin=0.1,
            vmax=2.2,
            origin="lower",
            aspect="auto",
            extent=extent,
            interpolation_stage="data",
        )
        axes.add_collection(LineCollection(list(lines.values()), colors="#e8590c", linewidths=1.4))
        offset = self._system.key_offset
        keys = [
            k
            for k in range(128)
            if low < k + offset < high
            and k % 12 in ((0, 4, 7) if high - low > 30 else (0, 2, 4, 5, 7, 9, 11))
        ]
        axes.set_yticks([key + offset for key in keys], map(self._system.key_name, keys))
        axes.set(xlabel="time (s)", xlim=extent[:2], ylim=(low, high))
        axes.set_title(self._title, parse_math=False)
        axes.grid(axis="y", alpha=0.25)
        figure.colorbar(image, label="plan’s marginal (square root)", pad=0.01, aspect=40)
        figure.savefig(self._file, format=self._kind)
