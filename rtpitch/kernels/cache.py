"""Compiled code on the disk. Whatever is wrong with it there, the only cost is compiling again."""

import hashlib
import os
import re
import secrets
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

PACKAGES = ("kernels", "estimator", "tracking")
"""Those that may hold cached kernels, or anything that such a kernel uses."""

_KEEP_S = 30 * 24 * 3600  # after its last use; other installations may share the cache
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _folder() -> Path:
    """It is named after the source, so that no change in a kernel or a constant goes unnoticed."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for source in sorted(path for name in PACKAGES for path in (package / name).rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rtpitch", False)
    return Path(root, f"kernels-{digest.hexdigest()[:12]}")


FOLDER = _folder()


def is_writable() -> bool:
    try:
        FOLDER.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=FOLDER, buffering=0) as probe:
            probe.write(b"full?")
    except OSError:
        return False
    return True


def load(name: str) -> bytes | None:
    """What was saved under this name, if it is there and whole."""
    try:
        stored = (FOLDER / name).read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(FOLDER)  # marks it as in use
    data = stored[_CHECKSUM_BYTES:]
    return data if hashlib.sha256(data).digest() == stored[:_CHECKSUM_BYTES] else None


def save(name: str, data: bytes) -> None:
    """Several processes may save at once. If the disk refuses, nothing is kept."""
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
    """Version 0.1.0 does not mark its folder, but reading a file moves that file's access time."""
    read = [path.stat().st_atime for path in folder.rglob("*") if path.is_file()]
    return max([folder.stat().st_mtime, *read])
