"""The notes, or the tuner's needle, for when there is no display.

On a terminal one line is redrawn in place. Into a pipe or a file, each change gets a line.
It is all ASCII, which any console can show.
"""

import os
import shutil
import sys
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from rtpitch import platforms
from rtpitch.cli.headless import run_printing
from rtpitch.cli.messages import say
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.outlet import Outlets
from rtpitch.live.worker import Worker
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tuner.readings import Reading, TunerUpdate

_Item = TypeVar("_Item")
_PERIOD_S = 0.05
_FRAMES_PER_VIEW = 5
_STEADY_S = 0.12  # a change gets its line once it has lasted this long, so passing chords get none
_RECENT_S = 0.06  # a note that was heard this recently is still shown
_NEEDLE_CENTS = 50  # at either end of the scale
_NEEDLE_CELLS = 15  # on each side of the centre, if the terminal is wide enough
_CELLS_FOR_TEXT = 42
_ERASE_LINE = "\r\x1b[K"


class View(NamedTuple):
    """What to show at one moment. A view with the same `gist` as the last is no change."""

    time: float
    text: str
    gist: Hashable


class Screen:
    """Turns views into what is to be printed."""

    def __init__(self, in_place: bool) -> None:
        self._in_place = in_place
        self._printed: Hashable = ()  # the gist of a line, or the text that stands in place
        self._candidate = View(0.0, "", ())  # the first view with the present gist

    def draw(self, views: list[View]) -> str:
        if not self._in_place:
            return "".join(map(self._line_if_changed, views))
        if not views or views[-1].text == self._printed:
            return ""
        self._printed = views[-1].text
        return _ERASE_LINE + views[-1].text[: shutil.get_terminal_size().columns - 1]

    def _line_if_changed(self, view: View) -> str:
        if view.gist != self._candidate.gist:
            self._candidate = view
        if view.gist == self._printed or view.time - self._candidate.time < _STEADY_S:
            return ""
        self._printed = view.gist
        return f"{self._candidate.time:7.2f}  {view.text}\n"

    def erase(self) -> None:
        if self._in_place:
            self._printed = ()
            with suppress(OSError):  # the terminal has been closed
                os.write(sys.stdout.fileno(), _ERASE_LINE.encode())

    def say(self, message: str) -> None:
        self.erase()
        say(message)


class NoteViews:
    """The notes that sound, low to high, each with its cents."""

    def __init__(self, system: TuningSystem) -> None:
        self._system = system
        self._collector = NoteCollector()
        self._waiting: list[Frame] = []

    def __call__(self, frames: list[Frame]) -> list[View]:
        views = []
        for frame in frames:
            self._waiting.append(frame)
            if len(self._waiting) == _FRAMES_PER_VIEW:
                self._collector.extend(self._waiting)
                self._waiting = []
                views.append(self._view(frame.time))
        return views

    def _view(self, now_s: float) -> View:
        pitches = [note.hz for note in self._collector.sounding() if note.end > now_s - _RECENT_S]
        notes = dict(self._system.describe(hz) for hz in sorted(pitches))
        text = "".join(f"{name} {cents:+z.0f}".ljust(9) + " " for name, cents in notes.items())
        return View(now_s, text.rstrip() or "-", tuple(notes))


def _advice(reading: Reading, tolerance_cents: float) -> str:
    if reading.cents is None:
        return "not heard"
    if reading.heard is not None:
        return f"hears {reading.heard.name}: tune {'up' if reading.cents < 0 else 'down'}"
    if reading.held:
        return "held"
    if reading.beat_hz is not None:
        return "beating"
    if not reading.certain:
        return "unsure"
    if abs(reading.cents) <= tolerance_cents:
        return "in tune"
    return "flat" if reading.cents < 0 else "sharp"


def _needle(reading: Reading, tolerance_cents: float) -> str:
    side = max(min(_NEEDLE_CELLS, (shutil.get_terminal_size().columns - _CELLS_FOR_TEXT) // 2), 3)
    cells = list("-" * side + "|" + "-" * side)
    amount = ""
    if reading.cents is not None:
        place = round(side * max(-1, min(reading.cents / _NEEDLE_CENTS, 1)))
        cells[side + place] = "#" if reading.certain else "?"
        amount = "" if reading.heard else f"{reading.cents:+z6.1f} cents  "
    return (
        f"{reading.target.name:<5} [{''.join(cells)}] {amount}{_advice(reading, tolerance_cents)}"
    )


def _in_brief(reading: Reading) -> str:
    """For one string of a strum, or one note of a chord."""
    if reading.cents is None:
        return f"{reading.target.name} -"
    return f"{reading.target.name} {reading.cents:+z.1f}{'' if reading.certain else '?'}"


def needle_view(update: TunerUpdate, tolerance_cents: float) -> View:
    readings = update.readings
    if len(readings) == 1:
        text = _needle(readings[0], tolerance_cents)
    else:
        text = " ".join(_in_brief(reading).ljust(11) for reading in readings).rstrip() or "-"
    gist = tuple(
        (r.target.name, _advice(r, tolerance_cents), r.certain and round(r.cents or 0))
        for r in readings
    )
    return View(update.time, text, gist)


def _show(
    worker: Worker,
    mailbox: Mailbox[_Item],
    to_views: Callable[[list[_Item]], list[View]],
    outlets: Outlets,
) -> int:
    screen = Screen(platforms.can_redraw_terminal())

    def next_text() -> str:
        time.sleep(_PERIOD_S)
        return screen.draw(to_views(mailbox.take()))

    try:
        return run_printing(worker, mailbox, next_text, outlets, screen.say)
    finally:
        screen.erase()


def show_notes(
    worker: Worker, frames: Mailbox[Frame], system: TuningSystem, outlets: Outlets
) -> int:
    return _show(worker, frames, NoteViews(system), outlets)


def show_needle(worker: Worker, updates: Mailbox[TunerUpdate], tolerance_cents: float) -> int:
    def to_views(waiting: list[TunerUpdate]) -> list[View]:
        return [needle_view(update, tolerance_cents) for update in waiting]

    return _show(worker, updates, to_views, Outlets())
