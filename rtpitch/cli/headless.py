"""Runs a live source with no window: results go to standard output, messages to stderr."""

import os
import select
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from rtpitch import platforms
from rtpitch.cli.devices import close_sinks, finish
from rtpitch.cli.messages import CompileNotice, say
from rtpitch.errors import explain
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import Phase, Status, Worker

_Item = TypeVar("_Item")
_OVER = (Phase.FINISHED, Phase.FAILED)
_IDLE_S = 60.0  # the printer is woken for each item, and at the end
_NEWS_PERIOD_S = 0.25
_LAST_LINES_S = 0.5  # after Ctrl-C, how long a slow reader is waited for


def _news(before: Status, now: Status) -> Iterable[str]:
    """The messages that a change in the worker's status calls for."""
    returned = before.phase is Phase.LOST and now.phase is Phase.LISTENING
    if returned or before.source != now.source:
        yield f"Listening to {now.source} at {now.sample_rate} Hz."
    if now.dropped_s > before.dropped_s:
        cause = "while the input was away" if before.phase is Phase.LOST else "by falling behind"
        yield f"Dropped {now.dropped_s - before.dropped_s:.2f} s of audio {cause}."
    for old, new in (before.problem, now.problem), (before.hint, now.hint):
        if new and new != old:
            yield new


class _Printer(threading.Thread):
    """The thread that writes the output, so that a slow reader holds up no message or Ctrl-C."""

    def __init__(self, next_text: Callable[[], str]) -> None:
        super().__init__(name="rtpitch printer", daemon=True)
        self._next_text = next_text
        self.ending = False
        self.problem = ""

    def run(self) -> None:
        try:
            output = sys.stdout.fileno()  # past Python's buffer, whose lock would hold up the exit
            last = False
            while not last:
                last = self.ending
                data = self._next_text().encode()
                while data:
                    data = data[os.write(output, data) :]
        except OSError as error:
            if not platforms.is_closed_pipe(error):
                self.problem = f"Cannot write the output: {error}."
        except Exception as error:
            self.problem = explain(error)


class WriteThroughLines(Mailbox[str]):
    """A mailbox that writes its lines straight to standard output while their reader keeps up.

    Otherwise it queues them for the printer thread.

    Not waking the printer saves a seventh of the CPU time of `live --headless`. A stalled disk
    would hold the worker up, so this is only for a worker that feeds nothing else.
    """

    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self._output = sys.stdout.fileno()
        # Only a POSIX pipe or file can say that a short write will not block.
        self._can_write = platforms.system() != "win32" and not os.isatty(self._output)
        self._queued = 0
        self._taken = 0
        self._printed = 0

    def put(self, items: Sequence[str]) -> list[str]:
        is_printer_idle = self._queued == self._printed + self.dropped
        if is_printer_idle and self._write("".join(items).encode()):
            return []
        self._queued += len(items)
        return super().put(items)

    def take(self, timeout_s: float = 0) -> list[str]:
        self._printed = self._taken  # the printer comes back only when it has written them
        items = super().take(timeout_s)
        self._taken += len(items)
        return items

    def _write(self, data: bytes) -> bool:
        """Write all of the data if that cannot block, and return whether it was written."""
        if not self._can_write or len(data) > select.PIPE_BUF:
            return False
        try:
            has_room = bool(select.select([], [self._output], [], 0)[1])
            return has_room and os.write(self._output, data) == len(data)
        except OSError:  # the printer will meet it too, and report it
            return False


def run_headless(
    worker: Worker, mailbox: Mailbox[_Item], line: Callable[[_Item], str], sinks: Sinks
) -> int:
    """Run the worker, print a line for each item as it comes, and return the exit code."""
    return run_printing(worker, mailbox, lambda: "".join(map(line, mailbox.take(_IDLE_S))), sinks)


def run_printing(
    worker: Worker,
    mailbox: Mailbox[_Item],
    next_text: Callable[[], str],
    sinks: Sinks,
    say: Callable[[str], None] = say,
) -> int:
    """Run the worker and print its output until it ends or Ctrl-C, and return the exit code.

    `next_text` gives the text to print. It must wait a little, and empty `mailbox`.
    """
    printer = _Printer(next_text)
    reported = Status()
    compiling = CompileNotice()
    unread = 0

    def report(last: bool) -> None:
        nonlocal reported, unread
        before, reported = reported, worker.status
        if reported.compiled is not None and reported.compiled != before.compiled:
            compiling(reported.compiled)
        for message in _news(before, reported):
            say(message)
        if mailbox.dropped > (unread if last else 2 * unread):  # ever more rarely
            unread = mailbox.dropped
            say(f"The output is read too slowly: {unread} lines dropped so far.")

    def end_printing() -> None:
        printer.ending = True
        mailbox.close()

    said = set()
    with suppress(KeyboardInterrupt):  # the usual way to end
        worker.start()
        printer.start()
        while printer.is_alive():
            report(last=False)
            if reported.phase in _OVER:
                end_printing()
            for message in sinks.news():
                said.add(message)
                say(message)
            printer.join(_NEWS_PERIOD_S)
    shortfalls = close_sinks(worker, sinks)
    end_printing()
    if printer.is_alive():
        printer.join(_LAST_LINES_S)
    report(last=True)
    for message in filter(None, [*shortfalls, printer.problem]):
        if message not in said:
            say(message)
    return finish([worker], bool(reported.phase is Phase.FAILED or shortfalls or printer.problem))
