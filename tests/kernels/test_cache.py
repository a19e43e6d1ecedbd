"""Whatever state the cache is in, a kernel runs."""

import compileall
import os
import shutil
import tempfile
import time
from pathlib import Path

import numba
import pytest

from rtpitch.cli.messages import CompileNotice
from rtpitch.kernels import cache, compiler

known_numba = pytest.mark.skipif(not compiler.IS_KNOWN_NUMBA, reason="it uses its own cache")
MONTHS_AGO = time.time() - 60 * 24 * 3600


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "kernels-000000000000")
    monkeypatch.setattr(compiler, "_CACHED_MODULES", (__name__,))
    return cache.FOLDER


def halve(x):
    return x // 2


def run():
    """As a new process would. Returns whether the kernel was compiled."""
    cache.folder_for_numba.cache_clear()
    kernel = compiler.kernel(halve)
    assert kernel(14) == 7
    return bool(kernel.stats.cache_misses)


def test_a_kernel_is_compiled_once(folder):
    assert [run(), run()] == [True, False]


def test_an_unknown_numba_uses_its_own_cache_in_our_folder_and_survives_a_cut(folder, monkeypatch):
    monkeypatch.setattr(compiler, "IS_KNOWN_NUMBA", False)
    hosts_folder = numba.config.CACHE_DIR
    assert [run(), run()] == [True, False] and hosts_folder == numba.config.CACHE_DIR
    (index,) = folder.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:-20])
    assert [run(), run()] == [True, False]
    shutil.rmtree(folder)
    folder.touch()
    assert run() and run()


def test_a_folder_that_denies_writing_is_not_tried_with_tempfile(folder, monkeypatch):
    """On Windows, before Python 3.13, it would try 2³¹ names."""
    monkeypatch.delattr(tempfile, "_get_candidate_names")
    monkeypatch.delattr(tempfile, "TemporaryFile")
    assert cache.is_writable() and not any(folder.iterdir())


@pytest.mark.parametrize("form", ["sources", "compiled", "zip"])
@pytest.mark.parametrize("module", ["tracking/grid.py", "units.py"])
def test_versions_never_share_a_cache_however_they_are_installed(tmp_path, form, module):
    def install(value):
        package = tmp_path / "site/rtpitch"
        (package / "tracking").mkdir(parents=True, exist_ok=True)
        (package / module).write_text(f"VALUE = {value}")
        if form == "compiled":
            compileall.compile_dir(package, legacy=True, force=True, quiet=1)
            (package / module).unlink()
        if form == "zip":
            package = Path(shutil.make_archive(package.parent, "zip", package.parent), "rtpitch")
        return cache._fingerprint(package)

    assert install(1) != install(1000)


@known_numba
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:900] + b"\0" * 9 + data[909:]],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_rebuilt(folder, damage):
    run()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [True, False]


def test_with_nowhere_to_write_it_runs_and_says_why_it_compiles(folder, capsys):
    folder.touch()  # not even root can write inside a file
    assert run() and run()
    CompileNotice()(0)
    assert f"{folder.parent} cannot be written" in capsys.readouterr().err


@known_numba
def test_entries_that_can_be_neither_read_nor_replaced_are_done_without(folder):
    run()
    for path in list(folder.iterdir()):
        path.unlink()
        path.mkdir()
    assert run() and len(list(folder.iterdir())) == 1


@known_numba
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
