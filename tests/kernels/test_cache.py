"""Whatever state the cache is in, a kernel runs."""

import os
import shutil
import time

import pytest

from rtpitch.cli.messages import CompileNotice
from rtpitch.kernels import cache
from rtpitch.kernels.numba_internals import jit

MONTHS_AGO = time.time() - 60 * 24 * 3600


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "kernels-000000000000")
    return cache.FOLDER


def halve(x):
    return x // 2


def run():
    """As a new process would. Returns whether the kernel and its subkernel were compiled."""
    inner = jit(halve, inner=True, cached=True)
    outer = jit(lambda x: inner(x) + 1, inner=False, cached=True)
    assert outer(14) == 8
    return tuple(bool(each.stats.cache_misses) for each in (outer, inner))


def test_a_kernel_is_compiled_once_and_can_be_rebuilt_from_cached_subkernels(folder):
    assert [run(), run()] == [(True, True), (False, False)]
    next(path for path in folder.iterdir() if "halve" not in path.name).unlink()
    assert run() == (True, False)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:900] + b"\0" * 9 + data[909:]],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_rebuilt(folder, damage):
    run()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(True, True), (False, False)]


def test_with_nowhere_to_write_it_runs_and_says_why_it_compiles(folder, capsys):
    folder.touch()  # not even root can write inside a file
    assert run() == run() == (True, True)
    CompileNotice()(0)
    assert f"{folder.parent} cannot be written" in capsys.readouterr().err


def test_entries_that_can_be_neither_read_nor_replaced_are_done_without(folder):
    run()
    for path in list(folder.iterdir()):
        path.unlink()
        path.mkdir()
    assert run() == (True, True) and len(list(folder.iterdir())) == 2


def test_only_folders_that_nothing_has_used_for_a_month_are_pruned(folder, monkeypatch):
    run()
    names = ["kernels-00000000000a", "kernels-00000000000b", "kernels-00000000000c", "kernels-mine"]
    _, loaded, read, _ = others = [folder.with_name(name) for name in names]
    for other in others:
        shutil.copytree(folder, other)
    with monkeypatch.context() as patch:
        for path in [*others, *folder.parent.glob("*/*")]:
            os.utime(path, (MONTHS_AGO, MONTHS_AGO))
        patch.setattr(cache, "FOLDER", loaded)
        run()
    for path in loaded.iterdir():  # as on a disk that keeps no access times
        os.utime(path, (MONTHS_AGO, MONTHS_AGO))
    os.utime(next(read.iterdir()), (time.time(), MONTHS_AGO))
    shutil.rmtree(folder)
    run()
    assert sorted(path.name for path in folder.parent.iterdir()) == [folder.name, *names[1:]]
