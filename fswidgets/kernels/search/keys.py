"""Ranking rows without sorting them.

A row's key is the bit pattern of its squared residual, with its position in the lowest bits.
Keys order as the residuals do, ties go to the earlier row, and no two are equal. So a subset is
all the keys up to one edge, and every loop over keys is integer work that vectorises.
"""

from typing import Any

import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.kernels.jit import kernel

LARGEST = 2**63 - 1
_DOUBLING = 2.0**52  # what a key gains when its value doubles
_WALK = 3  # so few rows are quicker to take one by one


@kernel(inline=True)
def position_bits(n: int) -> int:
    """The mask of a key's position. Residuals that agree to about nine digits count as tied."""
    bits = 2**20 - 1
    while bits < n:
        bits = 2 * bits + 1
    return bits


@kernel(inline=True)
def key_of(square: float, row: np.uint64, bits: int) -> int:
    """Rounds to the nearest, so that equal round numbers stay tied. NaN comes last."""
    pattern: Any = np.float64(square).view(np.int64) & LARGEST
    pattern = min(pattern, LARGEST - 4 * bits) + (bits >> 1)
    return pattern & ~bits | np.int64(row)


@kernel
def count_up_to(keys: Ints, edge: int) -> int:
    count = 0
    for i in range(len(keys)):
        count += keys[i] <= edge
    return count


@kernel
def next_above(keys: Ints, edge: int) -> int:
    found = LARGEST
    for i in range(len(keys)):
        found = min(found, keys[i] if keys[i] > edge else LARGEST)
    return found


@kernel
def last_up_to(keys: Ints, edge: int) -> int:
    found = -1
    for i in range(len(keys)):
        found = max(found, keys[i] if keys[i] <= edge else -1)
    return found


@kernel
def mth_smallest(keys: Ints, m: int, guess: int) -> int:
    """The m-th smallest key, by counting: a few passes from a good guess, 130 at the very most."""
    low, below, high, above = -1, 0, LARGEST - 1, len(keys)
    edge, stride, slow = guess, 2 * _DOUBLING, False
    count = count_up_to(keys, edge)
    while abs(count - m) > _WALK:
        before = above - below
        if count < m:
            low, below = edge, count
        else:
            high, above = edge, count
        if low < 0 or high == LARGEST - 1:
            # No bracket yet. Near a line, twice the rows reach twice as far: four times the square.
            move = stride * np.log2((m + 1) / (count + 1))
            edge += int(max(min(move, (high - edge) / 2), (low - edge) / 2))
            stride *= 2
        else:
            slow = not slow and 2 * (above - below) > before
            edge = low + int((high - low) * (0.5 if slow else (m - below) / (above - below)))
        count = count_up_to(keys, edge)
    for _ in range(count, m):
        edge = next_above(keys, edge)
    if count < m:
        return edge
    for _ in range(m, count):
        edge = last_up_to(keys, edge) - 1
    return last_up_to(keys, edge)
