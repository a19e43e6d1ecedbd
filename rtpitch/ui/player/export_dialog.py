"""Asks what to export, with the options that the command line has."""

import time
from typing import NamedTuple

from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QSpinBox,
    QWidget,
)

from rtpitch.clock import clock
from rtpitch.export import formats
from rtpitch.export.formats import MidiOptions
from rtpitch.export.text import TEXT_FORMATS
from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO
from rtpitch.ui.widgets import described

_KINDS = [
    ("MIDI for notation", "midi", MidiOptions(bends=False, quantize=16)),
    ("MIDI as played", "midi", MidiOptions()),
    ("Sheet music (MusicXML)", "musicxml", None),
    ("Table of notes", "notes", None),
    ("Chords", "chords", None),
    ("Beats", "beats", None),
    ("Intonation", "intonation", None),
    ("Every pitch in every frame", "csv", None),
    ("Frequencies for mir_eval", "f0", None),
    ("JSON lines", "jsonl", None),
    ("The marginal, for NumPy", "marginal", None),
    ("PNG picture", "png", None),
    ("SVG picture", "svg", None),
]
_TAP_PAUSE_S = 3.0  # a longer one begins a new count


class Choice(NamedTuple):
    """What the user has asked to export. `part` is the span of time, or None for all."""

    title: str
    format: str
    part: tuple[float, float] | None
    shortest_s: float | None
    midi: MidiOptions


class ExportDialog(QDialog):
    """The dialog for exporting. It keeps what was chosen for the next time that it is opened."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self._taps: list[float] = []
        self._loop: tuple[float, float] | None = None
        self.kind = described(QComboBox(), "Format", "What to write")
        self.kind.addItems([title for title, _, _ in _KINDS])
        self.only_loop = described(
            QCheckBox(), "Only the loop", "Leave out all but the looped part"
        )
        self.shortest = described(QSpinBox(), "Shortest note", "Shorter notes are left out")
        self.shortest.setRange(0, round(1000 * formats.MAX_SHORTEST_S))
        self.shortest.setSingleStep(10)
        self.shortest.setSuffix(" ms")
        self.shortest.setSpecialValueText("Keep every note")
        self._make_midi_controls()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        if accept := buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole):
            accept.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        tempo_row = QHBoxLayout()
        tempo_row.addWidget(self.tempo, 1)
        tempo_row.addWidget(self.tap)
        form = QFormLayout(self)
        form.addRow("Format", self.kind)
        form.addRow("", self.only_loop)
        form.addRow("Shortest note", self.shortest)
        form.addRow("", self.follow)
        form.addRow("Tempo", tempo_row)
        form.addRow("Quantize to", self.quantize)
        form.addRow("Instrument", self.program)
        form.addRow("", self.bends)
        form.addRow(buttons)
        self.kind.currentIndexChanged.connect(self._show_kind)
        self.follow.toggled.connect(self._enable_controls)
        self._show_kind(0)

    def _make_midi_controls(self) -> None:
        self.follow = described(
            QCheckBox("Follow the beats"),
            "Follow the beats",
            "Write the tempo, the bars and the key that the player shows, and not one fixed tempo",
        )
        self.follow.setChecked(True)
        self._has_beats = True
        self.tempo = described(QDoubleSpinBox(), "Tempo", "The tempo that it was played at")
        self.tempo.setDecimals(1)
        self.tempo.setRange(LOWEST_TEMPO, HIGHEST_TEMPO)
        self.tempo.setValue(formats.DEFAULT_TEMPO)
        self.tempo.setSuffix(" BPM")
        self.tap = described(QPushButton("Tap"), "Tap the tempo", "Click in time with the music")
        self.tap.setAutoDefault(False)
        self.tap.pressed.connect(self._on_tap)
        self._speed = 1.0
        self.quantize = described(
            QComboBox(), "Quantize", "Move notes to the nearest such note value"
        )
        self.quantize.addItem("No grid", None)
        for step in formats.QUANTIZE_STEPS:
            self.quantize.addItem(f"1/{step}" + (" (triplets)" if step % 3 == 0 else ""), step)
        self.program = described(QSpinBox(), "Instrument", "A General MIDI program; 1 is a piano")
        self.program.setRange(0, formats.MAX_PROGRAM)
        self.program.setPrefix("Program ")
        self.program.setSpecialValueText("Not set")
        self.bends = described(
            QCheckBox("Pitch bends"), "Pitch bends", "Keep each exact pitch, on several channels"
        )

    def open_for(self, loop: tuple[float, float] | None, speed: float, has_beats: bool) -> None:
        """Show the dialog. `speed` is that of what is playing, which a tapped tempo allows for."""
        self._has_beats = has_beats
        self._enable_controls()
        self._loop = loop
        self._speed = speed
        part = f", {clock(loop[0], 1)} to {clock(loop[1], 1)}" if loop else ""
        self.only_loop.setText(f"Only the loop{part}")
        self.only_loop.setEnabled(loop is not None)
        self.only_loop.setChecked(self.only_loop.isChecked() and loop is not None)
        self.open()

    def _show_kind(self, index: int) -> None:
        self._enable_controls()
        if preset := _KINDS[index][2]:
            self.bends.setChecked(preset.bends)
            self.quantize.setCurrentIndex(max(self.quantize.findData(preset.quantize), 0))

    def _enable_controls(self) -> None:
        name = _KINDS[self.kind.currentIndex()][1]
        self.shortest.setEnabled(name not in (*TEXT_FORMATS, "marginal", "beats"))
        self.follow.setEnabled(name == "midi" and self._has_beats)
        for control in self.quantize, self.program, self.bends:
            control.setEnabled(name == "midi")
        for fixed in self.tempo, self.tap:
            fixed.setEnabled(name == "midi" and not self._follows())

    def _follows(self) -> bool:
        return self._has_beats and self.follow.isChecked()

    def _on_tap(self) -> None:
        now = time.perf_counter()
        if self._taps and now - self._taps[-1] > _TAP_PAUSE_S:
            self._taps.clear()
        self._taps.append(now)
        if len(self._taps) > 1:
            beat_s = (now - self._taps[0]) / (len(self._taps) - 1) * self._speed
            self.tempo.setValue(round(60 / beat_s))

    def choice(self) -> Choice:
        title, name, _ = _KINDS[self.kind.currentIndex()]
        midi = MidiOptions(
            bends=self.bends.isChecked(),
            program=self.program.value() or None,
            tempo=None if self._follows() else self.tempo.value(),
            follow_beats=self._follows(),
            quantize=self.quantize.currentData(),
        )
        part = self._loop if self.only_loop.isChecked() else None
        return Choice(title, name, part, self.shortest.value() / 1000 or None, midi)
