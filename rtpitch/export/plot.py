"""Plots the notes over a heat map of the transport plan's marginal. It needs no display."""

import threading
from itertools import count
from typing import Any, BinaryIO

import numpy as np

from rtpitch.export.writers import Writer
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, PITCH_MIDI, RATE
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

_MAX_COLUMNS = 4096  # past this they are halved, so any length takes the same memory
_MARGIN_SEMITONES = 5
_MANY_NOTES = 200  # among more than these, the odd stray does not set the range
_WIDE_SEMITONES = 30  # a wider range names only C, E and G
_drawing = threading.Lock()  # Matplotlib's fonts are not safe across threads


class PictureFile(Writer):
    """Draws the notes over the marginal, as a PNG or an SVG."""

    def __init__(self, file: BinaryIO, kind: str, title: str, system: TuningSystem) -> None:
        self._file = file
        self._kind = kind
        self._title = title
        self._system = system
        self._mass = np.zeros((_MAX_COLUMNS, len(PITCH_MIDI)), np.float32)
        self._points: list[list[tuple[int, float]]] = []  # each column's notes: number and pitch
        self._note_numbers = count()
        self._frames = 0
        self._stride = 1
        self._start_s = 0.0

    @property
    def _column_s(self) -> float:
        return self._stride * HOP / RATE

    def add_frames(self, frames: list[Frame]) -> None:
        for frame in frames:
            if not self._frames:
                self._start_s = frame.time
            if self._frames == _MAX_COLUMNS * self._stride:
                halved = self._mass.reshape(_MAX_COLUMNS // 2, 2, -1).sum(axis=1)
                self._mass = np.vstack((halved, np.zeros_like(halved)))
                self._points = self._points[::2]
                self._stride *= 2
            column, within = divmod(self._frames, self._stride)
            self._mass[column] += frame.marginal
            if not within:
                self._points.append([])
            self._frames += 1

    def add_note(self, note: Note) -> None:
        number = next(self._note_numbers)
        ends = (np.array([note.start, note.end]) - self._start_s) / self._column_s
        first, stop = np.clip(np.ceil(ends - 1e-6), 0, len(self._points)).astype(int)
        times = self._start_s + np.arange(first, stop) * self._column_s
        for column, hz in enumerate(np.interp(times, note.times, note.curve_hz).tolist(), first):
            self._points[column].append((number, to_midi(hz)))

    def finish(self, end_s: float) -> None:
        with _drawing:
            self._draw()

    def _lines(self) -> list[list[tuple[float, float]]]:
        lines: dict[int, list[tuple[float, float]]] = {}
        for column, points in enumerate(self._points):
            for number, midi in points:
                lines.setdefault(number, []).extend(
                    (self._start_s + (column + side) * self._column_s, midi) for side in (-0.4, 0.4)
                )
        return list(lines.values())

    def _draw(self) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.figure import Figure

        lines = self._lines()
        pitches = [line[0][1] for line in lines] or [48, 72]
        low, high = np.percentile(pitches, [0.5, 99.5] if len(lines) > _MANY_NOTES else [0, 100])
        low -= _MARGIN_SEMITONES
        high += _MARGIN_SEMITONES
        columns = max(len(self._points), 1)
        extent = (
            self._start_s - self._column_s / 2,
            self._start_s + (columns - 0.5) * self._column_s,
            PITCH_MIDI[0] - 1 / 6,
            PITCH_MIDI[-1] + 1 / 6,
        )

        figure = Figure((14, 6.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        image = axes.imshow(
            np.sqrt(self._mass[:columns].T / self._stride),
            "Blues",
            vmin=0.1,
            vmax=2.2,
            origin="lower",
            aspect="auto",
            extent=extent,
            interpolation_stage="data",
        )
        axes.add_collection(LineCollection(lines, colors="#e8590c", linewidths=1.4))
        self._name_keys(axes, low, high)
        axes.set(xlabel="time (s)", xlim=extent[:2], ylim=(low, high))
        title, families = _printable(self._title)
        axes.set_title(title, family=families, parse_math=False)
        axes.grid(axis="y", alpha=0.25)
        figure.colorbar(image, label="plan’s marginal (square root)", pad=0.01, aspect=40)
        figure.savefig(self._file, format=self._kind)

    def _name_keys(self, axes: Any, low: float, high: float) -> None:
        offset = self._system.key_offset
        named = (0, 4, 7) if high - low > _WIDE_SEMITONES else (0, 2, 4, 5, 7, 9, 11)
        keys = [key for key in range(128) if low < key + offset < high and key % 12 in named]
        axes.set_yticks([key + offset for key in keys], map(self._system.key_name, keys))


def _printable(text: str) -> tuple[str, list[str]]:
    """The text, with ? for what no installed font has; and the font families that it needs."""
    from matplotlib import font_manager

    families = ["DejaVu Sans"]  # Matplotlib's own
    installed = sorted(
        {
            font.name
            for font in font_manager.fontManager.ttflist
            if font.weight == 400 and font.style == "normal" and "Last" not in font.name
        }  # a "Last Resort" font has only placeholders
    )
    missing = set(text)
    for family in [*families, *installed]:
        if not missing:
            break
        try:
            font = font_manager.get_font(
                font_manager.findfont(font_manager.FontProperties(family=[family]))
            )
        except (OSError, RuntimeError):
            continue
        if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
            families.append(family)
            missing -= found
    return "".join("?" if letter in missing else letter for letter in text), families
