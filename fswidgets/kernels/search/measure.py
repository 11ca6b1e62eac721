"""How far each row lies from a fit.

Multivariate data have a column of ones first. The squared Mahalanobis distance is then m − 1
times the leverage without that column's share, so both searches use one formula.
"""

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.search.fit import TILE
from fswidgets.kernels.search.keys import LARGEST, key_of, position_bits

WEIGHT, FRESH, UNIT = range(3)  # rows of `traits`: in the order of entry; 0 for a repeat; rounding
_SQUARE, _LEVERAGE, _PARTIAL = range(3)  # rows of `work`
_NOISE = 1e-10  # of y: a residual below it is an error of arithmetic
_PROBES = 48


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


@kernel
def measure(
    z: Floats,
    traits: Floats,
    noise: float,
    fit: Floats,
    root: Floats,
    keys: Ints,
    edge: int,
    work: Floats,
) -> tuple[float, float, float, float, int, int, int]:
    """Give every row its key under a fit, and sum up the subset that the old keys describe.

    `fit` is a line, or for multivariate data `root` again. Returns the subset's sum of squares,
    the same over its distinct rows, and their number; the least e²/(1 + h) outside, and its row;
    the highest new key inside, and the lowest outside.
    """
    n, multivariate = len(keys), len(fit) > 1
    bits = position_bits(n)
    total, fresh_total, fresh = 0.0, 0.0, 0.0
    least, nearest, highest, lowest = np.nan, LARGEST, -1, LARGEST
    for start in range(0, n, TILE):
        first, size = np.uint64(start), np.uint64(min(TILE, n - start))
        leverages(z, root, int(multivariate), first, size, work, int(not multivariate))
        if not multivariate:
            squared_residuals(z, fit, noise, first, size, work)
        before = nearest
        for i in range(size):
            row, square = first + i, work[_SQUARE, i]
            inside, new = keys[row] <= edge, traits[FRESH, row]
            total += square if inside else 0.0
            fresh_total += square * new if inside else 0.0
            fresh += new if inside else 0.0
            deleted = key_of(square / (1 + work[_LEVERAGE, i]), row, bits)
            key = key_of(square * traits[WEIGHT, row], row, bits)
            nearest = min(nearest, LARGEST if inside else deleted)
            highest = max(highest, key if inside else -1)
            lowest = min(lowest, LARGEST if inside else key)
            keys[row] = key
        if nearest < before:
            at = (nearest & bits) - start
            least = work[_SQUARE, at] / (1 + work[_LEVERAGE, at])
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
