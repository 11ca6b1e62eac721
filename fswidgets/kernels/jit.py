"""How every kernel is compiled: without the GIL, and cached on disk."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from fswidgets.kernels import cache

F = TypeVar("F", bound=Callable[..., Any])

# What lets sums over rows vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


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
    if not inner:  # Its callers' cache holds the code of an inner one.
        compiled._cache = cache.KernelCache(function)  # noqa: SLF001 (numba has no other hook)
    return compiled


class _Notice(event.Listener):
    """Says once why the first run is slow."""

    given = False
    active = 0

    def on_start(self, happening: event.Event) -> None:
        self.active += 1
        if not self.given and happening.data["dispatcher"].__module__.startswith(__package__):
            self.given = True
            later = "; later runs skip this" * cache.writable()
            print(f"fswidgets: compiling for this computer{later}.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        self.active -= 1


_notice = _Notice()
event.register("numba:compile", _notice)


def compiling() -> bool:
    """Whether a kernel is being compiled at this moment."""
    return _notice.active > 0
