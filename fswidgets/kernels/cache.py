"""Where compiled kernels are kept between runs. The folder may be read-only, or full."""

import hashlib
import os
import sys
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from platformdirs import user_cache_path

_HERE = Path(__file__).parent
_THRESHOLDS = _HERE.with_name("base") / "thresholds.py"
_LOOKS, _SECONDS_A_LOOK = 600, 0.05


@cache
def root() -> Path:
    """The folder of all compiled kernels."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fswidgets", appauthor=False)
    return Path(chosen, "kernels").absolute()


def writable() -> bool:
    """Whether new kernels can be kept, as far as permissions tell."""
    nearest = next(folder for folder in (root(), *root().parents) if os.path.exists(folder))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@cache
def _folder(package: Path) -> Path:
    """A folder named after the sources that a kernel in `package` may call or read.

    numba alone misses a change in a kernel that is called from another file.
    """
    digest = hashlib.sha256()
    for source in sorted({_THRESHOLDS, *_HERE.glob("*.py"), *package.glob("*.py")}):
        digest.update(source.read_bytes())
    return root() / f"{package.name}-{digest.hexdigest()[:16]}"


class _Locator:
    """numba's own locators pass over a folder that they cannot write to, even if it is filled."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self.line = file, function.__code__.co_firstlineno
        self.folder = _folder(Path(file).parent)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return str(self.line)


class _Located(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. Whatever is wrong with it only costs the time to compile."""

    _impl_class: Any = _Located
    _complained = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._turn = _folder(Path(function.__code__.co_filename).parent) / function.__name__

    def take_turn(self, held: ExitStack) -> None:
        """Wait while another process compiles this kernel, but not for ever. Windows does not."""
        with suppress(ImportError, OSError):
            import fcntl

            self._turn.parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context(self._turn.with_suffix(".lock").open("a"))
            for _ in range(_LOOKS):
                with suppress(BlockingIOError):
                    return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(_SECONDS_A_LOOK)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A file that was cut short can fail to unpickle in any way.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            if not KernelCache._complained:
                KernelCache._complained = True
                print(
                    f"fswidgets: compiled code cannot be kept in {root()} "
                    f"({getattr(error, 'strerror', None) or error}), so the next run compiles "
                    "again. Set NUMBA_CACHE_DIR to a folder that can take it.",
                    file=sys.stderr,
                )
