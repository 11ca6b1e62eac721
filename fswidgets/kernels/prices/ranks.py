"""Sorting and quantiles. NumPy's own take seconds to compile."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel


@kernel(inner=True, exact=True)
def rising(values: Floats) -> Ints:
    """The places of the values from the least, equal ones in their order: a merge sort."""
    n, run = len(values), 1
    order, merged = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        order[i] = i
    while run < n:
        left = right = middle = end = place = 0
        while place < n:
            if place == end:
                left, middle, end = place, min(place + run, n), min(place + 2 * run, n)
                right = middle
            if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                merged[place], left = order[left], left + 1
            else:
                merged[place], right = order[right], right + 1
            place += 1
        order, merged, run = merged, order, 2 * run
    return order


@kernel(inner=True, exact=True, allocates=False)
def ranked(values: Floats, rank: int) -> float:
    """The value of this rank, from 0, by Hoare's selection. It reorders the values."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


@kernel(inner=True, exact=True, allocates=False)
def quantile(values: Floats, share: float) -> float:
    """As NumPy's. It reorders the values."""
    place = share * (len(values) - 1)
    below = above = ranked(values, int(place))
    i = int(place) + 1
    while i < len(values):
        above = values[i] if i == int(place) + 1 or values[i] < above else above
        i += 1
    return below + (above - below) * (place - int(place))


@kernel(inner=True, exact=True, allocates=False)
def count_below(ascending: Floats, value: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low
