"""Checks of the model against the rows: is the spread as it says, and are the lines straight?"""

import math

import numpy as np
from scipy.special import ndtr

from fswidgets.analysis.grouping import Grouping
from fswidgets.analysis.mixture import run
from fswidgets.analysis.strays import MINORITY, usual_spread
from fswidgets.base.arrays import Floats, Mask

_LOOSE = 2.5  # times the usual spread
_DECISIVE = 10.0  # in BIC


def side_by_side(grouping: Grouping, label: int) -> int:
    """On how many different lines a group's components lie."""
    parts, kept = grouping.parts, list[int]()
    for j in np.flatnonzero(grouping.owner == label):
        if np.all(parts.apart[j, kept] > 0.5 * np.maximum(parts.sigma[kept], parts.sigma[j])):
            kept.append(int(j))
    return len(kept)


def loose_groups(grouping: Grouping) -> list[int]:
    """The minorities that are far more scattered than the other groups."""
    parts, owner = grouping.parts, grouping.owner
    share = np.bincount(owner, parts.share)[owner]
    major = (owner > 0) & (share >= min(MINORITY, share[owner > 0].max()))
    if _exact(grouping)[owner[major] - 1].all():
        return []
    loose = parts.sigma > _LOOSE * usual_spread(parts, major)
    return [label for label in range(1, grouping.k + 1) if loose[owner == label].all()]


def _exact(grouping: Grouping) -> Mask:
    """Which groups have no spread beyond the rounding."""
    parts = grouping.parts
    return grouping.belongs @ parts.mixture.variances < np.median(parts.sample.rounding)


def spread_trend(grouping: Grouping) -> tuple[int, int]:
    """The x along which the spread changes most, and whether it grows (1) or narrows (−1).

    The sign is 0 unless the change between the outer thirds of x is large and significant.
    """
    parts, sample = grouping.parts, grouping.parts.sample
    shares = grouping.belongs * parts.share
    size = np.abs(sample.response - shares @ parts.fitted / shares.sum(axis=1, keepdims=True))
    membership = grouping.belongs @ parts.posterior
    usual = (np.sum(membership * size, axis=1) / membership.sum(axis=1).clip(1e-12))[:, None]
    # Rounding is allowed for already, so rows that it dominates say nothing.
    membership *= (usual**2 > sample.rounding) & ~_exact(grouping)[:, None]
    found, strongest = (0, 0), 3.5 + 0.3 * np.log(sample.x.shape[1])
    for column, x in enumerate(sample.x.T):
        order = np.argsort(x, kind="stable")
        weights, relative = membership[:, order], size[:, order] / usual.clip(1e-12)
        rank = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True).clip(1e-12)
        low, high = weights * (rank <= 1 / 3), weights * (rank > 2 / 3)
        if min(low.sum(), high.sum()) < 5:
            continue
        first, last = (np.sum(third * relative) / third.sum() + 1e-6 for third in (low, high))
        change = np.log(last / first)
        # The mean size of m normal residuals has a relative error of 0.76 / √m.
        z = abs(change) / (0.76 * np.sqrt(1 / low.sum() + 1 / high.sum()))
        if z > strongest and abs(change) > np.log(1.5):
            found, strongest = (column, int(np.sign(change))), z
    return found


def prefers_proportional(grouping: Grouping) -> bool:
    """Whether the same lines fit decisively better with a spread in proportion to the first x.

    This sees a growing spread that the groups hide, by cutting it into slices.
    """
    parts, sample = grouping.parts, grouping.parts.sample
    keep = sample.x[:, 0] > 0
    if keep.mean() < 0.9 or sample.x[:, 0].min() < 0 or _exact(grouping).all():
        return False
    size = (sample.x[keep, 0] / np.median(sample.x[keep, 0])).clip(1e-20, 1e20)
    columns, rows = sample.columns[:, keep], sample.rows[:, keep]
    criteria = []
    for divisor in (np.ones(len(size)), size):
        scaled = sample._replace(
            columns=np.ascontiguousarray(columns / divisor),
            rows=np.ascontiguousarray(rows * divisor ** np.array([[-1], [-2], [0], [1]])),
        )
        # Fewer lines too, in case some are left without rows.
        largest = parts.mixture.model[np.argsort(-parts.share)]
        counts = {len(largest), (len(largest) + 1) // 2}
        best = min(run(scaled, largest[None, :count].copy(), 30, 0.1)[0] for count in counts)
        criteria.append(best + 2 * rows[2] @ np.log(divisor))
    return bool(criteria[1] < criteria[0] - max(_DECISIVE, 0.03 * len(size)))


def curved(grouping: Grouping, *, proportional: bool) -> bool:
    """Whether the main group bends, or one curve describes the rows as well as all the lines."""
    parts, sample = grouping.parts, grouping.parts.sample
    x = np.log(sample.x[:, :1]) if proportional else sample.x
    u = ((x - np.median(x, axis=0)) / (np.ptp(x, axis=0) + 1e-300)).T
    bends = np.vstack([u, u**2] if proportional else [u**2, u**3])
    basis, p = np.vstack([sample.columns, bends]), len(sample.columns)

    def variance(columns: Floats, weight: Floats) -> float:
        root = np.sqrt(weight)
        line = np.linalg.lstsq((columns * root).T, sample.response * root)[0]
        return float(weight @ ((sample.response - line @ columns) ** 2 + sample.rounding))

    membership = grouping.belongs @ parts.posterior
    main = membership.sum(axis=1).argmax()
    rows = membership[main].sum()
    if rows < 2 * len(basis) or _exact(grouping)[main]:
        return False
    gain = np.log(variance(sample.columns, membership[main]) / variance(basis, membership[main]))
    if gain > 0.15 and gain * (rows - len(basis)) > 12 + 3 * len(bends):
        return True
    if grouping.k == 1:
        return False
    inside, real = membership.sum(axis=0), grouping.owner > 0
    lines = -2 * inside @ np.logaddexp.reduce(parts.log_density[real])
    curve = inside.sum() * np.log(2 * math.pi * math.e * variance(basis, inside) / inside.sum())
    return bool(curve - lines < (real.sum() * (p + 2) - len(basis) - 2) * np.log(len(inside)))


def trailing(grouping: Grouping) -> bool:
    """Whether more rows lie just outside the groups than bell curves and even noise explain."""
    distance = np.abs(grouping.parts.z[grouping.owner > 0]).min(axis=0)
    near, far = (np.sum((distance > low) & (distance <= low + 2.5)) for low in (3, 5.5))
    expected = 2 * ndtr(-3.0) * len(distance) + far
    return bool(near - expected > 2 * np.sqrt(expected + 1))
