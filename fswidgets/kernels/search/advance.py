"""The forward search itself: fit the subset, measure all rows, take the closest."""

from typing import Any

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.search.subset import (
    LARGEST,
    TILE,
    UNIT,
    cross_products,
    least_squares,
    measure,
    mth_smallest,
    on_lattice,
    residual,
    whiten,
)

# What is recorded at each step.
VALUE = 0  # the minimum deletion residual or distance; NaN for a singular subset or an exact fit
EVIDENCE = 1  # what is left of it when ties and rounding are allowed for
SPREAD = 2  # s², or the geometric mean of the conditional variances; NaN for a singular subset
EXPLAINED = 3  # the sum of squares that the slopes explain
REACH = 4  # the largest square in the subset, under the fit that chose it
DISTINCT = 5  # the number of rows on which the evidence rests
RECORDS = 6

_ONE = int(np.float64(1.0).view(np.int64))  # as a key: the first guess of an edge


@kernel
def deletion_residual(
    z: Floats, traits: Floats, beta: Floats, s2: float, least: float, row: int
) -> tuple[float, float]:
    """Riani et al. 2008, eq. 8, and its evidence. `least` is e²/(1 + h) of the nearest `row`."""
    if not least > 0:
        return 0.0 if s2 > 0 and least == 0 else np.nan, np.nan
    evidence = np.sqrt(least / s2)  # infinite where an exact fit ends
    value = evidence if s2 > 0 else np.nan
    unit = traits[UNIT, row]
    if unit > 0 and evidence > 1.73 + 3 / np.sqrt(z.shape[1]):  # else inside the envelopes
        e = abs(residual(z, beta, row))
        if e <= 0.6 * unit:  # rounding alone can put a row there
            evidence = np.nan
        elif e < 200 * unit and on_lattice(z, traits, beta):  # a continuity correction
            evidence = (1 - unit / (2 * e)) * np.sqrt(least / max(s2, unit * unit / 12))
    return value, evidence


@kernel
def mahalanobis_distance(
    root: Floats, grain: Floats, m: int, least: float
) -> tuple[float, float, float]:
    """Eq. 3, its evidence, and the size of the covariance. `least` is the nearest row's leverage.

    Where rounding hides a direction, a row that is one unit off in it gets evidence of 1.5 only.
    """
    size, discount = 0.0, 1.0
    for j in range(1, len(root)):
        variance = 1 / (root[j, j] * root[j, j] * (m - 1))
        size += np.log(variance)
        if variance < grain[j] * grain[j] / 6:
            discount = min(discount, 1.5 * np.sqrt(variance) / grain[j])
    value = np.sqrt(least * (m - 1))
    return value, value * discount, np.exp(size / (len(root) - 1))


@kernel
def advance(
    z: Floats,
    traits: Floats,
    extent: Floats,
    repeats: bool,
    grain: Floats,
    heap: int,
    noise: float,
    first_slope: int,
    starts: Ints,
    steps: Ints,
    latest: Floats,
    fits: Floats,
    records: Floats,
) -> None:
    """Take some searches through subsets of the sizes in `steps`.

    A search begins with its row of `starts`, or if that is empty, with the rows closest to its
    `latest` fit. That is kept up to date. `fits` (searches, steps or 0, …) and `records`
    (searches, RECORDS, steps) are filled. `grain` is the rounding of each multivariate column,
    and `heap` the most rows that can share a value of y by habits of rounding alone. `extent` is
    the largest size in each column, and `repeats` says whether any row repeats another.
    """
    p, n = len(z) - 1, z.shape[1]
    multivariate = latest.shape[1] > 1
    keys, work = np.zeros(n, np.int64), np.zeros((3, TILE))
    cross, own_root = np.zeros((p + 1, p)), np.zeros((p, p))
    for search in range(len(latest)):
        fit = latest[search]
        root = fit if multivariate else own_root
        m, highest, lowest = -1, 0, _ONE
        edge: Any = np.int64(0)  # a literal 0 would compile the callees twice
        if starts.shape[1]:
            for i in range(n):
                keys[i] = 1
            for i in range(starts.shape[1]):
                keys[starts[search, i]] = 0
        else:
            everything: Any = np.int64(LARGEST)  # so that no nearest row is sought
            measure(z, traits, extent, repeats, noise, fit, root, keys, everything, work)
        for t in range(len(steps)):
            if steps[t] == m + 1 and highest < lowest:  # as a rule one row joins and none leaves
                edge = lowest
            elif t or not starts.shape[1]:
                edge = mth_smallest(keys, steps[t], lowest if m < n else highest)
            m = steps[t]
            cross_products(z, keys, edge, cross)
            singular = whiten(cross, root, not multivariate)
            explained = 0.0
            if not multivariate:
                explained = least_squares(cross, root, fit, singular, first_slope)
            total, fresh_total, fresh, least, row, highest, lowest = measure(
                z, traits, extent, repeats, noise, fit, root, keys, edge, work
            )
            if multivariate:
                value, evidence, spread = mahalanobis_distance(root, grain, m, least)
            else:
                spread = total / (m - p) if m > p else 0.0
                value, evidence = deletion_residual(z, traits, fit, spread, least, row)
                if singular or (m <= heap and explained <= total + m * noise * noise):
                    evidence = np.nan  # no line, or a flat one through one popular value
            if not repeats or (m - fresh) ** 2 <= m / 2:  # too few repeats to move a value
                fresh = m
            elif fresh < p + 3:
                evidence = np.nan
            elif total > 0:
                evidence *= min(np.sqrt(total / (m - p) * (fresh - p) / fresh_total), 1.0)
            records[search, DISTINCT, t] = fresh
            records[search, VALUE, t] = np.nan if singular else value
            records[search, EVIDENCE, t] = evidence
            records[search, SPREAD, t] = np.nan if singular else spread
            records[search, EXPLAINED, t] = explained
            records[search, REACH, t] = np.int64(edge).view(np.float64)
            if fits.shape[1]:
                for j in range(len(fit)):
                    for k in range(p):
                        fits[search, t, j, k] = fit[j, k]
