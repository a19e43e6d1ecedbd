"""The player's controls."""

from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.audio.playback.player import MIXES
from rtpitch.export.summary import clock
from rtpitch.ui.player.overview import Overview
from rtpitch.ui.widgets import described

_SPEEDS = (0.25, 0.5, 0.65, 0.75, 0.85, 1.0, 1.25, 1.5)
_LOOP_S = 4.0


class Transport(QWidget):
    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        self.recording = recording
        player = recording.player
        self.play = described(QPushButton(), "Play or pause", "Play or pause (Space)")
        self.play.setFixedWidth(62)
        self._clock = QLabel()
        self.overview = Overview(recording)
        self.loop = described(
            QPushButton("Loop"),
            "Loop",
            "Loop from here, or stop looping (L). Drag on the waveform to choose a part.",
        )
        self.loop.setCheckable(True)
        self.speed = described(QComboBox(), "Speed", "Speed; the pitch stays the same (S)")
        self.speed.addItems([f"{speed:.0%}" for speed in _SPEEDS])
        self.speed.setCurrentIndex(_SPEEDS.index(1))
        self.mix = described(
            QComboBox(), "Hear", "Hear the recording, the found pitches as tones, or both (H)"
        )
        self.mix.addItems([mix.capitalize() for mix in MIXES])
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 4, 8, 4)
        for widget in self.play, self._clock, self.overview, self.loop, self.speed, self.mix:
            row.addWidget(widget, widget is self.overview)
        self.play.clicked.connect(lambda: player.change(playing=not player.cue.playing))
        self.loop.clicked.connect(self._loop)
        self.speed.currentIndexChanged.connect(lambda i: player.change(speed=_SPEEDS[i]))
        self.mix.currentTextChanged.connect(lambda mix: player.change(mix=mix.lower()))

    def _loop(self) -> None:
        player = self.recording.player
        start_s = max(min(player.time_s, self.recording.spool.duration_s - _LOOP_S), 0)
        player.change(loop=None if player.cue.loop else (start_s, start_s + _LOOP_S))

    def refresh(self) -> None:
        player = self.recording.player
        self.play.setText("Pause" if player.cue.playing else "Play")
        self.loop.setChecked(player.cue.loop is not None)
        self._clock.setText(f"{clock(player.time_s, 1)} / {clock(self.recording.spool.duration_s)}")
        self.overview.refresh()
