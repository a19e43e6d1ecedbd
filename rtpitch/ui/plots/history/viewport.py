"""Which times and pitches the history shows, and how that moves with the present."""

from typing import Any

from PyQt6.QtCore import Qt

from rtpitch.app.history import TimeSpan
from rtpitch.storage.study import View
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui.plots.plot import PlotArea

BOTTOM_MIDI = LOWEST_MIDI - 2
TOP_MIDI = HIGHEST_MIDI + 2
MIN_SEMITONES = 2
MARGIN_SEMITONES = 4  # left beyond a note that is brought into view

_USUAL_PIXELS_PER_S = 110  # fewer show more of the past, and leave less room for labels
_USUAL_SPAN_S = (6, 12)
_MIN_SPAN_S = 0.5
_END_MARGIN_S = 0.15  # shown beyond a recording's ends
_PLAYHEAD_AT = 0.45  # of the span, from the left
_CATCH_UP_PER_S = 4  # how quickly a playhead to the right of that place is brought back to it
_CHASE = 0.1  # of the lag, made up in each picture: more is prompter, and less even
_MAX_BEHIND_S = 0.12
_MAX_AHEAD_S = 0.04
_SEEK_S = 0.3  # a playhead that moves farther at once was put there
_GLIDE_PER_S = 15
_ARRIVED_SEMITONES = 0.2

_ZOOM_PER_NOTCH = 0.8
_PAN_PER_NOTCH = 0.1  # of the span
_NOTCH = 120  # of a wheel, in Qt's eighths of a degree
_STRAY_PIXELS = 24  # a drag along time may stray this far without ending the following of pitch


class _MouseArea(PlotArea):
    """The history's `ViewBox`, on which the wheel zooms one axis at a time."""

    def __init__(self, view: "Viewport") -> None:
        super().__init__()
        self._view = view
        self.setMouseEnabled(x=True, y=True)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        notches = event.delta() / _NOTCH
        at = self.mapToView(event.pos())
        sideways = event.orientation() == Qt.Orientation.Horizontal
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._view.zoom_time(_ZOOM_PER_NOTCH**notches, at.x() + self._view.origin_s)
        elif sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._view.pan(seconds=-notches * _PAN_PER_NOTCH * self._view.span_s)
        elif notches:
            self._view.zoom_pitch(_ZOOM_PER_NOTCH**notches, at.y())
        event.accept()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        strayed = abs(event.pos().y() - event.buttonDownPos().y()) > _STRAY_PIXELS
        upright = strayed or not self._view.following
        super().mouseDragEvent(event, axis=None if upright else self.XAxis)
        self._view.panned_away = True
        if upright:
            self._view.stop_following()


class Viewport:
    """The history's range of time and pitch, which a pyqtgraph `ViewBox` holds, limits and moves.

    Times are the history's own, and pitches are MIDI numbers. The box's x is the time less
    `origin_s`. For live input that is the present, so the range and its axis stand still while
    the picture scrolls. For a recording it is 0.

    Attributes:
        area: the box, to which axes and other plots are linked.
        now_s: the newest moment, or the playhead.
        target: the range of pitch to which `low` and `high` are gliding.
        following: whether `target` follows the notes.
        include: a range of pitch that following keeps in view as well, or None.
        panned_away: whether the user has left the playhead, so that the view does not go after it.
        future: the share of the width that lies to the right of live input's present.
    """

    def __init__(self) -> None:
        self.area = _MouseArea(self)
        self.now_s = 0.0
        self.origin_s = 0.0
        self.target = (45.0, 81.0)
        self.following = True
        self.include: tuple[float, float] | None = None
        self.panned_away = False
        self.future = 0.0
        self.live = True
        self._extent_s = 0.0
        self._playing = False
        self._zoomed = False
        self.area.setLimits(yMin=BOTTOM_MIDI, yMax=TOP_MIDI)
        self.area.setLimits(minXRange=_MIN_SPAN_S, minYRange=MIN_SEMITONES)
        self.area.sigRangeChanged.connect(self._read_area)
        self.area.sigResized.connect(self._fit_width)
        self.area.setRange(xRange=(-_USUAL_SPAN_S[0], 0), yRange=self.target)

    def _read_area(self) -> None:
        (self._left_s, right_s), (self.low, self.high) = self.area.viewRange()
        self.span_s: float = round(right_s - self._left_s, 9)  # so that a pan keeps it exactly
        self.width: int = max(round(self.area.width()), 1)
        self.height: int = max(round(self.area.height()), 1)
        self.pixels_per_s = self.width / self.span_s
        self.semitone_pixels: float = self.height / (self.high - self.low)

    @property
    def start_s(self) -> float:
        start_s: float = self.origin_s + self._left_s
        return start_s

    @property
    def stop_s(self) -> float:
        return self.start_s + self.span_s

    @property
    def gliding(self) -> bool:
        """Whether the range of pitch is still on its way to `target`."""
        return (self.low, self.high) != self.target

    @property
    def state(self) -> View:
        """The view as a study stores it."""
        return View(self.start_s, self.stop_s, *self.target, self.following)

    def x_of(self, time_s: float) -> float:
        """The pixel of the widget at which a time lies."""
        return (time_s - self.start_s) * self.pixels_per_s

    def y_of(self, midi: float) -> float:
        """The pixel of the widget at which a pitch lies."""
        y: float = self.area.y() + (self.high - midi) * self.semitone_pixels
        return y

    def show_live(self, now_s: float, keep_s: float) -> None:
        """Set the view up for live input, of which the last `keep_s` seconds can be looked at."""
        self.live = True
        self._extent_s = keep_s
        self.now_s = self.origin_s = now_s
        self.show_future(self.future)

    def show_future(self, share: float) -> None:
        """Leave this share of the width to the right of live input's present."""
        self.future = share
        if self.live:
            self._zoomed = False
            self.area.setLimits(xMin=-self._extent_s, xMax=self._extent_s if share else 0)
            self._fit_width()

    def show_recording(self, duration_s: float) -> None:
        """Set the view up for a recording, and show its start."""
        self.live = False
        self.panned_away = False
        self.now_s = self.origin_s = 0.0
        self._zoomed = False
        self._set_times(-_END_MARGIN_S, self.span_s)
        self._set_duration(duration_s)
        self._set_times(-_END_MARGIN_S, self.span_s)

    def restore(self, state: View) -> None:
        """Restore the range of time and pitch that a study was saved with."""
        start_s, stop_s, low, high, self.following = state
        self._zoomed = True
        self._set_times(start_s, stop_s - start_s)
        self._set_pitches(low, high)

    def chase(self, heard_s: float, elapsed_s: float) -> None:
        """Scroll live input on by `elapsed_s`, easing towards `heard_s`, the newest frame's time.

        The screen's clock sets the pace, because the input's moves in steps.
        """
        now_s = self.now_s + elapsed_s
        behind_s = heard_s - now_s
        now_s += behind_s * (_CHASE if behind_s < _MAX_BEHIND_S else 1)
        self.now_s = max(min(now_s, heard_s + _MAX_AHEAD_S), self.now_s)
        self.origin_s = self._on_a_pixel(self.now_s)

    def move_playhead(
        self, now_s: float, duration_s: float, *, playing: bool, hold: TimeSpan | None
    ) -> None:
        """Scroll to follow the playhead.

        The view stands still while paused, or if it shows `hold`.
        """
        step_s = now_s - self.now_s
        if abs(step_s) > _SEEK_S or playing != self._playing or not playing:
            self.panned_away = False
        self.now_s = now_s
        self._playing = playing
        if duration_s != self._extent_s:  # some files tell their length only as they are decoded
            self._set_duration(duration_s)
        held = hold and self.start_s <= hold[0] and hold[1] <= self.stop_s
        if not step_s or held or self.panned_away:
            return
        excess_s = now_s - (self.start_s + _PLAYHEAD_AT * self.span_s)
        if not self.start_s <= now_s <= self.stop_s:
            self._set_times(self.start_s + excess_s, self.span_s)
        elif playing and excess_s > 0 and 0 < step_s < _SEEK_S:
            catch_up_s = step_s * (1 + _CATCH_UP_PER_S * excess_s)
            self._set_times(self._on_a_pixel(self.start_s + min(excess_s, catch_up_s)), self.span_s)

    def zoom_time(self, factor: float, about_s: float | None = None) -> None:
        """Zoom in time, by multiplying the span that is shown by `factor`.

        Live input's present stays in place if it is in view. Otherwise `about_s` does; and without
        that, the playhead if it is in view, or else the middle.
        """
        in_view = self.start_s <= self.origin_s <= self.stop_s + 1e-6
        if self.live and in_view:
            about_s = self.origin_s
        elif about_s is None:
            in_view = self.start_s <= self.now_s <= self.stop_s
            about_s = self.now_s if in_view else self.start_s + self.span_s / 2
        self._zoomed = True
        factor = max(factor, _MIN_SPAN_S / self.span_s)
        self.area.scaleBy(x=factor, center=(about_s - self.origin_s, 0))

    def zoom_pitch(self, factor: float, about: float | None = None) -> None:
        """Zoom in pitch by `factor`, around the pitch `about` or else the middle."""
        factor = max(factor, MIN_SEMITONES / (self.high - self.low))
        self.area.scaleBy(y=factor, center=None if about is None else (0, about))
        self.stop_following()

    def pan(self, *, seconds: float = 0, semitones: float = 0) -> None:
        if seconds:
            self.area.translateBy(x=seconds)
            self.panned_away = True
        if semitones:
            self.area.translateBy(y=semitones)
            self.stop_following()

    def fit(self) -> None:
        """Zoom out to the whole recording, or to all the live input that is kept."""
        self._zoomed = True
        self.following = True
        if self.live:
            self._show_present(max(min(self.now_s, self._extent_s), self.span_s))
        else:
            self._set_times(-_END_MARGIN_S, self._extent_s + 2 * _END_MARGIN_S)

    def follow(self, on: bool) -> None:
        """Go back to the present and keep the notes in view, or stop doing so."""
        self.following = on
        if on:
            self.panned_away = False
            self._show_present(self.span_s)

    def stop_following(self) -> None:
        """Keep the range of pitch that the user has just chosen."""
        self.following = False
        self.target = self.low, self.high

    def reveal(self, start_s: float, stop_s: float, midi: float | None = None) -> None:
        """Bring a span of time and a pitch into view, if they are not."""
        too_long = stop_s - start_s > (1 - _PLAYHEAD_AT) * self.span_s
        if not self.start_s <= start_s < self.stop_s or (stop_s > self.stop_s and not too_long):
            self._set_times(start_s - _PLAYHEAD_AT * self.span_s, self.span_s)
        low, high = self.target
        if midi is not None and not low + 0.5 <= midi <= high - 0.5:
            margin = min(MARGIN_SEMITONES, (high - low) / 2)
            shift = midi - margin - low if midi < low + 0.5 else midi + margin - high
            self._set_pitches(low + shift, high + shift)

    def glide(self, elapsed_s: float) -> None:
        """Move the range of pitch one step towards `target`."""
        low, high = self.target
        if max(abs(low - self.low), abs(high - self.high)) > _ARRIVED_SEMITONES:
            left = max(1 - _GLIDE_PER_S * elapsed_s, 0)
            self.area.setYRange(low + left * (self.low - low), high + left * (self.high - high))
        else:
            self._set_pitches(low, high)

    def _fit_width(self) -> None:
        """Fit the span of time to the view's width, unless the user has chosen the span."""
        self._read_area()
        if self._zoomed:
            return
        shortest_s, longest_s = _USUAL_SPAN_S
        span_s = min(max(round(self.width / _USUAL_PIXELS_PER_S), shortest_s), longest_s)
        if self.live:
            self._show_present(span_s)
        else:
            self._set_times(self.start_s, span_s)

    def _set_duration(self, duration_s: float) -> None:
        self._extent_s = duration_s
        self.area.setLimits(xMin=-_END_MARGIN_S, xMax=max(duration_s, _MIN_SPAN_S) + _END_MARGIN_S)
        self._fit_width()

    def _show_present(self, span_s: float) -> None:
        if self.live:
            self._set_times(self.origin_s - (1 - self.future) * span_s, span_s)
        else:
            self._set_times(self.now_s - _PLAYHEAD_AT * span_s, span_s)

    def _on_a_pixel(self, time_s: float) -> float:
        """Round a time to a whole pixel.

        Tiles are copied to whole pixels, so other items must move by whole pixels too.
        """
        return round(time_s * self.pixels_per_s) / self.pixels_per_s

    def _set_times(self, start_s: float, span_s: float) -> None:
        left_s = start_s - self.origin_s
        self.area.setXRange(left_s, left_s + span_s)

    def _set_pitches(self, low: float, high: float) -> None:
        self.area.setYRange(low, high)
        self.target = self.low, self.high
