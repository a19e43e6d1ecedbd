"""`rtpitch --headless` in a process of its own, with all that it has printed so far."""

import json
import threading
import time
from contextlib import contextmanager

from tests import rig


class Running:
    def __init__(self, process):
        self.process, self.lines, self.messages = process, [], []
        self.read_at = []  # for each line
        self.readers = [
            threading.Thread(target=self._read, args=pair)
            for pair in ((process.stdout, self.lines), (process.stderr, self.messages))
        ]
        for reader in self.readers:
            reader.start()

    def _read(self, stream, into):
        for line in stream:
            if into is self.lines:
                self.read_at.append(time.monotonic())
            into.append(line)

    def said(self, words):
        return sum(words in message for message in self.messages)

    def hears(self, server, note, *arguments):
        """Plays a file, and returns the frames that hold that note alone."""
        seen = len(self.lines)
        server.play(*arguments).wait()
        played = len(self.lines)
        rig.wait_until(lambda: len(self.lines) > played + 20)
        frames = map(json.loads, self.lines[seen:])
        return [frame for frame in frames if [p["note"] for p in frame["pitches"]] == [note]]


@contextmanager
def listening(server, *flags):
    with rig.start("--headless", *flags, env=server.env) as process:
        running = Running(process)
        try:
            rig.wait_until(lambda: running.lines or not running.readers[1].is_alive())
            assert running.lines, running.messages
            yield running
        finally:
            process.kill()
            for reader in running.readers:
                reader.join()
