"""The pitch display, for live input and recordings: its layout, and what is updated when."""

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.history import FULL_MASS
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.practice.practice import KEEP_S, Practice
from rtpitch.app.session import Session
from rtpitch.app.viewmodel.model import ShownNote, ViewModel, has_fixed_pitch
from rtpitch.app.viewmodel.plan import PlayheadPlan, with_notes
from rtpitch.app.viewmodel.recorded import RecordingViewModel
from rtpitch.arrays import Floats
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import PRESETS
from rtpitch.ui import theme
from rtpitch.ui.canvas import Caption
from rtpitch.ui.pitches.cards import COMPACT_PIXELS, NoteCards
from rtpitch.ui.plots.axes import FrequencyAxis, PitchAxis, TimeAxis
from rtpitch.ui.plots.history.follower import RangeFollower
from rtpitch.ui.plots.history.painting import CHORD_ROW_PIXELS
from rtpitch.ui.plots.history.roll import Roll
from rtpitch.ui.plots.history.ruling import HistoryStyle
from rtpitch.ui.plots.intonation import IntonationPanel
from rtpitch.ui.plots.keyboard import Keyboard
from rtpitch.ui.plots.marginal import MARGINAL_TIP, MarginalPlot, MassBar, mass_axis
from rtpitch.ui.plots.plot import AxisView, Plot
from rtpitch.ui.plots.spectrum import SpectrumPlot
from rtpitch.ui.plots.transport import TransportView
from rtpitch.ui.widgets import Signal
from rtpitch.units import SAME_NOTE_SEMITONES, to_midi

LAYERS = {
    "cards": ("Cards", "The notes that sound now. Cents are green if in tune, and amber if not."),
    "chords": ("Chord names", "The chord's name beside the cards, and along the history"),
    "cents": ("Cents", "After each note's name on the history, except for a keyboard's notes"),
    "glow": ("Marginal over time", f"Behind the notes, with its colour bar. {MARGINAL_TIP}."),
    "marginal": ("Marginal now", "Beside the keyboard: the present frame's marginal"),
    "spectrum": ("Spectrum", "Below the history: the present overtones of each note, in dB"),
    "intonation": ("Intonation", "How in tune each note has been, and how the tuning has drifted"),
}
"""The title and description of each layer that can be hidden, by its name in the preferences."""

# Revising runs the decoder and redraws the newest strip, and is much of the window's cost.
_REVISE_S = 0.25  # while the same notes sound: about as often as their cents can be read
_REVISE_AFTER_CHANGE_S = 0.075  # by then a new note is more than a blip
_MIN_REVISE_S = 0.11
_PLAYER_REVISE_S = 0.06
_PRESENT_S = 0.09  # between two pictures of the marginal, the spectrum or the plan
_PROMPT_AFTER_S = 4
_QUIET_AFTER_S = 0.5
_FIXED_PITCH_EVERY_S = 2.0  # it is asked this often whether the notes are a keyboard's
_FIXED_PITCH_SPAN_S = 30.0  # of the newest live notes, or of a recording's first


class LiveView(QWidget):
    """The cards, over either the history or the Transport view, with the intonation beside them.

    Only the history changes with every picture. The rest follows the decoder's revisions.

    Attributes:
        transport: the Transport view, which is None until it is first asked for.
    """

    pointed = Signal()  # the mouse has moved over one of its plots

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._source: Practice | OpenRecording | None = None
        self.model: ViewModel = session.practice.view_model
        self._style = HistoryStyle.of(session.preferences, self.model.system)
        self.roll = Roll(self.model, self._style)
        self.cards = NoteCards()
        self.names = AxisView("Pitch", PitchAxis(self._style, in_hz=False), self.roll.area)
        self.ruler = AxisView("Time", TimeAxis(), self.roll.area)
        self.keyboard = Keyboard(upright=True)
        self.marginal = MarginalPlot()
        self.colour_bar = MassBar("marginal", MARGINAL_TIP, FULL_MASS, (0, 0.2, 1, 2, 3, 5))
        self.spectrum = SpectrumPlot(FrequencyAxis())
        self.intonation = IntonationPanel()
        self.transport: TransportView | None = None
        self._marginal_caption = Caption(10, tip=MARGINAL_TIP)
        self._mass_axis = AxisView("Mass", mass_axis(), self.marginal.area)
        self._playhead_plan: PlayheadPlan | None = None
        self._clock_s = 0.0
        self._revised_s = 0.0
        self._revise_at_s = 0.0
        self._presented_s = 0.0
        self._frame: Frame | None = None
        self._fixed_pitch = False
        self._fixed_pitch_due_s = 0.0
        self._paused = False
        self._guessed: list[int] = []
        self._sounding: list[ShownNote] = []
        self._sounded_s = -float(_PROMPT_AFTER_S)
        self._shown_s: float | None = None
        self._pointable: list[Plot] = []
        self._lay_out()
        self._describe_under_pointer(self.roll, self.marginal, self.spectrum)
        self.intonation.clear.clicked.connect(self._forget_intonation)
        session.changes.subscribe(Topic.SOURCE, self._show_source)
        session.changes.subscribe(Topic.PREFERENCES | Topic.SOURCE, self._show_preferences)
        session.changes.subscribe(Topic.MODE | Topic.PREFERENCES, self._show_mode)

    def _lay_out(self) -> None:
        self.setAutoFillBackground(True)
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, theme.BACKGROUND)
        self.setPalette(palette)
        self.keyboard.setFixedWidth(50)
        for widget in self.marginal, self._mass_axis:
            widget.setFixedWidth(78)
        for side in self.keyboard, self.marginal:
            side.area.setYLink(self.roll.area)
        self._marginal_caption.show_text("marginal now")
        history = QWidget()
        self._grid = grid = QGridLayout(history)
        grid.addWidget(self.names, 1, 0)
        grid.addWidget(self.roll, 0, 1, 2, 1)
        grid.addWidget(self.keyboard, 1, 2)
        grid.addWidget(self._marginal_caption, 0, 3)
        grid.addWidget(self.marginal, 1, 3)
        grid.addWidget(self.colour_bar, 1, 4)
        grid.addWidget(self.ruler, 2, 1)
        grid.addWidget(self._mass_axis, 2, 3)
        grid.addWidget(self.spectrum, 3, 0, 1, 5)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(history)
        column = QVBoxLayout()
        column.addWidget(self.cards)
        column.addWidget(self._pages, 1)
        row = QHBoxLayout(self)
        row.addLayout(column, 1)
        row.addWidget(self.intonation)
        for layout in grid, column, row:
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)

    def resizeEvent(self, _: object) -> None:
        self._share_height()

    def _share_height(self) -> None:
        """Set the heights of the cards and the spectrum.

        The cards are large only on the live history, where they are what is looked at.
        """
        large = self.model.live and not self._session.transport_shown
        self.cards.setFixedHeight(max(round(0.16 * self.height()), 80) if large else COMPACT_PIXELS)
        self.spectrum.setFixedHeight(round(0.2 * self.height()))
        if layout := self.layout():
            layout.activate()  # now, or one picture would be painted at the old heights

    @property
    def idle(self) -> bool:
        """Whether nothing in the view is moving, so that it may be repainted less often."""
        view = self.roll.view
        if view.gliding:
            return False
        if isinstance(self._source, OpenRecording):
            return not self._source.player.state.playing
        resting = not view.future and self._session.practice.active_s < view.start_s - 1
        return self._session.frozen or resting

    def hovered(self) -> str:
        """What lies under the pointer, for the status line."""
        return "".join(plot.hovered() for plot in self._pointable if plot.isVisible())

    def _describe_under_pointer(self, *plots: Plot) -> None:
        self._pointable += plots
        for plot in plots:
            plot.pointed.connect(self.pointed)

    def refresh(self) -> None:
        """Update the intonation panel, and check whether the notes are a keyboard's.

        Both sum up many notes. Call it a few times a second.
        """
        if self.intonation.isVisible():
            self.intonation.refresh(self.model, self._style.tolerance_cents)
        if self._clock_s >= self._fixed_pitch_due_s:
            self._fixed_pitch_due_s = self._clock_s + _FIXED_PITCH_EVERY_S
            start_s = self.model.history.end_s - _FIXED_PITCH_SPAN_S if self.model.live else 0
            fixed_pitch = has_fixed_pitch(self.model.notes(start_s, start_s + _FIXED_PITCH_SPAN_S))
            if fixed_pitch != self._fixed_pitch:
                self._fixed_pitch = fixed_pitch
                self._show_preferences()

    def _show_source(self) -> None:
        source = self._session.recording or self._session.practice
        if source is self._source:
            return
        self._source = source
        self._paused = False
        self._fixed_pitch = False
        self._fixed_pitch_due_s = self._clock_s
        view = self.roll.view
        if isinstance(source, OpenRecording):
            self.model = RecordingViewModel(
                source.notes, lambda: source.analysis.history, source.system
            )
            self._playhead_plan = PlayheadPlan(source.spool)
            view.show_recording(source.spool.duration_s)
        else:
            self.model = source.view_model
            self._playhead_plan = None
            view.show_live(source.end_s, KEEP_S)
        self.ruler.axis.count_from_the_present(self.model.live)
        self._follower = RangeFollower(self.model, view)
        self._sounded_s = view.now_s - _PROMPT_AFTER_S
        self._share_height()
        self._redraw()

    def _show_preferences(self) -> None:
        preferences = self._session.preferences
        hidden = preferences.hidden_layers
        layers: dict[str, list[QWidget]] = {
            "cards": [self.cards],
            "glow": [self.colour_bar],
            "marginal": [self.marginal, self._marginal_caption, self._mass_axis],
            "spectrum": [self.spectrum],
            "intonation": [self.intonation],
        }
        for layer, widgets in layers.items():
            for widget in widgets:
                widget.setVisible(layer not in hidden)
        top = 0 if "chords" in hidden else CHORD_ROW_PIXELS
        self._grid.setRowMinimumHeight(0, top)
        self._marginal_caption.setFixedHeight(top)
        style = HistoryStyle.of(preferences, self._session.system)
        if self._fixed_pitch or preferences.tracker == PRESETS["piano"]:
            style = style._replace(cents=False)  # the player has no say in them
        in_hz = preferences.pitch_axis == "hz"
        self.names.axis.show_style(style, in_hz=in_hz)
        self.names.setFixedWidth(self.names.axis.fixedWidth)
        self.keyboard.keys.setY(style.system.key_offset)
        if self.transport:
            self.transport.plan.show_style(style, in_hz=in_hz)
        # A melody would otherwise keep the colours that it had among the band's notes.
        one_voice = not self.model.live and preferences.tracker.max_pitches == 1
        if style != self._style or one_voice != self.model.one_voice:
            self._style = style
            self.model.one_voice = one_voice
            self._redraw()
        self._show_frame(self._frame)  # in a plot that has just been uncovered

    def _show_mode(self) -> None:
        session = self._session
        if session.transport_shown and self.transport is None:
            self.transport = view = TransportView(self.roll.view, self._style)
            self._pages.addWidget(view)
            self._describe_under_pointer(view.plan, view.spectrum, view.marginal)
            self._show_preferences()
        self._pages.setCurrentIndex(1 if session.transport_shown else 0)
        self._share_height()
        drone_hz = session.drone.hz
        self.roll.show_drone(self._style.system.nearest(drone_hz) if drone_hz else None)
        self._shown_s = None

    def _redraw(self) -> None:
        if self.model.system != self._style.system:
            self.model.retune(self._style.system)
        self.roll.show_model(self.model, self._style)
        self.intonation.hurry()
        self._shown_s = None
        self._show_frame(None)
        self._revise()

    def _forget_intonation(self) -> None:
        self._session.practice.view_model.forget_intonation()
        self.intonation.hurry()

    def advance(self, elapsed_s: float, frames: list[Frame]) -> None:
        """Advance the display by one repaint. `frames` are the live input's since the last one."""
        self._clock_s += elapsed_s
        if self.roll.view.gliding:
            self.roll.view.glide(elapsed_s)
        if isinstance(self._source, OpenRecording):
            self._advance_recording(self._source)
        elif self._source:
            self._advance_practice(self._source, elapsed_s, frames)

    def _advance_recording(self, recording: OpenRecording) -> None:
        view = self.roll.view
        player = recording.player
        if self._paused == player.state.playing:
            self._paused = not player.state.playing
            self._shown_s = None
        before_s = view.now_s
        hold = (view.start_s, view.stop_s) if self.roll.held else player.state.loop
        duration_s = recording.spool.duration_s
        view.move_playhead(player.time_s, duration_s, playing=player.state.playing, hold=hold)
        if view.now_s != before_s:
            self.roll.advance()
        if self._clock_s - self._revised_s >= _PLAYER_REVISE_S:
            self._revise()

    def _advance_practice(self, practice: Practice, elapsed_s: float, frames: list[Frame]) -> None:
        now_s = self._clock_s
        self.roll.view.chase(practice.end_s, elapsed_s)
        idle = self.idle
        if frames and not idle:
            self.roll.notes.add_guesses(frames, practice.offset_s)
            guessed = [pitch.note_id for pitch in frames[-1].pitches]
            if guessed != self._guessed:
                self._guessed = guessed
                soon_s = max(now_s + _REVISE_AFTER_CHANGE_S, self._revised_s + _MIN_REVISE_S)
                self._revise_at_s = min(self._revise_at_s, soon_s)
        if now_s >= self._revise_at_s:
            self._revise()
        if frames and now_s - self._presented_s >= _PRESENT_S:
            quiet = practice.end_s - practice.active_s > _QUIET_AFTER_S
            self._show_frame(None if quiet and not self._session.transport_shown else frames[-1])
        if not idle:
            self.roll.advance()

    def _revise(self) -> None:
        """Fetch the notes that have changed, and show those that sound."""
        self._revised_s = self._clock_s
        self._revise_at_s = self._clock_s + _REVISE_S
        model = self.model
        if model.live:
            self._session.practice.digest()
        changes = model.take_changes()
        self.roll.revise(changes)
        view = self.roll.view
        span = changes.notes
        if span and self._session.frozen:
            self.roll.advance()
        time_s = model.history.end_s if model.live else view.now_s
        if time_s != self._shown_s or (span and span[0] <= time_s <= span[1]):
            self._shown_s = time_s
            self._sounding = model.sounding(time_s)
            self._show_notes(time_s)
            if not model.live:
                self._show_frame(model.history.frame_at(time_s))
        if view.following and not self.roll.held:
            drone = [self.roll.drone.value()] if self.roll.drone.isVisible() else []
            self._follower.aim(self._clock_s, self._sounding, drone, notes_changed=span is not None)

    def _show_notes(self, time_s: float) -> None:
        model = self.model
        system = model.system
        chord = model.chord_at(time_s) if self._style.chords else ""
        self.cards.row.update(time_s, self._sounding, chord, system, paused=self._paused)
        cards = self.cards.cards
        if cards:
            self._sounded_s = time_s
        prompt = (
            model.live and not self.roll.view.future and time_s - self._sounded_s >= _PROMPT_AFTER_S
        )
        lit = {
            round(to_midi(card.target_hz) - system.key_offset): theme.VOICES[card.colour]
            for card in cards
        }
        hint = "Play or sing something" if prompt else ""
        self.cards.refresh(lit, self._style, hint)
        self.keyboard.keys.light(lit, {key: system.key_name(key) for key in lit})

    def _show_frame(self, frame: Frame | None) -> None:
        """Show the present frame in whichever plots are in view."""
        self._presented_s = self._clock_s
        self._frame = frame
        if self.transport and self._session.transport_shown:
            frame, plan = (frame and self._fetch_plan(frame)) or (None, None)
            self.transport.show_plan(frame, plan, self._colours_of(frame))
            return
        for plot in self.marginal, self.spectrum:
            if not plot.isHidden():
                plot.show_frame(frame, self._colours_of(frame))

    def _fetch_plan(self, frame: Frame) -> tuple[Frame, Floats] | None:
        """A recording's plan at this frame, or the newest plan that the worker has left."""
        if isinstance(self._source, OpenRecording) and self._playhead_plan:
            found = self._playhead_plan.at(frame.time, self._source.settings)
            notes = [shown.note for shown in self._sounding]  # which include the user's corrections
            return found and (with_notes(*found, notes), found[1])
        if worker := self._session.worker:
            worker.plan_wanted = True
            return worker.plan
        return None

    def _colours_of(self, frame: Frame | None) -> list[QColor]:
        """For each of a frame's pitches, its note's colour, or grey if it has no note as yet."""
        colours = []
        for pitch in frame.pitches if frame else ():
            same = (
                theme.VOICES[colour]
                for note, colour, _ in self._sounding
                if abs(to_midi(note.hz) - to_midi(pitch.hz)) < SAME_NOTE_SEMITONES
            )
            colours.append(next(same, theme.MUTED))
        return colours
