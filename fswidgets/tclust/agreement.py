"""How far two partitions agree."""

import numpy as np

from fswidgets.base.arrays import Ints

SIMILAR = 0.7  # the index from which two partitions are "essentially the same" (2021, 3.1)


def overlap(first: np.ndarray, second: np.ndarray) -> Ints:
    """The rows in each pair of groups, from label 1 up. Rows in no group in either are left out."""
    a, b = np.maximum(first, 0).astype(np.intp), np.maximum(second, 0)
    rows, columns = int(a.max()) + 1, int(b.max()) + 1
    counts = np.bincount(a * columns + b, minlength=rows * columns)
    return counts.reshape(rows, columns)[1:, 1:]


def adjusted_rand(first: np.ndarray, second: np.ndarray) -> float:
    """The adjusted Rand index (Hubert and Arabie 1985) of the rows that both put in a group."""
    table = overlap(first, second).tolist()
    together = sum(_pairs(count) for row in table for count in row)
    in_first = sum(_pairs(sum(row)) for row in table)
    in_second = sum(_pairs(sum(column)) for column in zip(*table, strict=True))
    if together == in_first == in_second:
        return 1.0
    expected = in_first * in_second / _pairs(sum(map(sum, table)))
    return (together - expected) / ((in_first + in_second) / 2 - expected)


def _pairs(count: int) -> int:
    return count * (count - 1) // 2
