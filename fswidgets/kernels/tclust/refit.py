"""The second half of a concentration step: weighted least squares, and the restriction.

Each line is moved by the regression of its own residuals on x. Unlike a regression of y, that
loses no digits when the rows lie almost exactly on the line.
"""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.hints import compact, only_calls
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE

_SINGULAR = 1e-12
_PIVOT = 1e-4  # of the diagonal: from sums in single precision, a solution then keeps three digits
DONE, LOST, DOUBTFUL = range(3)


@kernel(allocates=False, inner=True)
def clear(moments: Floats, sizes: Floats, k: int) -> None:
    """One loop over all values, as in `copy`."""
    compact()
    j = a = b = 0
    while j < k:
        moments[j, a, b] = sizes[j] = 0.0
        a, b = (a, b + 1) if b < a else (a + 1, 0)
        j, a = (j, a) if a < moments.shape[1] else (j + 1, 0)


@kernel(allocates=False, inner=True)
def cross_products(
    columns: Floats,
    residuals: Floats,
    odds: Floats,
    total: Floats,
    kept: Floats,
    block: Floats,
    moments: Floats,
    sizes: Floats,
) -> None:
    """Add each group's weight n_j to `sizes`, and the lower triangle of [X r]' W [X r].

    The rows are taken in blocks that stay in the cache.
    """
    k, p = len(residuals), len(columns)
    share, w = block[0], block[1]
    for first in range(0, len(kept), len(w)):
        kept_here, total_here = kept[first : first + len(w)], total[first:]
        n = len(kept_here)
        for i in range(n):
            share[i] = kept_here[i] / total_here[i]
        for j in range(k):
            r, odds_here = residuals[j, first:], odds[j, first:]
            size = rr = 0.0
            for i in range(n):
                w[i] = odds_here[i] * share[i]
                size += w[i]
                rr += w[i] * r[i] * r[i]
            sizes[j] += size
            moments[j, p, p] += rr
            for a in range(p):
                x = columns[a, first:]
                xx = xr = 0.0
                for i in range(n):
                    xx += w[i] * x[i] * x[i]
                    xr += w[i] * x[i] * r[i]
                moments[j, a, a] += xx
                moments[j, p, a] += xr
                for b in range(a):
                    z = columns[b, first:]
                    xz = 0.0
                    for i in range(n):
                        xz += w[i] * x[i] * z[i]
                    moments[j, a, b] += xz


@kernel(allocates=False, inner=True, exact=True)
def least_squares(moments: Floats, solution: Floats) -> float:
    """Solve the normal equations in the lower triangle `moments`, in place. Returns the RSS.

    A coefficient that the rows do not determine is 0.
    """
    compact()
    p = len(moments) - 1
    for a in range(p):
        solution[a] = _SINGULAR * moments[a, a]
    for a in range(p):
        inverse = 1 / moments[a, a] if moments[a, a] > solution[a] else 0.0
        moments[a, a] = inverse
        for b in range(a + 1, p + 1):
            factor = moments[b, a] * inverse
            for d in range(a + 1, b + 1):
                moments[b, d] -= factor * moments[d, a]
    for a in range(p - 1, -1, -1):
        rest = moments[p, a]
        for b in range(a + 1, p):
            rest -= moments[b, a] * solution[b]
        solution[a] = rest * moments[a, a]
    return moments[p, p]


@kernel(allocates=False, inner=True, exact=True)
def restrict(values: Floats, sizes: Floats, c: float, floor: float) -> None:
    """Clip variances or eigenvalues d_j to [t, ct], with the t of highest likelihood.

    That t solves Σ n_j ((t - d_j)₊ - (d_j / c - t)₊) = 0, which rises with t and is linear
    between the points d_j and d_j / c (Fritz, García-Escudero and Mayo-Iscar 2013).
    """
    compact()
    k = len(values)
    left = 0.0
    for e in range(2 * k):
        t = values[e] if e < k else values[e - k] * (1 / c)
        slope = 0.0
        for j in range(k):
            under, over = t - values[j], values[j] * (1 / c) - t
            slope += sizes[j] * ((under if under > 0 else 0.0) - (over if over > 0 else 0.0))
        if slope <= 0 and t > left:
            left = t
    weight = weighted = 0.0
    for j in range(k):
        if values[j] <= left:
            weight += sizes[j]
            weighted += sizes[j] * values[j]
        elif values[j] * (1 / c) > left * (1 + 1e-14):
            weight += sizes[j]
            weighted += sizes[j] * values[j] * (1 / c)
    t = weighted / weight if weight > 0 else left
    t = t if t > floor else floor
    for j in range(k):
        values[j] = t if values[j] < t else c * t if values[j] > c * t else values[j]


@kernel(allocates=False, inner=True, exact=True)
def refit(
    moments: Floats,
    vectors: Floats,
    theta: Floats,
    hold_lines: bool,
    equal: bool,
    c: float,
    floor: float,
    rough: bool,
) -> int:
    """New lines, σ²_j = RSS_j / n_j restricted, and π_j = n_j / Σn.

    The outcome is DOUBTFUL where `rough` sums have too few digits for least squares.
    """
    compact()
    only_calls()
    k, p = len(theta), moments.shape[1] - 1
    sizes, variances, shift = vectors[0], vectors[1, :k], vectors[2]
    h = 0.0
    for j in range(k):
        h += sizes[j]
        if not sizes[j] > p + 1:
            return LOST
        rss = before = moments[j, p, p]
        if not hold_lines:
            for a in range(p):
                moments[k, a, a] = moments[j, a, a]
            rss = least_squares(moments[j], shift)
            for a in range(p):
                theta[j, LINE + a] += shift[a]
                if rough and not 0 < moments[j, a, a] * moments[k, a, a] < 1 / _PIVOT:
                    return DOUBTFUL
        if rough and not rss > _PIVOT * before:
            return DOUBTFUL
        if not abs(rss) < math.inf:
            return LOST
        variances[j] = rss / sizes[j] if rss > 0 else 0.0
    restrict(variances, sizes, c, floor)
    for j in range(k):
        theta[j, VARIANCE] = variances[j]
        theta[j, PROPORTION] = 1 / k if equal else sizes[j] / h
    return DONE
