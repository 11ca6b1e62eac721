"""Checks of a grouping against the rows themselves, where its model could mislead."""

from itertools import combinations

import numpy as np
from scipy.special import ndtr

from fswidgets.analysis.grouping import Grouping
from fswidgets.analysis.sample import Sample
from fswidgets.base.arrays import Floats

_DEEP = 0.2  # bell curves fitted to rows without a gap leave no valley this deep


def blurred_pairs(grouping: Grouping, sample: Sample) -> list[tuple[int, int]]:
    """The groups between which the rows are not significantly thinner than on them.

    Two bell curves have a valley even when they are fitted to evenly spread rows, so count.
    """
    fitted, owner = grouping.mixture.lines @ sample.columns, grouping.owner
    pairs = set()
    for i, j in combinations(np.flatnonzero(owner), 2):
        if owner[i] == owner[j] or grouping.valley[i, j] < _DEEP:
            continue
        gap, sigma = fitted[j] - fitted[i], grouping.sigma[[i, j]]
        parted = np.abs(gap) > 0.6 * grouping.apart[i, j]
        position, weight = (
            (sample.response - fitted[i])[parted] / gap[parted],
            sample.weight[parted],
        )
        middle = np.clip(sigma[0] / sigma.sum(), 0.25, 0.75)
        reach = min(middle, 1 - middle) * 0.4
        first, valley, second = (
            weight[np.abs(position - at) < reach].sum() for at in (0, middle, 1)
        )
        peak = min(first, second)
        if peak - valley < max(2 * np.sqrt(peak + valley), 0.15 * peak):
            pairs.add((int(min(owner[i], owner[j])), int(max(owner[i], owner[j]))))
    return sorted(pairs)


def side_by_side(grouping: Grouping, label: int) -> int:
    """On how many different lines a group's components lie."""
    kept: list[int] = []
    for j in np.flatnonzero(grouping.owner == label):
        wider = np.maximum(grouping.sigma[kept], grouping.sigma[j])
        if np.all(grouping.apart[j, kept] > 0.5 * wider):
            kept.append(j)
    return len(kept)


def _members(grouping: Grouping, sample: Sample) -> tuple[Floats, Floats]:
    """Each row's membership of each group, and its residual from the group's mean line."""
    mixture = grouping.mixture
    belongs = grouping.owner == np.arange(1, grouping.k + 1)[:, None]
    shares = belongs * mixture.proportions
    lines = shares @ mixture.lines / shares.sum(axis=1, keepdims=True)
    return belongs @ grouping.posterior, sample.response - lines @ sample.columns


def spread_trend(grouping: Grouping, sample: Sample) -> tuple[int, float]:
    """The x along which the spread changes most, and its top third's over its bottom third's.

    The ratio is 1 unless the change is both large and significant.
    """
    membership, residual = _members(grouping, sample)
    size = np.abs(residual)
    # Rounding is allowed for already, so rows that it dominates say nothing.
    usual = np.sum(membership * size, axis=1) / membership.sum(axis=1).clip(1e-12)
    exact = np.bincount(grouping.owner, grouping.mixture.variances)[1:] < np.median(sample.rounding)
    membership = membership * (usual[:, None] ** 2 > sample.rounding) * ~exact[:, None]
    found, strongest = (0, 1.0), 3.5 + 0.3 * np.log(sample.x.shape[1])
    for column, x in enumerate(sample.x.T):
        order = np.argsort(x, kind="stable")
        weights = membership[:, order]
        rank = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True).clip(1e-12)
        low, high = weights * (rank <= 1 / 3), weights * (rank > 2 / 3)
        if min(low.sum(), high.sum()) < 5:
            continue
        relative = size[:, order] / usual[:, None].clip(1e-12)
        narrow, wide = (np.sum(third * relative) / third.sum() + 1e-6 for third in (low, high))
        # The mean size of m normal residuals has a relative error of 0.76 / √m.
        z = abs(np.log(wide / narrow)) / (0.76 * np.sqrt(1 / low.sum() + 1 / high.sum()))
        if z > strongest and max(wide / narrow, narrow / wide) > 1.5:
            found, strongest = (column, float(wide / narrow)), z
    return found


def curved(grouping: Grouping, sample: Sample, *, proportional: bool) -> bool:
    """Whether the main group bends, or one curve describes the rows as well as all the lines."""
    membership, _ = _members(grouping, sample)
    x = np.log(sample.x[:, :1]) if proportional else sample.x
    u = np.tanh((x - np.median(x, axis=0)) / (np.ptp(x, axis=0) + 1e-300) / 4).T
    bends = np.vstack([u, u**2] if proportional else [u**2, u**3])
    basis, p = np.vstack([sample.columns, bends]), len(sample.columns)

    def variance(columns: Floats, weight: Floats) -> float:
        root = np.sqrt(weight)
        line = np.linalg.lstsq((columns * root).T, sample.response * root)[0]
        error = (sample.response - line @ columns) ** 2 + sample.rounding
        return float(weight @ error / weight.sum())

    main = membership[membership.sum(axis=1).argmax()]
    if main.sum() < 2 * len(basis):
        return False
    gain = np.log(variance(sample.columns, main) / variance(basis, main))
    if gain > 0.15 and gain * (main.sum() - len(basis)) > 12 + 3 * len(bends):
        return True
    if grouping.k == 1:
        return False
    inside, real = membership.sum(axis=0), grouping.owner > 0
    logs = grouping.mixture.standardise(sample.columns, sample.response, sample.rounding)[1]
    lines = -2 * inside @ np.logaddexp.reduce(logs[real])
    curve = inside.sum() * (np.log(2 * np.pi * variance(basis, inside)) + 1)
    return bool(curve - lines < (real.sum() * (p + 2) - len(basis) - 2) * np.log(len(inside)))


def trailing(grouping: Grouping, sample: Sample) -> bool:
    """Whether more rows lie just outside the groups than bell curves or even noise explain."""
    z = grouping.mixture.standardise(sample.columns, sample.response, sample.rounding)[0]
    distance = np.abs(z[grouping.owner > 0]).min(axis=0)
    near, far = (np.sum((distance > low) & (distance <= low + 2.5)) for low in (3, 5.5))
    expected = 2 * ndtr(-3.0) * len(distance) + far
    return bool(near - expected > 2 * np.sqrt(expected + 1))
