"""Fit a subset, measure how far each row lies from that fit, and rank the rows.

`z` has a row for each of the p columns of the model, and the response last. A fit is computed
from its subset alone, never updated, so that searches which meet agree to the last bit from
there on, and a wild row leaves no trace when it leaves.

Multivariate data have a column of ones first. The squared Mahalanobis distance is then m − 1
times the leverage without that column's share, so both searches use one formula.

A row's key is the bit pattern of its squared residual, with its position in the lowest bits.
Keys order as the residuals do, ties go to the earlier row, and no two are equal. So a subset is
all the keys up to one edge, and every loop over keys is integer work that vectorises.
"""

from typing import Any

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


WEIGHT, FRESH, UNIT = range(3)  # rows of `traits`: in the order of entry; 0 for a repeat; rounding
_SQUARE, _LEVERAGE, _PARTIAL = range(3)  # rows of `work`
_NOISE = 1e-10  # of y: a residual below it is an error of arithmetic
_PROBES = 48
_TIED = 1 + 1e-5  # squares further apart than this factor differ in their keys too


@kernel(inline=True)
def squared_residuals(
    z: Floats, beta: Floats, noise: float, first: np.uint64, size: np.uint64, work: Floats
) -> None:
    p = len(z) - 1
    for i in range(size):
        work[_SQUARE, i] = z[p, first + i]
    for j in range(p - 1):
        slope = beta[0, j]
        for i in range(size):
            work[_SQUARE, i] -= slope * z[j, first + i]
    slope = beta[0, p - 1]
    for i in range(size):
        e = work[_SQUARE, i] - slope * z[max(p - 1, 0), first + i]
        work[_SQUARE, i] = 0.0 if abs(e) <= noise + _NOISE * abs(z[p, first + i]) else e * e


@kernel(inline=True)
def leverages(
    z: Floats, root: Floats, skip: int, first: np.uint64, size: np.uint64, work: Floats, into: int
) -> None:
    """xᵀ(XᵀX)⁻¹x, without the first `skip` columns' share."""
    for j in range(skip, len(root)):
        for k in range(j):
            w = root[j, k]
            for i in range(size):
                work[_PARTIAL, i] = (work[_PARTIAL, i] if k else 0.0) + w * z[k, first + i]
        w = root[j, j]
        for i in range(size):
            t = (work[_PARTIAL, i] if j else 0.0) + w * z[j, first + i]
            work[into, i] = (work[into, i] if j > skip else 0.0) + t * t


@kernel(inline=True)
def most_leverage(root: Floats, extent: Floats) -> float:
    """A bound for all rows, from the largest size of each column."""
    most = 0.0
    for j in range(len(root)):
        along = 0.0
        for k in range(j + 1):
            along += abs(root[j, k]) * extent[k]
        most += along * along
    return most


@kernel(allocates=False)
def measure(
    z: Floats,
    traits: Floats,
    extent: Floats,
    repeats: bool,
    noise: float,
    fit: Floats,
    root: Floats,
    keys: Ints,
    edge: int,
    work: Floats,
) -> tuple[float, float, float, float, int, int, int]:
    """Give every row its key under a fit, and sum up the subset that the old keys describe.

    `fit` is a line, or for multivariate data `root` again. Returns the subset's sum of squares;
    with `repeats`, the same over its distinct rows, and their number; the least e²/(1 + h) outside,
    and its row; the highest new key inside, and the lowest outside.
    """
    n, multivariate = len(keys), len(fit) > 1
    bits = position_bits(n)
    slack = _TIED * (1.0 if multivariate else 1 + most_leverage(root, extent))
    total, fresh_total, fresh = 0.0, 0.0, 0.0
    least, nearest, highest, lowest = np.nan, LARGEST, -1, LARGEST
    for start in range(0, n, TILE):
        first, size = np.uint64(start), np.uint64(min(TILE, n - start))
        if multivariate:
            leverages(z, root, 1, first, size, work, _SQUARE)
        else:
            squared_residuals(z, fit, noise, first, size, work)
        rivals, beyond = 0, least * slack
        for i in range(size):
            square, inside = work[_SQUARE, i], keys[first + i] <= edge
            total += square if inside else 0.0
            rivals += (not inside) & (not square > beyond)
        if repeats:
            for i in range(size):
                inside, new = keys[first + i] <= edge, traits[FRESH, first + i]
                fresh_total += work[_SQUARE, i] * new if inside else 0.0
                fresh += new if inside else 0.0
        if rivals:  # In most tiles of a large table, no leverage can make a row the nearest.
            if not multivariate:
                leverages(z, root, 0, first, size, work, _LEVERAGE)
            before = nearest
            for i in range(size):
                deleted = key_of(work[_SQUARE, i] / (1 + work[_LEVERAGE, i]), first + i, bits)
                nearest = min(nearest, deleted | (LARGEST if keys[first + i] <= edge else 0))
            if nearest < before:
                at = (nearest & bits) - start
                least = work[_SQUARE, at] / (1 + work[_LEVERAGE, at])
        for i in range(size):
            row = first + i
            inside = keys[row] <= edge
            key = key_of(work[_SQUARE, i] * traits[WEIGHT, row], row, bits)
            highest = max(highest, key if inside else -1)
            lowest = min(lowest, LARGEST if inside else key)
            keys[row] = key
    return total, fresh_total, fresh, least, min(nearest & bits, n - 1), highest, lowest


@kernel(inline=True)
def residual(z: Floats, beta: Floats, row: int) -> float:
    e = z[len(z) - 1, row]
    for j in range(len(z) - 1):
        e -= beta[0, j] * z[j, row]
    return e


@kernel
def on_lattice(z: Floats, traits: Floats, beta: Floats) -> bool:
    """Whether the line runs along the grid to which y is rounded, so that residuals come in lumps.

    Two triangle waves with the grid's period, a quarter apart, average to zero otherwise.
    """
    n = z.shape[1]
    count = min(n, _PROBES)
    even, odd = 0.0, 0.0
    for i in range(count):
        row = i * (n // count)
        phase = residual(z, beta, row) / traits[UNIT, row]
        even += 1 - 4 * abs(phase - np.rint(phase))
        odd += 1 - 4 * abs(phase - 0.25 - np.rint(phase - 0.25))
    return abs(even) + abs(odd) > 3.3 * np.sqrt(count)
