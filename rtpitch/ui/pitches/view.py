"""The pitch display, for live input and recordings: its layout, and what is updated when."""

from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.practice.practice import KEEP_S, Practice
from rtpitch.app.session import Session
from rtpitch.app.viewmodel.follower import RangeFollower
from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.app.viewmodel.recorded import RecordingViewModel
from rtpitch.storage.preferences import Preferences
from rtpitch.tracking.frames import Frame
from rtpitch.ui import theme
from rtpitch.ui.pitches.axes import Caption, NoteNames, Ruler
from rtpitch.ui.pitches.cards import NoteCards
from rtpitch.ui.pitches.intonation import IntonationPanel
from rtpitch.ui.pitches.keyboard import Keyboard, Marginal
from rtpitch.ui.pitches.ruling import LAYERS, Style
from rtpitch.ui.pitches.spectrum import Spectrum
from rtpitch.ui.pitches.trace import CHORD_ROW_PIXELS
from rtpitch.ui.plots.history.roll import Roll
from rtpitch.units import to_midi

# Revising runs the decoder and redraws the newest strip, and is most of the window's cost.
_REVISE_S = 0.22  # while the same notes sound: about as often as their cents can be read
_REVISE_AFTER_CHANGE_S = 0.075  # by then a new note is more than a blip
_MIN_REVISE_S = 0.11
_PLAYER_REVISE_S = 0.06
_PRESENT_S = 0.09  # between two pictures of the marginal and the spectrum
_PROMPT_AFTER_S = 4
_QUIET_AFTER_S = 0.5
_SAME_NOTE_SEMITONES = 0.8


class LiveView(QWidget):
    """Only the history changes with every picture. The rest follows the decoder's revisions."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._source: Practice | OpenRecording | None = None
        self._preferences: Preferences | None = None
        self.score: ViewModel = session.practice.score
        self._style = Style.of(session.preferences)
        self.roll = Roll(self.score, self._style)
        self.cards = NoteCards()
        self.names = NoteNames(self.roll.view, self._style)
        self.ruler = Ruler(self.roll.view)
        self.keyboard = Keyboard(self.roll.view, self._style.system)
        self.marginal = Marginal(self.roll.view)
        self.spectrum = Spectrum()
        self.intonation = IntonationPanel()
        self._glow_caption = Caption(LAYERS["glow"][1])
        self._marginal_caption = Caption(LAYERS["marginal"][1])
        self._clock_s = 0.0
        self._revised_s = 0.0
        self._revise_at_s = 0.0
        self._presented_s = 0.0
        self._paused = False
        self._guessed: list[int] = []
        self._sounding: list[ShownNote] = []
        self._sounded_s = -float(_PROMPT_AFTER_S)
        self._shown_s: float | None = None
        self._lay_out()
        self.roll.moved.connect(self._show_range)
        self.intonation.clear.clicked.connect(self._forget_intonation)
        self.refresh()

    def _lay_out(self) -> None:
        grid = QGridLayout()
        grid.setSpacing(0)
        grid.addWidget(self.cards, 0, 0, 1, 4)
        grid.addWidget(self.names, 1, 0, 2, 1)
        grid.addWidget(self.roll, 1, 1, 2, 1)
        grid.addWidget(self._glow_caption, 1, 2, 1, 2)
        grid.addWidget(self.keyboard, 2, 2)
        grid.addWidget(self.marginal, 2, 3)
        grid.addWidget(Caption(), 3, 0)
        grid.addWidget(self.ruler, 3, 1)
        grid.addWidget(self._marginal_caption, 3, 2, 1, 2)
        grid.addWidget(self.spectrum, 4, 0, 1, 4)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(2, 1)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addLayout(grid, 1)
        row.addWidget(self.intonation)

    def resizeEvent(self, _: object) -> None:
        self.cards.setFixedHeight(max(round(0.16 * self.height()), 80))
        self.spectrum.setFixedHeight(round(0.2 * self.height()))

    @property
    def idle(self) -> bool:
        """Whether nothing on it is moving, so that pictures may come less often."""
        view = self.roll.view
        if (view.low, view.high) != view.target:
            return False
        if isinstance(self._source, OpenRecording):
            return not self._source.player.cue.playing
        return self._session.frozen or self._session.practice.active_s < view.start_s - 1

    def refresh(self) -> None:
        """Make it agree with the session's source and preferences."""
        session = self._session
        source = session.recording or session.practice
        if source is not self._source:
            self._show_source(source)
        if session.preferences is not self._preferences:
            self._show_preferences(session.preferences)
        if self.intonation.isVisible():
            self.intonation.refresh(self.score, self._style.tolerance_cents)

    def _show_source(self, source: Practice | OpenRecording) -> None:
        self._source = source
        self._paused = False
        view = self.roll.view
        if isinstance(source, OpenRecording):
            self.score = RecordingViewModel(
                source.notes, lambda: source.analysis.history, source.system
            )
            view.show_recording(source.spool.duration_s)
        else:
            self.score = source.score
            view.show_live(source.end_s, KEEP_S)
        self._follower = RangeFollower(self.score, view)
        self._sounded_s = view.now_s - _PROMPT_AFTER_S
        self._redraw()

    def _show_preferences(self, preferences: Preferences) -> None:
        self._preferences = preferences
        hidden = preferences.hidden_layers
        self.marginal.setVisible("marginal" not in hidden)
        self.spectrum.setVisible("spectrum" not in hidden)
        self.intonation.setVisible("intonation" not in hidden)
        top = 0 if "chords" in hidden else CHORD_ROW_PIXELS
        self._glow_caption.setFixedHeight(top)
        glow_caption = "glow" if "marginal" in hidden else "glow: past evidence"
        self._glow_caption.show_text("" if "glow" in hidden else glow_caption)
        self._marginal_caption.show_text("" if "marginal" in hidden else "evidence now")
        style = Style.of(preferences)
        if (style, top) != (self._style, self.roll.view.top):
            self._style = style
            self.roll.view.top = top
            self._redraw()

    def _redraw(self) -> None:
        style = self._style = Style.of(self._session.preferences)
        if self.score.system != style.system:
            self.score.retune(style.system)
        self.roll.show_score(self.score, style)
        self.names.show_style(style)
        self.intonation.hurry()
        self._shown_s = None
        self._show_frame(None)
        self._revise()
        self._show_range()

    def _forget_intonation(self) -> None:
        self._session.practice.score.forget_intonation()
        self.intonation.hurry()

    def advance(self, elapsed_s: float, frames: list[Frame]) -> None:
        """For each picture. `frames` are those that live input has brought since the last."""
        self._clock_s += elapsed_s
        if self.roll.view.glide(elapsed_s):
            self.roll.update()
            self._show_range()
        if isinstance(self._source, OpenRecording):
            self._advance_recording(self._source)
        elif self._source:
            self._advance_practice(self._source, elapsed_s, frames)

    def _advance_recording(self, recording: OpenRecording) -> None:
        view = self.roll.view
        player = recording.player
        if self._paused == player.cue.playing:
            self._paused = not player.cue.playing
            self._shown_s = None
        before_s = view.now_s
        hold = (view.start_s, view.stop_s) if self.roll.held else player.cue.loop
        duration_s = recording.spool.duration_s
        view.move_playhead(player.time_s, duration_s, playing=player.cue.playing, hold=hold)
        if view.now_s != before_s:
            self.roll.update()
            self.ruler.refresh(live=False)
        if self._clock_s - self._revised_s >= _PLAYER_REVISE_S:
            self._revise()

    def _advance_practice(self, practice: Practice, elapsed_s: float, frames: list[Frame]) -> None:
        now_s = self._clock_s
        self.roll.view.chase(practice.end_s, elapsed_s)
        idle = self.idle
        if frames and not idle:
            self.roll.picture.add_guesses(frames, practice.offset_s)
            guessed = [pitch.note_id for pitch in frames[-1].pitches]
            if guessed != self._guessed:
                self._guessed = guessed
                soon_s = max(now_s + _REVISE_AFTER_CHANGE_S, self._revised_s + _MIN_REVISE_S)
                self._revise_at_s = min(self._revise_at_s, soon_s)
        if now_s >= self._revise_at_s:
            self._revise()
        if frames and now_s - self._presented_s >= _PRESENT_S:
            quiet = practice.end_s - practice.active_s > _QUIET_AFTER_S
            self._show_frame(None if quiet else frames[-1])
        if not idle or self._session.frozen:
            self.roll.advance()

    def _revise(self) -> None:
        self._revised_s = self._clock_s
        self._revise_at_s = self._clock_s + _REVISE_S
        score = self.score
        if score.live:
            self._session.practice.digest()
        changes = score.take_changes()
        self.roll.picture.revise(changes)
        view = self.roll.view
        span = changes.notes
        if span and span[0] < view.stop_s and span[1] > view.start_s and not score.live:
            self.roll.update()
        time_s = score.history.end_s if score.live else view.now_s
        if time_s != self._shown_s or (span and span[0] <= time_s <= span[1]):
            self._shown_s = time_s
            self._sounding = score.sounding(time_s)
            self._show_notes(time_s, self._sounding)
            if not score.live:
                self._show_frame(score.history.frame_at(time_s))
        if view.following and not self.roll.held:
            self._follower.aim(self._clock_s, self._sounding, notes_changed=span is not None)

    def _show_notes(self, time_s: float, sounding: list[ShownNote]) -> None:
        score = self.score
        system = score.system
        chord = score.chord_at(time_s) if self.roll.view.top else ""
        self.cards.row.update(time_s, sounding, chord, system, paused=self._paused)
        cards = self.cards.cards
        if cards:
            self._sounded_s = time_s
        prompt = score.live and time_s - self._sounded_s >= _PROMPT_AFTER_S
        lit = {round(to_midi(card.target_hz) - system.key_offset): card.colour for card in cards}
        self.cards.refresh(lit, self._style.tolerance_cents, "Play or sing something" * prompt)
        self.keyboard.light(lit, system)

    def _show_frame(self, frame: Frame | None) -> None:
        self._presented_s = self._clock_s
        colours = [_colour_of(pitch.hz, self._sounding) for pitch in frame.pitches] if frame else []
        self.marginal.show_frame(frame, colours)
        self.spectrum.show_frame(frame, colours)

    def _show_range(self) -> None:
        self.ruler.refresh(live=self.score.live)
        for side in self.names, self.keyboard, self.marginal:
            side.update()


def _colour_of(hz: float, sounding: list[ShownNote]) -> QColor:
    midi = to_midi(hz)
    for note, colour, _ in sounding:
        if abs(to_midi(note.hz) - midi) < _SAME_NOTE_SEMITONES:
            return theme.VOICES[colour]
    return theme.MUTED
