"""The bar of controls under an open recording."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.audio.playback.recording import MIXES
from rtpitch.clock import clock
from rtpitch.ui.player.overview import Overview
from rtpitch.ui.widgets import described

_SPEEDS = (0.25, 0.5, 0.65, 0.75, 0.85, 1.0, 1.25, 1.5)
_LOOP_S = 4.0


class PlaybackBar(QWidget):
    """The bar of controls for an open recording.

    It has Play, the clock, the waveform, the loop, the speed, the mix, the beat, Save and Export.
    """

    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        self.recording = recording
        player = recording.player
        speeds = sorted({*_SPEEDS, player.state.speed})  # a study may have one of its own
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
        self.speed.addItems([f"{speed:.0%}" for speed in speeds])
        self.speed.setCurrentIndex(speeds.index(player.state.speed))
        self.mix = described(
            QComboBox(), "Hear", "Hear the recording, its notes as tones, or both (H)"
        )
        self.mix.addItems([mix.capitalize() for mix in MIXES])
        self.beat = described(QPushButton(), "Beat and key", "Correct the beat or the key")
        self.save = described(
            QPushButton("Save"), "Save", "Save the corrections, loop, speed and markers (Ctrl+S)"
        )
        self.export = described(
            QPushButton("Export…"), "Export", "Write sheet music, MIDI or a table (Ctrl+E)"
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 4, 8, 4)
        row.addWidget(self.play)
        row.addWidget(self._clock)
        row.addWidget(self.overview, 1)
        for widget in self.loop, self.speed, self.mix, self.beat, self.save, self.export:
            row.addWidget(widget)
        for widget in self.play, self.loop, self.speed, self.mix, self.beat, self.save, self.export:
            widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click leaves the keys to the notes
        self.play.clicked.connect(lambda: player.change(playing=not player.state.playing))
        self.loop.clicked.connect(self._toggle_loop)
        self.speed.currentIndexChanged.connect(lambda index: player.change(speed=speeds[index]))
        self.mix.currentTextChanged.connect(lambda mix: player.change(mix=mix.lower()))

    def _toggle_loop(self) -> None:
        player = self.recording.player
        start_s = max(min(player.time_s, self.recording.spool.duration_s - _LOOP_S), 0)
        player.change(loop=None if player.state.loop else (start_s, start_s + _LOOP_S))

    def show_state(self) -> None:
        """Show whether it is playing or looping, and the key and the tempo."""
        player = self.recording.player
        self.play.setText("Pause" if player.state.playing else "Play")
        self.loop.setChecked(player.state.loop is not None)
        self.beat.setText(self.recording.rhythm.describe(self.recording.system.names))

    def show_playhead(self) -> None:
        recording = self.recording
        self._clock.setText(f"{clock(recording.player.time_s, 1)} / {clock(recording.duration_s)}")
        self.overview.refresh()
