"""Hints that a kernel gives the compiler by calling them. They save time in compiling."""

from typing import Any

from numba import extending, types


def _compact(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), emit


# Called in a kernel, it keeps LLVM from unrolling and vectorising that kernel's loops, and from
# pasting it into its callers. It is for kernels whose loops go over groups and columns, or lanes.
compact: Any = extending.intrinsic(_compact)


def _only_calls(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # Should numba rename this method, compiling takes longer, and nothing else changes.
        context.active_code_library._optimize_final_module = lambda: None  # noqa: SLF001

    return types.none(), emit


# numba optimises a kernel alone, and then again with all that it calls. This skips the second
# time, for a kernel that leaves its heavy loops to others, which have been optimised already.
only_calls: Any = extending.intrinsic(_only_calls)
