"""A live source without a window: lines to standard output, and news to standard error."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

from rtpitch.cli.devices import finish
from rtpitch.cli.messages import CompileNotice, say
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.outlet import Outlets
from rtpitch.live.worker import Phase, Status, Worker

_Item = TypeVar("_Item")


def _news(before: Status, now: Status) -> Iterable[str]:
    if now.phase is Phase.LISTENING and (
        before.phase is not now.phase or before.source != now.source
    ):
        yield f"Listening to {now.source} at {now.sample_rate} Hz."
    if now.dropped_s > before.dropped_s:
        cause = "while the input was away" if before.phase is Phase.LOST else "by falling behind"
        yield f"Dropped {now.dropped_s - before.dropped_s:.2f} s of audio {cause}."
    for old, new in (before.problem, now.problem), (before.hint, now.hint):
        if new and new != old:
            yield new


class _Printer(threading.Thread):
    """Writes on a thread of its own, so that a slow reader holds up neither news nor Ctrl-C."""

    def __init__(self, mailbox: Mailbox[_Item], line: Callable[[_Item], str]) -> None:
        super().__init__(name="rtpitch printer", daemon=True)
        self._next: Callable[[], bytes] = lambda: "".join(map(line, mailbox.take(0.05))).encode()
        self.ending = False
        self.error: OSError | None = None

    def run(self) -> None:
        try:
            while True:
                last = self.ending
                data = memoryview(self._next())
                while data:
                    data = data[os.write(sys.stdout.fileno(), data) :]
                if last:
                    return
        except OSError as error:
            self.error = error


def run_headless(
    worker: Worker, mailbox: Mailbox[_Item], line: Callable[[_Item], str], outlets: Outlets
) -> int:
    printer = _Printer(mailbox, line)
    told = Status()
    compiling = CompileNotice()
    unread = 0
    try:
        worker.start()
        printer.start()
        while printer.is_alive():
            status = worker.status
            printer.ending = status.phase in (Phase.FINISHED, Phase.FAILED)
            if status.compiled not in (None, told.compiled):
                compiling(status.compiled or 0)
            news = [*_news(told, status), *outlets.news()]
            told = status
            if mailbox.dropped > 2 * unread or (printer.ending and mailbox.dropped > unread):
                unread = mailbox.dropped
                news.append(f"The output is read too slowly: {unread} lines dropped so far.")
            for message in news:
                say(message)
            printer.join(0.05)
    except KeyboardInterrupt:  # the usual way to end
        pass
    worker.stop()
    outlets.close()
    unwritable = printer.error and not isinstance(printer.error, BrokenPipeError)
    if unwritable:
        say(f"Cannot write the output: {printer.error}.")
    return finish([worker], bool(told.phase is Phase.FAILED or unwritable))
