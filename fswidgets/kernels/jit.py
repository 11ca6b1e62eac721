"""How every kernel is compiled: without the GIL, and cached on disk."""

import gc
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from fswidgets.base.work import checkpoint
from fswidgets.kernels import cache

F = TypeVar("F", bound=Callable[..., Any])

# What lets sums over rows vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OBJECTS_A_COLLECTION = 200_000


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
        compiled.compile = partial(_in_turn, compiled._cache, compiled.compile)  # noqa: SLF001
    # numba would compile it anew for each constant that a caller passes.
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(
        tuple(map(types.unliteral, kinds)), named
    )
    return compiled


def _in_turn(kept: cache.KernelCache, build: Callable[[Any], Any], signature: Any) -> Any:
    """Processes that start together then share the compiling, instead of each doing all of it."""
    with global_compiler_lock, ExitStack() as held:
        _notice.waiting = True
        try:
            kept.take_turn(held)
        finally:
            _notice.waiting = False
        return build(signature)


def steps(function: F) -> F:
    """Mark a function that only strings kernels together, with `pause()` between the long ones.

    Called from Python it stays Python, so it can be interrupted. A kernel compiles it in.
    """
    return cast(F, _Pasted(function, function))


class _Pasted(CPUDispatcher):
    """One function for Python to call, and one that numba pastes into a kernel."""

    def __init__(self, in_python: Callable[..., Any], in_kernels: Callable[..., Any]) -> None:
        super().__init__(in_kernels, targetoptions={"nopython": True, "inline": "always"})
        self._in_python = in_python

    def __call__(self, *arguments: Any) -> Any:
        return self._in_python(*arguments)


pause: Callable[[], None] = _Pasted(checkpoint, lambda: None)


class _Notice(event.Listener):
    """Says once why the first run is slow. The garbage collector would make it slower still."""

    given = waiting = False
    active = 0

    def on_start(self, happening: event.Event) -> None:
        if not self.active:
            self.thresholds = gc.get_threshold()
            gc.set_threshold(_OBJECTS_A_COLLECTION)
        self.active += 1
        if not self.given and happening.data["dispatcher"].__module__.startswith(__package__):
            self.given = True
            later = "; later runs skip this" * cache.writable()
            print(f"fswidgets: compiling for this computer{later}.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        self.active -= 1
        if not self.active:
            gc.set_threshold(*self.thresholds)


_notice = _Notice()
event.register("numba:compile", _notice)


def compiling() -> bool:
    """Whether a kernel is being compiled at this moment."""
    return _notice.active > 0 or _notice.waiting
