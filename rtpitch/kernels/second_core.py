"""Compiling on two cores. Numba keeps to one, so a second process shares the work by the cache."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtpitch.kernels import cache
from rtpitch.kernels.compiler import on_compiling


def _is_possible() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and not a host's
    return (cores or 1) > 1 and is_python and cache.is_writable()


@contextmanager
def second_core(work: Callable[[], None]) -> Iterator[None]:
    """If anything is compiled in this block, run a module's function `work` in another process.

    It should compile what this process will come to last. Nothing depends on its success.
    """
    helpers: list[subprocess.Popen[bytes]] = []
    started = False

    def start() -> None:
        nonlocal started
        if not started and _is_possible():
            path = [str(Path(__file__).parents[2]), *map(str, sys.path)]
            script = (
                f"import sys; sys.path[:] = {path!r}\n"
                f"from {work.__module__} import {work.__name__} as work; work()"
            )
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                helpers.append(
                    subprocess.Popen(
                        [sys.executable, "-c", script], stdin=quiet, stdout=quiet, stderr=quiet
                    )
                )
        started = True

    try:
        with on_compiling(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
