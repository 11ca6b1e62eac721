"""EM for lines over a fixed background density: the likelihood and criterion of docs/answer.md.

A model is an array (components, p + 2 + 2q). A row holds a line, its variance, its proportion,
and the means and variances of the q columns `x` that say where it lies; q may be 0. The background
takes the proportion that is left. Row i has the variance σ²ⱼ + rounding[i] about line j, so a line
may be exact (σ²ⱼ = 0) while the likelihood stays bounded.
"""

import math

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.noise.shapes import FLAT, HEAVY, NORMAL, POWER, influence, log_density

_NORMAL = 1 / math.sqrt(2 * math.pi)
_MOST_NOISE = 0.5
# A prior on the background's share, worth this many good rows. Without it, three rows of ten that
# happen to line up would make outliers of the other seven.
_GOOD_ROWS = 8.0
# Charged for each line, and for a shape that is not normal: a search finds many by chance.
_FEWER_FIRST, _NORMAL_FIRST = 4.0, 12.0
_CHECK_EVERY = 4
NARROWEST = 0.05**2  # the least variance in x, so that a column of few values has a density
ANYWHERE = 1e-9  # added to that density: far from all components, their proportions decide
# The background is about this many times as wide as the spread of the residuals it is built on.
_BACKGROUND_WIDTH = 13.0


@kernel(inline=True)
def _decay(t: float) -> float:
    """exp(−t) as a 64th power of its series, which vectorises; 0 from t = 48 on."""
    u = min(t, 48.0) / -64
    e = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720))))))
    e *= e
    e *= e
    e *= e
    e *= e
    e *= e
    return e * e if t < 48 else 0.0


@kernel(inner=True, allocates=False)
def _locate(x: Floats, model: Floats, p: int, share: Floats, total: Floats) -> None:
    """Fill `share` with each component's proportion at each row's x."""
    q, n = x.shape
    taken = 0.0
    for i in range(n):
        total[i] = 0.0
    for j in range(len(model)):
        height, own = 1.0, share[j]
        taken += model[j, p + 1]
        for i in range(n):
            own[i] = 0.0
        for a in range(q):
            centre, sharp = model[j, p + 2 + a], 0.5 / model[j, p + 2 + q + a]
            height *= math.sqrt(2 * sharp)
            for i in range(n):
                own[i] += sharp * (x[a, i] - centre) ** 2
        for i in range(n):
            own[i] = model[j, p + 1] * (height * _decay(own[i]) + ANYWHERE)
            total[i] += own[i]
    for j in range(len(model)):
        for i in range(n):
            share[j, i] *= taken / total[i]


@kernel(inner=True, allocates=False)
def expect(
    columns: Floats, x: Floats, rows: Floats, model: Floats, shape: int, work: Floats, total: Floats
) -> None:
    """Fill `work` with each component's residuals, precisions and densities, and their `total`."""
    p, n = columns.shape
    noise = 1.0
    for j in range(len(model)):
        noise -= model[j, p + 1]
        for i in range(n):
            work[2, j, i] = model[j, p + 1]
    if len(x):
        _locate(x, model, p, work[2], total)
    for i in range(n):
        total[i] = noise * rows[3, i]
    for j in range(len(model)):
        residual, precision, density = work[0, j], work[1, j], work[2, j]
        for i in range(n):
            residual[i] = rows[0, i]
        for a in range(p):
            slope = model[j, a]
            for i in range(n):
                residual[i] -= slope * columns[a, i]
        variance = model[j, p]
        for i in range(n):
            precision[i] = 1 / (variance + rows[1, i])
        if shape == NORMAL:
            for i in range(n):
                t = residual[i] * residual[i] * precision[i] / 2
                density[i] *= _NORMAL * math.sqrt(precision[i]) * _decay(t)
        else:
            for i in range(n):
                sharp = math.sqrt(precision[i])
                density[i] *= sharp * math.exp(max(log_density(shape, residual[i] * sharp), -99.0))
        for i in range(n):
            total[i] += density[i]


@kernel(inner=True, allocates=False)
def _solve(system: Floats) -> None:
    """Gauss-Jordan on normal equations (p, p + 1). A direction that no row fixes gets 0."""
    p = len(system)
    for a in range(p):
        system[a, a] *= 1 + 1e-12
    for a in range(p):
        pivot = 1 / system[a, a] if system[a, a] > 1e-300 else 0.0
        for b in range(a, p + 1):
            system[a, b] *= pivot
        for other in range(p):
            if other != a:
                factor = system[other, a]
                for b in range(a, p + 1):
                    system[other, b] -= factor * system[a, b]


@kernel(inner=True, allocates=False)
def _as_normal(shape: int, residual: Floats, precision: Floats, pull: Floats) -> float:
    """Change residuals and weights so that least squares on them is a Newton step for this shape.

    Returns the factor by which the variance should change.
    """
    size, stretch = 1e-300, 0.0
    for i in range(len(pull)):
        sharp = math.sqrt(precision[i])
        slope, curvature = influence(shape, residual[i] * sharp)
        size += pull[i] / precision[i]
        stretch += pull[i] / sharp * slope * residual[i]
        residual[i] = slope / curvature / sharp
        pull[i] *= curvature
    power = 1.0 if shape == HEAVY else 1.5 / POWER if shape == FLAT else 0.3
    return min(max(stretch / size, 0.1), 10.0) ** power


@kernel(inner=True, allocates=False)
def maximise(
    columns: Floats,
    x: Floats,
    rows: Floats,
    model: Floats,
    shape: int,
    work: Floats,
    total: Floats,
    system: Floats,
) -> bool:
    """Refit each component. False if one is left with too few distinct rows for a line."""
    p, n = columns.shape
    taken, q = 0.0, len(x)
    for j in range(len(model)):
        residual, precision, pull = work[0, j], work[1, j], work[2, j]
        distinct, size = 0.0, 0.0
        for i in range(n):
            posterior = pull[i] / total[i]
            distinct += posterior
            size += posterior * rows[2, i]
            pull[i] = posterior * rows[2, i]
        if not distinct > p + 0.5:
            return False
        for a in range(q):
            first, second = 0.0, 0.0
            for i in range(n):
                first += pull[i] * x[a, i]
                second += pull[i] * x[a, i] * x[a, i]
            model[j, p + 2 + a] = first / size
            model[j, p + 2 + q + a] = second / size - (first / size) ** 2 + NARROWEST
        for i in range(n):
            pull[i] *= precision[i]
        growth = 1.0 if shape == NORMAL else _as_normal(shape, residual, precision, pull)

        # Solving for the change in the line keeps an exact fit exact.
        for a in range(p):
            for b in range(a + 1):
                product = 0.0
                for i in range(n):
                    product += pull[i] * columns[a, i] * columns[b, i]
                system[a, b] = system[b, a] = product
            product = 0.0
            for i in range(n):
                product += pull[i] * columns[a, i] * residual[i]
            system[a, p] = product
        _solve(system)
        for a in range(p):
            change = system[a, p]
            model[j, a] += change
            for i in range(n):
                residual[i] -= change * columns[a, i]

        # A step of Fisher scoring. With equal rounding it gives RSS / (size − p), less that.
        unbiased, excess, information = distinct / (distinct - p), 0.0, 0.0
        for i in range(n):
            weight = pull[i] * precision[i]
            square = unbiased * residual[i] ** 2 if shape == NORMAL else growth / precision[i]
            excess += weight * (square - rows[1, i])
            information += weight
        model[j, p] = max(excess / information, 0.0)
        model[j, p + 1] = size / n
        taken += size / n
    noise = min(max((1 - taken) * n / (n + _GOOD_ROWS), 0.1 / n), _MOST_NOISE)
    for j in range(len(model)):
        model[j, p + 1] *= (1 - noise) / taken
    return True


@kernel(inner=True, allocates=False)
def criterion(rows: Floats, work: Floats, total: Floats, p: int, q: int, shape: int) -> float:
    """The BIC, with each line charged for its tightness.

    Any p rows lie on an exact line, so they earn nothing by it: each coefficient costs the log
    ratio of its range to its standard error, as in the marginal likelihood that BIC stands for.
    """
    components, n = work.shape[1], len(total)
    value, taken = (components - 1) * (2 * q * math.log(n) + _FEWER_FIRST), 0.0
    if shape != NORMAL:
        value += math.log(n) + _NORMAL_FIRST
    for i in range(n):
        value -= 2 * rows[2, i] * math.log(total[i])
    for j in range(components):
        size, precision, background, heaviest = 1e-300, 0.0, 0.0, 1.0
        for i in range(n):
            weight = rows[2, i] * work[2, j, i] / total[i]
            size += weight
            precision += weight * work[1, j, i]
            background += weight * rows[3, i]
            heaviest = weight if weight > heaviest else heaviest
        tightness = precision * size / (2 * _BACKGROUND_WIDTH * background + 1e-150) ** 2
        value += p * (math.log(max(size, 1.0)) + heaviest * math.log(max(tightness, 1.0)))
        value += 2 * (p + 1) * (p + 2) / max(size - p, 1.0)  # as AIC corrects for few rows
        value += 2 * math.log(n / (j + 1))  # variance and proportion; the order means nothing
        taken += size / n
    return value - 2 * _GOOD_ROWS * math.log(taken)


@kernel
def improve(
    columns: Floats,
    x: Floats,
    rows: Floats,
    models: Floats,
    shape: int,
    steps: int,
    tolerance: float,
) -> Floats:
    """Run EM on each model, in place, and return their criteria: infinite for a failure.

    `rows` (4, n) holds each row's response, rounding variance, weight (of mean 1) and background
    density. A run ends after `steps`, or when its criterion moves by less than `tolerance`.
    """
    p, n = columns.shape
    work, total = np.empty((3, models.shape[1], n)), np.empty(n)
    system, values = np.empty((p, p + 1)), np.empty(len(models))
    for start in range(len(models)):
        model, value = models[start], math.inf
        for step in range(steps + 1):
            expect(columns, x, rows, model, shape, work, total)
            if step == steps or (tolerance > 0 and step % _CHECK_EVERY == 0):
                before, value = value, criterion(rows, work, total, p, len(x), shape)
                if step == steps or abs(before - value) < tolerance:
                    break
            if not maximise(columns, x, rows, model, shape, work, total, system):
                value = math.inf
                break
        values[start] = value if value < math.inf else math.inf
    return values
