"""A hint that saves time in compiling, and in loops of two or three rounds."""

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
