"""How every kernel is compiled: without the GIL, and cached on disk."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

# What lets sums over rows vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_HERE = Path(__file__).parent


@cache
def _cache_folder(package: Path) -> str:
    """A cache folder named after the sources that a kernel in `package` may call.

    numba alone misses a change in a kernel that is called from another file, and the package's
    own folder may be read-only.
    """
    digest = hashlib.sha256()
    for source in sorted({*_HERE.glob("*.py"), *package.glob("*.py")}):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fswidgets", appauthor=False)
    return str(Path(root, "kernels", f"{package.name}-{digest.hexdigest()[:16]}"))


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(
    *, exact: bool = ..., inline: bool = ..., inner: bool = ..., allocates: bool = ...
) -> Callable[[F], F]: ...
def kernel(
    function: Any = None,
    /,
    *,
    exact: bool = False,
    inline: bool = False,
    inner: bool = False,
    allocates: bool = True,
) -> Any:
    """Compile a function on first use.

    `exact` keeps the order of floating-point operations. `inline` pastes the body into its
    callers. `inner` compiles faster, for a function that only kernels call: Python must call its
    `py_func`. `allocates=False` drops reference counting, for one that makes no array.
    """
    if function is None:
        return partial(kernel, exact=exact, inline=inline, inner=inner, allocates=allocates)
    compiled = cast(Any, numba.njit)(
        function,
        nogil=True,
        error_model="numpy",
        fastmath=False if exact else _FAST_MATH,
        inline="always" if inline else "never",
        no_cfunc_wrapper=True,
        no_cpython_wrapper=inner,
        **({} if allocates else {"_nrt": False}),
    )
    if inner:  # its callers' cache holds its code
        return compiled
    config = cast(Any, numba.config)
    before, config.CACHE_DIR = (
        config.CACHE_DIR,
        _cache_folder(Path(inspect.getfile(function)).parent),
    )
    try:
        compiled.enable_caching()
    except RuntimeError:  # No folder can be written: compile in each run instead.
        pass
    finally:
        config.CACHE_DIR = before
    return compiled


class _Notice(event.Listener):
    """Says once why the first run is slow."""

    given = False
    active = 0

    def on_start(self, happening: event.Event) -> None:
        self.active += 1
        if not self.given and happening.data["dispatcher"].__module__.startswith(__package__):
            self.given = True
            print("fswidgets: compiling for this computer; later runs skip this.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        self.active -= 1


_notice = _Notice()
event.register("numba:compile", _notice)


def compiling() -> bool:
    """Whether a kernel is being compiled at this moment."""
    return _notice.active > 0
