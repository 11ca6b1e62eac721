"""Least squares on a subset.

`z` has a row for each of the p columns of the model, and the response last. A fit is computed
from its subset alone, never updated, so that searches which meet agree to the last bit from
there on, and a wild row leaves no trace when it leaves.
"""

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel

TILE = 512  # rows at a time: every pass after the first finds them in the cache
_SINGULAR = 1e-13  # of a column's sum of squares


@kernel
def cross_products(z: Floats, keys: Ints, edge: int, cross: Floats) -> None:
    """The lower triangle of ZᵀZ over the subset, without yᵀy."""
    p, n = len(z) - 1, len(keys)
    for j in range(p + 1):
        for k in range(p):
            cross[j, k] = 0.0
    for first in range(0, n, TILE):
        for j in range(p + 1):
            for k in range(min(j + 1, p)):
                total = 0.0
                for i in range(np.uint64(first), np.uint64(min(first + TILE, n))):
                    product = z[j, i] * z[k, i]
                    total += product if keys[i] <= edge else 0.0
                cross[j, k] += total


@kernel
def whiten(cross: Floats, root: Floats, drop: bool) -> bool:
    """Fill `root` with the triangular W for which WᵀW = (XᵀX)⁻¹. Returns whether X is singular.

    A column that adds nothing is dropped, or else given the least spread that can be computed.
    """
    singular = False
    for j in range(len(root)):
        pivot = cross[j, j]
        for k in range(j):
            root[j, k] = 0.0
        for k in range(j):
            along = 0.0
            for i in range(k + 1):
                along += root[k, i] * cross[j, i]
            pivot -= along * along
            for i in range(k + 1):
                root[j, i] -= along * root[k, i]
        root[j, j] = 1.0
        least = _SINGULAR * cross[j, j] + 1e-200
        if not pivot > least:
            singular, pivot = True, np.inf if drop else least + _SINGULAR
        scale = 1 / np.sqrt(pivot)
        for k in range(j + 1):
            root[j, k] *= scale
    return singular


@kernel
def least_squares(cross: Floats, root: Floats, beta: Floats, singular: bool, first: int) -> float:
    """Set `beta[0]`, and return the sum of squares that the columns from `first` on explain.

    What a singular subset leaves open stays as it was, so that the search keeps its line.
    """
    p = len(root)
    for j in range(p):
        if singular:
            for k in range(p):
                cross[p, k] -= cross[max(j, k), min(j, k)] * beta[0, j]
        else:
            beta[0, j] = 0.0
    explained = 0.0
    for j in range(p):
        effect = 0.0
        for k in range(j + 1):
            effect += root[j, k] * cross[p, k]
        for k in range(j + 1):
            beta[0, k] += root[j, k] * effect
        explained += effect * effect if j >= first else 0.0
    return explained
