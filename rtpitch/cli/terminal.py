"""Shows the notes, or the tuner's needle, as text when there is no display.

On a terminal one line is redrawn in place. Into a pipe or a file, each change gets a line.
It is all ASCII, which any console can show.
"""

import os
import shutil
import sys
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

from rtpitch import platforms
from rtpitch.cli.headless import run_printing
from rtpitch.cli.messages import say
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import Worker
from rtpitch.music.chord_finder import find_chords
from rtpitch.music.harmony.key_finder import KeyFollower
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tuner.advice import Advice, advise
from rtpitch.tuner.readings import Reading, TunerUpdate

_Item = TypeVar("_Item")
_PERIOD_S = 0.05
_FRAMES_PER_VIEW = 5
_STEADY_S = 0.12  # a change gets its line once it has lasted this long, so passing chords get none
_RECENT_S = 0.06  # a note that was heard this recently is still shown
_NEEDLE_CENTS = 50  # at either end of the scale
_NEEDLE_CELLS = 15  # on each side of the centre, if the terminal is wide enough
_CELLS_FOR_TEXT = 42
_BRIEF_CELLS = 11  # for the name and cents of one string of several
_MIN_BRIEF_SIDE = 2
_ERASE_LINE = "\r\x1b[K"


class TerminalView(NamedTuple):
    """What to show at one moment. A view with the same `gist` as the last is no change."""

    time: float
    text: str
    gist: Hashable


class Terminal:
    """Turns views into what is to be printed."""

    def __init__(self, in_place: bool) -> None:
        self.in_place = in_place
        self._printed: Hashable = ()  # the gist of a line, or the text that stands in place
        self._candidate = TerminalView(0.0, "", ())  # the first view with the present gist

    def draw(self, views: list[TerminalView], hint: str = "") -> str:
        """Return the text to print for these views.

        On a terminal, `hint` is shown on the same line for as long as it is given.
        """
        if not self.in_place:
            return "".join(map(self._line_if_changed, views))
        if not views:
            return ""
        text = views[-1].text
        if hint:
            text = f"{text}   {hint}" if views[-1].gist else hint
        if text == self._printed:
            return ""
        self._printed = text
        return _ERASE_LINE + text[: shutil.get_terminal_size().columns - 1]

    def _line_if_changed(self, view: TerminalView) -> str:
        if view.gist != self._candidate.gist:
            self._candidate = view
        if view.gist == self._printed or view.time - self._candidate.time < _STEADY_S:
            return ""
        self._printed = view.gist
        return f"{self._candidate.time:7.2f}  {view.text}\n"

    def erase(self) -> None:
        if self.in_place:
            self._printed = ()
            with suppress(OSError):  # the terminal has been closed
                os.write(sys.stdout.fileno(), _ERASE_LINE.encode())

    def say(self, message: str) -> None:
        self.erase()
        say(message)


class NoteViews:
    """Turns frames into views of the notes that sound, with their cents and their chord."""

    def __init__(self, system: TuningSystem) -> None:
        self._chosen = system
        self._system = system  # the chosen one, spelt by the key that is heard if it asks for that
        self._key = KeyFollower()
        self._collector = NoteCollector()
        self._waiting: list[Frame] = []

    def __call__(self, frames: list[Frame]) -> list[TerminalView]:
        views = []
        for frame in frames:
            self._waiting.append(frame)
            if len(self._waiting) == _FRAMES_PER_VIEW:
                self._collector.extend(self._waiting)
                self._system = self._key.hear(self._waiting, self._chosen)
                self._waiting = []
                views.append(self._view(frame.time))
        return views

    def _view(self, now_s: float) -> TerminalView:
        sounding = [note for note in self._collector.sounding() if note.end > now_s - _RECENT_S]
        notes = dict(self._system.describe(hz) for hz in sorted(note.hz for note in sounding))
        text = "".join(f"{name} {cents:+z.0f}".ljust(9) + " " for name, cents in notes.items())
        if len(notes) > 1:
            # Notes that sound together have one chord, however lately the last of them began.
            together = [replace(note, start=0, end=1) for note in sounding]
            for span in find_chords(together, self._system):
                text += f" chord {span.chord.name(self._system)}"
        return TerminalView(now_s, text.rstrip() or "-", tuple(notes))


def _advice(reading: Reading, tolerance_cents: float) -> str:
    advice = advise(reading, tolerance_cents)
    if reading.heard:
        return f"hears {reading.heard.name}: {advice}"
    if reading.held and advice in (Advice.TUNE_UP, Advice.TUNE_DOWN):
        return f"{advice} (held)"
    return advice


def _scale(reading: Reading | None, side: int) -> str:
    """A scale with `side` cells each way from its centre. Its needle is # if certain, or else ?."""
    cells = list("-" * side + "|" + "-" * side)
    if reading and reading.cents is not None:
        place = round(side * max(-1, min(reading.cents / _NEEDLE_CENTS, 1)))
        cells[side + place] = "#" if reading.certain else "?"
    return f"[{''.join(cells)}]"


def _needle(reading: Reading | None, tolerance_cents: float) -> str:
    """The tuner's line for a single note. With no reading, an empty scale keeps its place."""
    side = max(min(_NEEDLE_CELLS, (shutil.get_terminal_size().columns - _CELLS_FOR_TEXT) // 2), 3)
    if reading is None:
        return f"{'-':<5} {_scale(None, side)}"
    amount = "" if reading.cents is None or reading.heard else f"{reading.cents:+z6.1f} cents  "
    advice = _advice(reading, tolerance_cents)
    return f"{reading.target.name:<5} {_scale(reading, side)} {amount}{advice}"


def _in_brief(reading: Reading, side: int) -> str:
    """One string of a strum, or one note of a chord, with a small needle if there is room."""
    cents = "-"
    if reading.cents is not None:
        cents = f"{reading.cents:+z.1f}{'' if reading.certain else '?'}"
    text = f"{reading.target.name} {cents}".ljust(_BRIEF_CELLS)
    return f"{text}{_scale(reading, side)} " if side >= _MIN_BRIEF_SIDE else text


def needle_view(update: TunerUpdate, tolerance_cents: float) -> TerminalView:
    """The view of one update of the tuner."""
    readings = update.readings
    if len(readings) > 1:
        cells = shutil.get_terminal_size().columns // len(readings)
        side = min((cells - _BRIEF_CELLS - len("[|]  ")) // 2, _NEEDLE_CELLS)
        text = " ".join(_in_brief(reading, side) for reading in readings).rstrip()
    else:
        text = _needle(readings[0] if readings else None, tolerance_cents)
    gist = tuple(
        (r.target.name, _advice(r, tolerance_cents), r.certain and round(r.cents or 0))
        for r in readings
    )
    return TerminalView(update.time, text, gist)


def _show(
    worker: Worker,
    mailbox: Mailbox[_Item],
    to_views: Callable[[list[_Item]], list[TerminalView]],
    sinks: Sinks,
) -> int:
    terminal = Terminal(platforms.can_redraw_terminal())

    def next_text() -> str:
        time.sleep(_PERIOD_S)
        return terminal.draw(to_views(mailbox.take()), worker.status.hint)

    def report(message: str) -> None:
        if not (terminal.in_place and message == worker.status.hint):
            terminal.say(message)

    try:
        return run_printing(worker, mailbox, next_text, sinks, report)
    finally:
        terminal.erase()


def show_notes(worker: Worker, frames: Mailbox[Frame], system: TuningSystem, sinks: Sinks) -> int:
    """Run the worker and show its notes, until it ends. Returns the exit code."""
    return _show(worker, frames, NoteViews(system), sinks)


def show_needle(worker: Worker, updates: Mailbox[TunerUpdate], tolerance_cents: float) -> int:
    """Run the worker and show the tuner, until it ends. Returns the exit code."""

    def to_views(waiting: list[TunerUpdate]) -> list[TerminalView]:
        return [needle_view(update, tolerance_cents) for update in waiting]

    return _show(worker, updates, to_views, Sinks())
