"""The server's private folder: the kernels' sockets, and a temporary folder for each visit."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX = "fsw"  # short, because so is the longest path of a Unix socket
_LOCK = "fswidgets-app.lock"  # held for as long as the folder's server lives


@contextmanager
def private_folder() -> Iterator[str]:
    """A folder that goes with this server. Those of servers that were killed go first."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(OSError):
            _remove_if_abandoned(lock)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder,
        _held(Path(folder, _LOCK)),
    ):
        yield folder


if sys.platform == "win32":

    def _held(lock: Path) -> IO[bytes]:
        return lock.open("wb")

    def _remove_if_abandoned(lock: Path) -> None:
        lock.unlink()  # Windows refuses while the file is open.
        shutil.rmtree(lock.parent)

else:
    import fcntl

    def _held(lock: Path) -> IO[bytes]:
        file = lock.with_suffix(".new").open("wb")
        with suppress(OSError):  # Without locks, no other server takes the folder for abandoned.
            fcntl.flock(file, fcntl.LOCK_EX)
            os.rename(file.name, lock)
        return file

    def _remove_if_abandoned(lock: Path) -> None:
        if lock.parent.lstat().st_uid == os.getuid():
            with lock.open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(lock.parent)
