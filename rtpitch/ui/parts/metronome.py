"""The controls of the metronome, when it sounds with no part."""

import time
from collections import deque

from PyQt6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from rtpitch.app.parts.rehearsal import Rehearsal
from rtpitch.ui.parts.controls import spin_box
from rtpitch.ui.widgets import described

_SLOWEST, _FASTEST = 20, 300
_MAX_BEATS = 12
_TAPS = 6  # the tempo is the mean of this many


class MetronomeRow(QWidget):
    """The row of controls for the metronome's tempo and its beats in a bar.

    It is shown while the metronome sounds, and keeps its values for the next time.
    """

    def __init__(self, rehearsal: Rehearsal) -> None:
        super().__init__()
        self._rehearsal = rehearsal
        self._taps = deque[float](maxlen=_TAPS)
        self.tempo = spin_box(_SLOWEST, _FASTEST, " a minute", "Beats a minute")
        self.tempo.setAccessibleName("Tempo")
        self.tempo.setValue(90)
        self.beats = spin_box(1, _MAX_BEATS, " in a bar", "The first of these has an accent")
        self.beats.setAccessibleName("Beats in a bar")
        self.beats.setValue(4)
        self.tap = described(QPushButton("Tap"), "Tap", "Press on each beat to set the tempo")
        self.stop = described(QPushButton("Stop"), "Stop the metronome", "Stop the metronome (C)")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in QLabel("Metronome"), self.tempo, self.beats, self.tap, self.stop:
            row.addWidget(widget)
        row.addStretch(1)
        self.tempo.valueChanged.connect(self._sound)
        self.beats.valueChanged.connect(self._sound)
        self.tap.clicked.connect(self._take_tap)
        self.stop.clicked.connect(self.toggle)

    def toggle(self) -> None:
        if self._rehearsal.metronome:
            self._rehearsal.sound_metronome(None)
        else:
            self._sound()

    def _sound(self) -> None:
        self._rehearsal.sound_metronome((self.tempo.value(), self.beats.value()))

    def _take_tap(self) -> None:
        taps = self._taps
        now = time.perf_counter()
        if taps and now - taps[-1] > 60 / _SLOWEST:
            taps.clear()
        taps.append(now)
        if now > taps[0]:
            self.tempo.setValue(round(60 * (len(taps) - 1) / (now - taps[0])))
