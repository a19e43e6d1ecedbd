"""Editing a long recording in the real window, beside the same edits of a short one."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import table, write_long
from tests import rig

_LENGTHS_S = (60, 3600)
_REPEATS = 15


class _Bench:
    """Times are the window's thread's CPU time, from the key to the end of the repaint."""

    def __init__(self) -> None:
        from rtpitch.cli.display import open_display

        self._application = open_display("")
        from rtpitch.app.session import Session
        from rtpitch.live.sinks import Sinks
        from rtpitch.storage.preferences import Preferences, Store
        from rtpitch.ui import theme
        from rtpitch.ui.window import Window

        theme.apply(self._application)
        self.session = Session(Store(print), Preferences(), Sinks())
        self.window = Window(self.session)
        self.window.resize(1400, 900)
        self.window.show()
        self.rows: dict[str, list[float]] = {}

    def wait(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._application.processEvents()
            time.sleep(0.02)

    def rest(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > until)

    def time(self, row: str, act: Callable[[], object]) -> None:
        began = time.thread_time()
        act()
        self.window.live.advance(0.016, [])
        self.window.live.roll.repaint()
        self.rows.setdefault(row, []).append(1000 * (time.thread_time() - began))
        self.rest(0.05)

    def command(self, row: str, text: str) -> None:
        self.window.refresh()
        self.time(row, self.window.commands[text].trigger)

    def edit_while_playing(self) -> None:
        """By the clock, so that it shows what the background threads take from the window's."""
        self.window.commands["Play or pause"].trigger()
        gaps = self.rows.setdefault("longest wait after an edit while playing, by the clock", [])
        for _ in range(_REPEATS):
            times = [time.perf_counter()]
            self.window.commands["Next note"].trigger()
            self.window.commands["Down an octave"].trigger()
            while times[-1] < times[0] + 0.4:
                self._application.processEvents()
                time.sleep(0.001)
                times.append(time.perf_counter())
            gaps.append(1000 * np.diff(times).max())
        self.window.commands["Play or pause"].trigger()

    def edit(self, suffix: str = "") -> None:
        recording = self.session.recording
        for _ in range(_REPEATS):
            self.command(f"select{suffix}", "Next note")
            self.command(f"transpose{suffix}", "Up an octave")
            if not suffix:
                self.command("move an end", "End later")
                self.command("split", "Split at the playhead")
                self.command("delete", "Delete")
                self.command("add from the glow", "Add a note at the playhead")
                self.command("undo", "Undo")
        assert recording.unsaved


def _job(path: Path) -> None:
    bench = _Bench()
    bench.window.player.files.open(path)
    recording = bench.session.recording
    recording.player.park(recording.spool.duration_s / 2)
    bench.wait(lambda: not recording.analysis.is_alive() and recording.spool.done)
    bench.rest(8)  # the summary is made once the analysis ends
    bench.edit_while_playing()
    bench.edit()
    for _ in range(3):
        bench.command("save", "Save")
    bench.time("zoom out to the whole piece", bench.window.live.roll.fit)
    bench.rest(3)
    bench.edit(", with the whole piece in view")
    bench.command("select all", "Select all")
    bench.command("transpose all", "Up a semitone")
    bench.command("undo that", "Undo")
    bench.command("save", "Save")
    study = recording.study_path
    bench.time("open the study", lambda: bench.window.player.files.open(study))
    cells = {row: f"{np.median(ms):.0f} ms ({max(ms):.0f})" for row, ms in bench.rows.items()}
    size = {"notes": len(recording.notes), "study": f"{study.stat().st_size / 1e3:.0f} kB"}
    print(json.dumps(size | cells), flush=True)
    bench.session.close()
    os._exit(0)  # the analysis is still in compiled code


def editing(recordings: Path) -> None:
    """the window's CPU time for each edit of piano: the median, and the worst in brackets"""
    columns = []
    with tempfile.TemporaryDirectory() as folder, rig.display() as display:
        for seconds in _LENGTHS_S:
            files = sorted(recordings.glob("piano/*.flac"))
            path = write_long(Path(folder, f"piano-{seconds}.wav"), files, seconds)
            command = [sys.executable, "-c", f"from {__name__} import main; main()", path]
            output = subprocess.check_output(command, cwd=rig.ROOT, env=os.environ | display)
            columns.append(json.loads(output))
    table(["", "a minute", "an hour"], ([row, *(c[row] for c in columns)] for row in columns[0]))


def main() -> None:
    """The child process, for one recording."""
    _job(Path(sys.argv[1]))
