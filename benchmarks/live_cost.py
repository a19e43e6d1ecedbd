"""What listening costs: each whole command, beside an input stream that does nothing.

To run some rows briefly: python -m benchmarks.live_cost RECORDINGS window tuner --seconds 8
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.harness import table, write_long
from tests import rig

_SETTLE_S = 4  # past start-up, and with some history on the screen
_IDLE_STREAM = """
import time, sounddevice
with sounddevice.InputStream(
    samplerate=48000, channels=1, blocksize=480, latency=0.04, callback=lambda *_: None
):
    time.sleep(1e6)
"""


class Row(NamedTuple):
    title: str
    arguments: tuple[str, ...]
    silent: bool = False


ROWS = {
    "headless": Row("`live --headless`", ("live", "--headless")),
    "window": Row("the window", ("live",)),
    "tuner": Row("the tuner", ("tune",)),
    "headless-silent": Row("`live --headless`, in silence", ("live", "--headless"), silent=True),
    "window-silent": Row("the window, in silence", ("live",), silent=True),
}


@contextmanager
def _ended_after(process: subprocess.Popen) -> Iterator[psutil.Process]:
    with process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.kill()


def _thread_seconds(process: psutil.Process) -> dict[str, float]:
    """Each thread's CPU time, from the scheduler: the usual counters tick only every 10 ms."""
    return {
        f"{(task / 'comm').read_text().strip()} {task.name}": (
            int((task / "schedstat").read_text().split()[0]) / 1e9
        )
        for task in Path(f"/proc/{process.pid}/task").iterdir()
    }


def _loads(processes: list[psutil.Process], seconds: float) -> list[dict[str, float]]:
    """For each process, each of its threads' share of one core, over the same stretch of time."""
    began = time.perf_counter()
    before = [_thread_seconds(process) for process in processes]
    time.sleep(seconds)
    after = [_thread_seconds(process) for process in processes]
    elapsed_s = time.perf_counter() - began
    return [
        {thread: (cpu_s - first.get(thread, 0)) / elapsed_s for thread, cpu_s in last.items()}
        for first, last in zip(before, after, strict=True)
    ]


def _measure(row: Row, music: list[Path], seconds: int, code: Path) -> list[dict[str, float]]:
    """The loads of the idle stream and of the command, which listen to one server at once."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(rig.SoundServer(folder))
        env = server.env | {"RTPITCH_CONFIG_DIR": folder, "PYTHONPATH": str(code)}
        if "--headless" not in row.arguments:
            env |= stack.enter_context(rig.display())
        idle = subprocess.Popen([sys.executable, "-c", _IDLE_STREAM], env=os.environ | env)
        command = rig.start(*row.arguments, env=env, cwd=folder, stderr=subprocess.DEVNULL)
        reader = subprocess.Popen(["cat"], stdin=command.stdout, stdout=subprocess.DEVNULL)
        stack.enter_context(_ended_after(reader))
        processes = [stack.enter_context(_ended_after(process)) for process in (idle, command)]
        rig.wait_until(lambda: server.listeners() == 2 or command.poll() is not None, 300)
        if not row.silent:
            piece = write_long(Path(folder, "quartet.wav"), music, seconds + 2 * _SETTLE_S)
            stack.enter_context(_ended_after(server.play(piece)))
        time.sleep(_SETTLE_S)
        return _loads(processes, seconds)


def live_cost(
    recordings: Path,
    names: Iterable[str] = ROWS,
    seconds: int = 20,
    code: Path = rig.ROOT,
    threads: bool = False,
) -> None:
    """CPU time of the whole process on a live quartet, against an idle input stream."""
    music = sorted(recordings.glob("quartet/*.flac"))
    lines = []
    for name in names:
        idle, command = _measure(ROWS[name], music, seconds, code)
        idle_load = sum(idle.values())
        load = sum(command.values())
        lines.append(
            [ROWS[name].title, f"{load:.1%}", f"{idle_load:.1%}", f"{load / idle_load:.1f}"]
        )
        if threads:
            print(name, {thread: f"{share:.2%}" for thread, share in command.items() if share})
    table(["", "of one core", "the idle stream", "times"], lines)


BENCHMARKS = [live_cost]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=live_cost.__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("names", nargs="+", choices=ROWS)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--code", type=Path, default=rig.ROOT, help="another checkout to measure")
    parser.add_argument("--threads", action="store_true", help="show each thread's share too")
    live_cost(**vars(parser.parse_args()))
