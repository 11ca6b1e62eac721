"""The first half of a concentration step: score the rows, and trim the lowest."""

import math

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import exp_negative, log_positive
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE

LOWEST = -1e200  # stands in for a log density that overflows
TIE = 1e-10  # scores this close are equal, so that rounding, and with it the units, decide nothing


@kernel(allocates=False, inner=True)
def log_densities(
    columns: Floats, response: Floats, theta: Floats, residuals: Floats, densities: Floats
) -> None:
    """log(π_j φ(y_i; x_i'β_j, σ²_j)) for each group j and row i."""
    p, n = columns.shape
    for j in range(len(theta)):
        first, last = theta[j, LINE], theta[j, LINE + p - 1] if p > 1 else 0.0
        for i in range(n):  # two columns at once: for a simple regression, all
            residuals[j, i] = response[i] - first * columns[0, i] - last * columns[p - 1, i]
        for a in range(1, p - 1):
            beta = theta[j, LINE + a]
            for i in range(n):
                residuals[j, i] -= beta * columns[a, i]
        peak = math.log(theta[j, PROPORTION] / math.sqrt(2 * math.pi * theta[j, VARIANCE]))
        half_precision = 0.5 / theta[j, VARIANCE]
        for i in range(n):
            density = peak - half_precision * residuals[j, i] * residuals[j, i]
            densities[j, i] = density if density > LOWEST else LOWEST


@kernel(allocates=False, inner=True)
def assign(odds: Floats, mixture: bool, top: Floats, total: Floats, score: Floats) -> None:
    """Turn log densities into odds, so that a row belongs to group j by `odds[j] / total`.

    A row's score is log Σ_j π_j φ_j in a mixture, and otherwise max_j log π_j φ_j.
    """
    k, n = odds.shape
    for i in range(n):
        top[i] = odds[0, i]
        total[i] = 0.0
    for j in range(1, k):
        for i in range(n):
            top[i] = odds[j, i] if odds[j, i] > top[i] else top[i]
    if mixture:
        for j in range(k):
            for i in range(n):
                odds[j, i] = exp_negative(odds[j, i] - top[i])
                total[i] += odds[j, i]
        for i in range(n):
            score[i] = top[i] + log_positive(total[i])
    else:
        for j in range(k):
            for i in range(n):
                free = 1.0 - total[i]
                odds[j, i] = free if odds[j, i] >= top[i] - TIE else 0.0
                total[i] += odds[j, i]
        for i in range(n):
            score[i] = top[i]


@kernel(allocates=False, inner=True)
def most_likely(odds: Floats, groups: Ints) -> None:
    """Each row's group, and of equals the first."""
    for i in range(len(groups)):
        group, best = 0, odds[0, i]
        for j in range(1, len(odds)):
            better = odds[j, i] > best * (1 + TIE)
            group, best = j if better else group, odds[j, i] if better else best
        groups[i] = group


@kernel(allocates=False, inner=True)
def trim(score: Floats, weights: Floats, amount: float, guess: float, kept: Floats) -> float:
    """Take `amount` of weight from the rows of lowest score, and of equals from the first.

    Returns the cut-off. It is found by bisection from `guess`, the last step's: a few counting
    passes vectorise, and a selection does not.
    """
    n = len(score)
    low, high, missing = -math.inf, math.inf, amount
    cutoff, stride = guess, 0.25
    while missing > 1e-9 and (math.isinf(high - low) or high - low > TIE * (1 + abs(cutoff))):
        below = 0.0
        for i in range(n):
            weight = weights[i]
            below += weight if score[i] < cutoff else 0.0
        if below <= amount + 1e-9:
            low, missing = cutoff, amount - below
        else:
            high = cutoff
        if math.isinf(high - low):
            cutoff += stride if math.isinf(high) else -stride
            stride *= 3
            if math.isinf(stride):
                break
        else:
            cutoff = (low + high) / 2
    for i in range(n):
        weight = weights[i]
        kept[i] = 0.0 if score[i] < low else weight
    for i in range(n):
        if missing <= 1e-9:
            break
        if score[i] < high:
            taken = kept[i] if kept[i] <= missing + 1e-9 else missing
            kept[i] -= taken
            missing -= taken
    return guess if math.isinf(low) else low


@kernel(allocates=False, inner=True)
def weighted_sum(values: Floats, weights: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += weights[i] * values[i]
    return result
