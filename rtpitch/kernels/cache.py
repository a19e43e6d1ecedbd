"""The disk cache of compiled kernels. If it is damaged or unwritable, they are compiled again."""

import functools
import hashlib
import os
import pickle
import re
import secrets
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

PACKAGES = ("kernels", "estimator", "tracking")
"""The packages that may hold cached kernels.

Such kernels may use code only from these packages and `units.py`.
"""

_KEEP_S = 30 * 24 * 3600  # after its last use; other installations may share the cache
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _fingerprint(package: Path) -> str:
    """A digest of the kernels' code, so that no change in a kernel or a constant goes unnoticed."""
    files = [path for name in PACKAGES for path in (package / name).rglob("*.py*")]
    files += package.glob("units.py*")
    # An installation without sources has compiled modules in their place.
    modules = [p for p in files if p.suffix in (".py", ".pyc") and p.parent.name != "__pycache__"]
    digest = hashlib.sha256()
    for module in sorted(modules):
        digest.update(module.read_bytes())
    if not modules:  # the package is in a zip file, or frozen into the executable
        archive = next(filter(Path.is_file, package.parents), Path(sys.executable))
        status = archive.stat()
        digest.update(repr((archive, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()[:12]


_ROOT = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rtpitch", False)
FOLDER = Path(_ROOT, f"kernels-{_fingerprint(Path(__file__).parent.parent)}")


def is_writable() -> bool:
    """Whether a file can be written in the cache folder.

    It does not use `tempfile`, which would hang on Windows if the folder is unwritable.
    """
    probe = FOLDER / f"{secrets.token_hex(4)}.part"
    try:
        FOLDER.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"full?")
    except OSError:
        return False
    finally:
        with suppress(OSError):
            probe.unlink()
    return True


@functools.cache
def folder_for_numba() -> Path:
    """A folder for Numba's own cache. It is emptied if a file in it was cut short."""
    folder = FOLDER / "numba"
    with suppress(OSError):
        if not all(path.read_bytes().endswith(pickle.STOP) for path in folder.glob("*/*.nb[ic]")):
            shutil.rmtree(folder)
    prune()
    return folder


def load(name: str) -> bytes | None:
    """The data saved under this name, if it is there and whole."""
    try:
        stored = (FOLDER / name).read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(FOLDER)  # marks it as in use
    data = stored[_CHECKSUM_BYTES:]
    return data if hashlib.sha256(data).digest() == stored[:_CHECKSUM_BYTES] else None


def save(name: str, data: bytes) -> None:
    """Keep data under a name, unless the disk refuses. Several processes may save at once."""
    partial = FOLDER / f"{name}.{secrets.token_hex(4)}.part"
    with suppress(OSError):
        try:
            FOLDER.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(FOLDER / name)
        finally:
            partial.unlink(missing_ok=True)


def prune() -> None:
    """Delete the folders of other versions that have not been used for a month."""
    with suppress(OSError):
        for folder in FOLDER.parent.iterdir():
            if folder != FOLDER and re.fullmatch(r"kernels-[0-9a-f]{12}", folder.name):
                with suppress(OSError):
                    if time.time() - _last_used(folder) > _KEEP_S:
                        shutil.rmtree(folder)


def _last_used(folder: Path) -> float:
    """When a folder was last marked as in use, or else read: Numba's own cache marks nothing."""
    read = [path.stat().st_atime for path in folder.rglob("*") if path.is_file()]
    return max([folder.stat().st_mtime, *read])
