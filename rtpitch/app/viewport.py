"""Which times and pitches the history shows, and how that follows the music."""

from math import inf
from typing import Any, NamedTuple

from rtpitch.app.notes import Span
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI

_USUAL_PIXELS_PER_S = 110  # fewer show more of the past, and leave less room for labels
_USUAL_SPAN_S = (6.0, 12.0)
_MIN_SPAN_S = 0.5
_END_MARGIN = 0.02  # of the span, shown beyond a recording's ends
_PLAYHEAD_AT = 0.45  # of the span, from the left
_CATCH_UP_PER_S = 4  # how quickly a playhead to the right of that place is brought back to it
_CHASE = 0.1  # of the lag, made up in each picture: more is prompter, and less even
_MAX_BEHIND_S = 0.12
_MAX_AHEAD_S = 0.04
_SEEK_S = 0.3  # a playhead that moves farther at once was put there

_BOTTOM = LOWEST_MIDI - 2
_TOP = HIGHEST_MIDI + 2
_MIN_SEMITONES = 2
_MIN_FOLLOWED_SEMITONES = 20  # fewer show cents better, and make the range move more often
_MARGIN_SEMITONES = 4
_EDGE_SEMITONES = 1.5  # a note nearer than this to an edge moves the range
_MIN_USED_SHARE = 0.65  # of the range; when the notes use less, it closes in
_GLIDE_PER_S = 15
_ARRIVED_SEMITONES = 0.2


class ViewState(NamedTuple):
    start_s: float
    stop_s: float
    low: float
    high: float
    following: bool


class Viewport:
    """Times are the history's own, pitches are MIDI numbers, and y runs down in pixels.

    `low` and `high` glide to `target`. While `following`, the target follows the notes.
    """

    def __init__(self) -> None:
        self.width = 1
        self.height = 1
        self.top = 0  # pixels above the pitches, kept for the chords' names
        self.now_s = 0.0  # the newest moment, or the playhead
        self.span_s = self._usual_span_s
        self.start_s = -self.span_s
        self.low = 45.0
        self.high = 81.0
        self.target = (self.low, self.high)
        self.following = True
        self._extent_s = inf
        self._live = True
        self._playing = False
        self._zoomed = False
        self._panned_away = False  # from the playhead

    @property
    def stop_s(self) -> float:
        return self.start_s + self.span_s

    @property
    def pixels_per_s(self) -> float:
        return self.width / self.span_s

    @property
    def semitone_pixels(self) -> float:
        return max(self.height - self.top, 1) / (self.high - self.low)

    @property
    def state(self) -> ViewState:
        return ViewState(self.start_s, self.stop_s, *self.target, self.following)

    @property
    def _usual_span_s(self) -> float:
        shortest_s, longest_s = _USUAL_SPAN_S
        return min(max(round(self.width / _USUAL_PIXELS_PER_S), shortest_s), longest_s)

    def resize(self, width: int, height: int) -> None:
        """A wider view shows more time, unless the user has chosen how much."""
        self.width = width
        self.height = height
        if not self._zoomed:
            span_s = self._usual_span_s
            self._set_times(self.stop_s - span_s if self._live else self.start_s, span_s)

    def x_of(self, time_s: Any) -> Any:
        return (time_s - self.start_s) * self.pixels_per_s

    def y_of(self, midi: Any) -> Any:
        return self.top + (self.high - midi) * self.semitone_pixels

    def time_at(self, x: float) -> float:
        return self.start_s + x / self.pixels_per_s

    def midi_at(self, y: float) -> float:
        return self.high - (y - self.top) / self.semitone_pixels

    def show_live(self, now_s: float, keep_s: float) -> None:
        """Begin on live input, with the present at the right edge."""
        self._live = True
        self._extent_s = keep_s
        self.now_s = now_s
        self._zoomed = False
        self._set_times(now_s, self._usual_span_s)

    def show_recording(self, duration_s: float) -> None:
        self._live = False
        self._extent_s = duration_s
        self._panned_away = False
        self.now_s = 0.0
        self._zoomed = False
        self._set_times(-inf, self._usual_span_s)

    def restore(self, state: ViewState) -> None:
        self._zoomed = True
        self._set_times(state.start_s, state.stop_s - state.start_s)
        self._set_pitches(state.low, state.high - state.low)
        self.following = state.following

    def chase(self, heard_s: float, elapsed_s: float) -> None:
        """Scroll by the screen's clock, drawn towards live input's, which moves in steps."""
        now_s = self.now_s + elapsed_s
        behind_s = heard_s - now_s
        now_s += behind_s * (_CHASE if behind_s < _MAX_BEHIND_S else 1)
        now_s = max(min(now_s, heard_s + _MAX_AHEAD_S), self.now_s)
        self.start_s += now_s - self.now_s
        self.now_s = now_s

    def move_playhead(
        self, now_s: float, duration_s: float, *, playing: bool, hold: Span | None
    ) -> None:
        """The view stands still while paused, or while all of `hold` is in it."""
        step_s = now_s - self.now_s
        if abs(step_s) > _SEEK_S or playing != self._playing or not playing:
            self._panned_away = False
        self.now_s = now_s
        self._playing = playing
        self._extent_s = duration_s
        held = hold and self.start_s <= hold[0] and hold[1] <= self.stop_s
        if not step_s or held or self._panned_away:
            return
        excess_s = now_s - (self.start_s + _PLAYHEAD_AT * self.span_s)
        if not self.start_s <= now_s <= self.stop_s:
            self._set_times(self.start_s + excess_s, self.span_s)
        elif playing and excess_s > 0 and 0 < step_s < _SEEK_S:
            catch_up_s = step_s * (1 + _CATCH_UP_PER_S * excess_s)
            self._set_times(self.start_s + min(excess_s, catch_up_s), self.span_s)

    def zoom_time(self, factor: float, about_s: float | None = None) -> None:
        """By default about the present or, if that is out of view, the middle."""
        if self._live and self.stop_s > self.now_s - 1e-6:
            about_s = self.stop_s
        elif about_s is None:
            in_view = self.start_s <= self.now_s <= self.stop_s
            about_s = self.now_s if in_view else self.start_s + self.span_s / 2
        self._zoomed = True
        span_s = self._allowed_span(self.span_s * factor)
        self._set_times(about_s - (about_s - self.start_s) * span_s / self.span_s, span_s)

    def zoom_pitch(self, factor: float, about: float | None = None) -> None:
        about = (self.low + self.high) / 2 if about is None else about
        before = self.high - self.low
        semitones = min(max(before * factor, _MIN_SEMITONES), _TOP - _BOTTOM)
        self._set_pitches(about - (about - self.low) * semitones / before, semitones)
        self.following = False

    def pan(self, *, seconds: float = 0, semitones: float = 0) -> None:
        if seconds:
            self._set_times(self.start_s + seconds, self.span_s)
            self._panned_away = True
        if semitones:
            self._set_pitches(self.low + semitones, self.high - self.low)
            self.following = False

    def fit(self) -> None:
        """Show all that there is."""
        whole_s = max(self.now_s, self._usual_span_s) if self._live else inf
        self._zoomed = True
        self._set_times(self.now_s, whole_s)
        self.following = True

    def follow(self, on: bool) -> None:
        self.following = on
        if on:
            self._panned_away = False
            ahead = 0 if self._live else 1 - _PLAYHEAD_AT
            self._set_times(self.now_s - (1 - ahead) * self.span_s, self.span_s)

    def reveal(self, start_s: float, stop_s: float, midi: float | None = None) -> None:
        """Move only if this is out of view."""
        too_long = stop_s - start_s > (1 - _PLAYHEAD_AT) * self.span_s
        if not self.start_s <= start_s < self.stop_s or (stop_s > self.stop_s and not too_long):
            self._set_times(start_s - _PLAYHEAD_AT * self.span_s, self.span_s)
        low, high = self.target
        if midi is not None and not low + 0.5 <= midi <= high - 0.5:
            margin = min(_MARGIN_SEMITONES, (high - low) / 2)
            low = midi - margin if midi < low + 0.5 else midi + margin - (high - low)
            self._set_pitches(low, self.target[1] - self.target[0])

    def is_near_edge(self, midi: float) -> bool:
        low, high = self.target
        return not low + _EDGE_SEMITONES <= midi <= high - _EDGE_SEMITONES

    def aim(self, lowest: float, highest: float, *, may_shrink: bool) -> None:
        """Move the range only when a note nears its edge, or when much of it goes unused."""
        low, high = self.target
        semitones = max(highest - lowest + 2 * _MARGIN_SEMITONES, _MIN_FOLLOWED_SEMITONES)
        semitones = min(semitones, _TOP - _BOTTOM)
        unused = may_shrink and semitones < _MIN_USED_SHARE * (high - low)
        if unused or self.is_near_edge(lowest) or self.is_near_edge(highest):
            low = min(max((lowest + highest - semitones) / 2, _BOTTOM), _TOP - semitones)
            self.target = (low, low + semitones)

    def glide(self, elapsed_s: float) -> bool:
        """Move the range towards its target. Returns whether it moved."""
        low, high = self.target
        if low == self.low and high == self.high:
            return False
        if max(abs(low - self.low), abs(high - self.high)) > _ARRIVED_SEMITONES:
            left = max(1 - _GLIDE_PER_S * elapsed_s, 0)
            low += left * (self.low - low)
            high += left * (self.high - high)
        self.low = low
        self.high = high
        return True

    def _allowed_span(self, span_s: float) -> float:
        whole_s = self._extent_s if self._live else self._extent_s / (1 - 2 * _END_MARGIN)
        return max(min(span_s, whole_s), _MIN_SPAN_S)

    def _set_times(self, start_s: float, span_s: float) -> None:
        self.span_s = span_s = self._allowed_span(span_s)
        if self._live:
            earliest_s = max(self.now_s - self._extent_s, 0)
            self.start_s = min(max(start_s, earliest_s), self.now_s - span_s)
        else:
            margin_s = _END_MARGIN * span_s
            self.start_s = max(min(start_s, self._extent_s + margin_s - span_s), -margin_s)

    def _set_pitches(self, low: float, semitones: float) -> None:
        semitones = min(max(semitones, _MIN_SEMITONES), _TOP - _BOTTOM)
        self.low = min(max(low, _BOTTOM), _TOP - semitones)
        self.high = self.low + semitones
        self.target = (self.low, self.high)
