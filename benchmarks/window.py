"""The real window, on an X server of its own. Each job runs in a child: JOB FILE SECONDS."""

import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import psutil
import soundfile

from benchmarks.harness import table, write_long
from tests import rig


class Driver:
    def __init__(self) -> None:
        from rtpitch.cli.display import open_display
        from rtpitch.live.sinks import Sinks
        from rtpitch.storage.preferences import Preferences, Store

        self.application = open_display("")
        from rtpitch.app.session import Session
        from rtpitch.ui import theme
        from rtpitch.ui.window import Window

        theme.apply(self.application)
        self.session = Session(Store(print), Preferences(), Sinks())
        self.window = Window(self.session)
        self.paints = 0
        self.window.resize(1400, 900)
        self.window.show()
        self.window.live.roll.scene().sigPrepareForPaint.connect(self.count_paint)

    def count_paint(self) -> None:
        self.paints += 1

    def run(self, seconds: float, each: Callable[[], object] = lambda: None) -> list[str]:
        """Until `each`, called 20 times a second, is true. Returns paints a second and the load."""
        from PyQt6.QtCore import QEventLoop, QTimer

        loop = QEventLoop()
        began = time.monotonic()
        cpu_s = time.process_time()
        self.paints = 0
        timer = QTimer(
            interval=50,
            timeout=lambda: (each() or time.monotonic() - began > seconds) and loop.quit(),
        )
        timer.start()
        loop.exec()
        timer.stop()
        elapsed_s = time.monotonic() - began
        return [
            f"{self.paints / elapsed_s:.0f}",
            f"{(time.process_time() - cpu_s) / elapsed_s:.0%}",
        ]

    def listen(self) -> None:
        self.session.listen(None)
        self.run(60, lambda: self.session.status.source)


def _watch(driver: Driver, path: Path, _: float) -> None:
    window = driver.window
    rows = []

    def row(name: str, each: Callable[[], object] = lambda: None, seconds: float = 6) -> None:
        driver.run(0.6)
        rows.append([name, *driver.run(seconds, each), driver.session.status.dropped_s])

    driver.listen()
    with subprocess.Popen(["paplay", "-d", "mic", path]) as player:
        driver.run(8)
        row("tracking piano", seconds=12)
        usual = driver.session.preferences.hidden_layers
        driver.session.change(hidden_layers=())
        row("with the spectrum and the intonation too")
        driver.session.change(hidden_layers=usual)
        window.commands["Transport"].trigger()
        window.live.transport.plan.scene().sigPrepareForPaint.connect(driver.count_paint)
        row("the Transport view")
        driver.session.show_transport(False)
        row("being resized", lambda: window.resize(1000 + int(time.monotonic() * 200) % 400, 900))
        window.commands["Freeze"].trigger()
        row("frozen")
        window.commands["Freeze"].trigger()
        window.hide()
        row("hidden")
        player.terminate()
    window.show()
    driver.session.open(path)
    row("playing an hour's file, while it is analysed")
    driver.run(600, lambda: not driver.session.recording.analysis.is_alive())
    row("and once it is")
    table(["at 1400×900", "pictures a second", "CPU, all threads", "audio dropped, s"], rows)


def _feed(driver: Driver, path: Path, seconds: float) -> None:
    from tests.feed import Feed

    def send() -> None:
        heard_s = 0.0
        for block in soundfile.blocks(path, 22_050, frames=int(seconds) * 22_050):
            source.send(block)
            heard_s += len(block) / 22_050
            rig.wait_until(lambda until_s=heard_s - 20: driver.session.practice.end_s > until_s)

    source = Feed()
    sender = threading.Thread(target=send)
    driver.session.start(lambda: source)
    sender.start()
    driver.run(1e9, lambda: not sender.is_alive())
    driver.window.commands["Hear it again"].trigger()
    driver.run(60, lambda: not driver.session.recording.analysis.is_alive())


def _play(driver: Driver, path: Path, _: float) -> None:
    driver.session.open(path)
    driver.run(1e9, lambda: not driver.session.recording.analysis.is_alive())


def _soak(driver: Driver, path: Path, seconds: float) -> None:
    process = psutil.Process()
    server = int(os.environ["SERVER_PID"])
    rows = []
    heard = [0]
    put = driver.session.sinks.put
    driver.session.sinks.put = lambda block: (
        heard.append(heard.pop() + len(block.samples)),
        put(block),
    )
    driver.window.resize(800, 500)
    driver.listen()
    began = time.monotonic()
    noticed_s = []
    with subprocess.Popen(["paplay", "-d", "mic", path]) as player:
        for hang in range(1, 11):
            driver.run(began + (hang - 0.5) * seconds / 10 - time.monotonic())
            os.kill(server, signal.SIGSTOP)
            hung_at = time.monotonic()
            driver.run(10, driver.window.notice.isVisible)
            noticed_s.append(time.monotonic() - hung_at)
            driver.run(hang / 2)
            os.kill(server, signal.SIGCONT)
            driver.run(began + hang * seconds / 10 - time.monotonic())
            gc.collect()
            status = driver.session.status
            clock_s = time.monotonic() - began
            streams = subprocess.check_output(["pactl", "list", "short", "source-outputs"]).count(
                b"\n"
            )
            times = clock_s, heard[0] / status.sample_rate, status.dropped_s, noticed_s[-1]
            rows.append(
                [
                    hang,
                    *(f"{t:.1f}" for t in times),
                    process.memory_info().rss >> 20,
                    process.num_threads(),
                    process.num_fds(),
                    streams,
                ]
            )
        player.terminate()
    table(
        [
            "hangs",
            "clock, s",
            "heard, s",
            "dropped, s",
            "noticed in, s",
            "MiB",
            "threads",
            "files",
            "streams",
        ],
        rows,
    )


def _in_a_child(job: str, recordings: Path, seconds: float) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        rig.display() as display,
    ):
        path = write_long(Path(folder, "piano.wav"), sorted(recordings.glob("piano/*.flac")), 3600)
        env = os.environ | server.env | display | {"SERVER_PID": str(server.process.pid)}
        env["RTPITCH_CONFIG_DIR"] = folder
        subprocess.run(
            [sys.executable, "-m", "benchmarks.window", job, path, str(seconds)],
            env=env,
            cwd=rig.ROOT,
            check=True,
        )


def window(recordings: Path) -> None:
    """Pictures a second, and load, with no graphics card."""
    _in_a_child("watch", recordings, 0)


def soak(recordings: Path) -> None:
    """Half an hour with the window open, a core kept busy, and the sound server hung ten times."""
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            _in_a_child("soak", recordings, 1800)
        finally:
            busy.kill()


if __name__ == "__main__":
    jobs = {"watch": _watch, "feed": _feed, "play": _play, "soak": _soak}
    jobs[sys.argv[1]](running := Driver(), Path(sys.argv[2]), float(sys.argv[3]))
    for thread in running.session.close():
        thread.join(2)


BENCHMARKS = [window, soak]
