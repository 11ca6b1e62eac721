"""The parts of a step that only some options need. They are compiled when first used."""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.layout import (
    BERNOULLI,
    LINE,
    PROBABILITY,
    SAME_WEIGHTS,
    Extras,
)
from fswidgets.kernels.tclust.refit import least_squares


@kernel(allocates=False, inner=True)
def thinned_weights(extras: Extras, weights: Floats) -> None:
    """The row weights times those of thinning, scaled to mean 1, in `extras.weights`."""
    thinning, n = extras.thinning, len(extras.thinning.members)
    total = 0.0
    for i in range(n):
        share = thinning.retention[i]
        if thinning.bernoulli:
            share = 1.0 if thinning.draws[i] < share else 0.0
        extras.weights[i] = weights[i] * share
        total += extras.weights[i]
    for i in range(n):
        extras.weights[i] *= n / total if total > 0 else 0.0


@kernel(allocates=False, inner=True)
def count_rows(extras: Extras, ranked: Floats, kept: Floats, trimming: bool) -> None:
    """Each row's weight in the objective, after the first level of trimming."""
    thinning, counted, n = extras.thinning, extras.counted, len(extras.thinning.members)
    if extras.objective == SAME_WEIGHTS:
        for i in range(n):
            counted[i] = kept[i]
        return
    total, cutoff = 0.0, math.inf if trimming else -math.inf
    for i in range(n):
        counted[i] = extras.given[i]
        if extras.objective & PROBABILITY:
            counted[i] *= thinning.retention[i]
        if extras.objective & BERNOULLI and thinning.draws[i] >= thinning.retention[i]:
            counted[i] = 0.0
        total += counted[i]
        if kept[i] > 0 and ranked[i] < cutoff:
            cutoff = ranked[i]
    for i in range(n):
        weight = extras.weights[i]
        untrimmed = kept[i] / weight if weight > 0 else 1.0 if ranked[i] >= cutoff else 0.0
        counted[i] *= untrimmed * n / total


@kernel(allocates=False, inner=True)
def fair_objective(score: Floats, counted: Floats, remote: Floats, kept: Floats, h: float) -> float:
    """The objective on a total weight of h, with remote rows at the lowest score of the others.

    A plain sum over the untrimmed rows would reward or punish a fit for trimming more of them,
    depending on the units of y. Remote rows lose their weight in `kept`.
    """
    total = weight = lost = 0.0
    lowest = math.inf
    for i in range(len(score)):
        weight += counted[i]
        if remote[i] > 0:
            lost += counted[i]
            kept[i] = 0.0
        elif counted[i] > 0:
            total += counted[i] * score[i]
            lowest = score[i] if score[i] < lowest else lowest
    return (total + lost * lowest) * h / weight if lowest < math.inf else -math.inf


@kernel(allocates=False, inner=True, exact=True)
def refit_common_slope(moments: Floats, shift: Floats, theta: Floats) -> None:
    """Least squares for k intercepts and one slope (2021, section 2).

    Leaves each group's RSS in the last corner of its `moments`.
    """
    k, p = len(theta), moments.shape[1] - 1
    pooled = moments[k]
    for a in range(p + 1):
        for b in range(a + 1):
            pooled[a, b] = 0.0
    for j in range(k):
        m = moments[j]
        for a in range(1, p):
            _move(m, theta[j], a, theta[0, LINE + a])
        for a in range(1, p + 1):
            for b in range(1, a + 1):
                pooled[a, b] += m[a, b] - m[a, 0] * m[b, 0] / m[0, 0]
    least_squares(pooled, shift)
    for j in range(k):
        m = moments[j]
        for a in range(1, p):
            _move(m, theta[j], a, theta[j, LINE + a] + shift[a])
        rss, gain = m[p, p], m[p, 0] / m[0, 0]
        theta[j, LINE] += gain
        m[p, p] = rss - gain * m[p, 0]


@kernel(allocates=False, inner=True, exact=True)
def _move(moments: Floats, group: Floats, a: int, value: float) -> None:
    """Set a group's coefficient a, and make its moments those of the new residuals."""
    p, change = len(moments) - 1, value - group[LINE + a]
    group[LINE + a] = value
    moments[p, p] += change * (change * moments[a, a] - 2 * moments[p, a])
    for b in range(p):
        moments[p, b] -= change * (moments[a, b] if b <= a else moments[b, a])
