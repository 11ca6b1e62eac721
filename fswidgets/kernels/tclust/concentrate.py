"""Concentration steps from one start."""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.elementary import copy
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE, Extras, Problem, Run, Work
from fswidgets.kernels.tclust.refit import restrict
from fswidgets.kernels.tclust.step import FAILED, step

_HOPE = 5  # a run is worth going on with if this many more steps like the last would win
_STALE = 8  # steps without a new best, after which an objective that can fall is left


@kernel(allocates=False, inner=True, exact=True)
def extrapolate(
    path: Floats, theta: Floats, p: int, reach: float, vectors: Floats, c: float, floor: float
) -> bool:
    """Leap along the last two steps (SQUAREM; Varadhan and Roland 2008). False if there is none."""
    k = len(theta)
    first = second = 0.0
    for j in range(k):
        for a in range(LINE + p):
            unit = theta[j, a] * theta[j, a] if a < LINE else theta[j, VARIANCE]
            r = path[1, j, a] - path[0, j, a]
            v = path[2, j, a] - path[1, j, a] - r
            first += theta[j, PROPORTION] * r * r / unit
            second += theta[j, PROPORTION] * v * v / unit
    if not first > second:
        return False
    length = reach if first > reach * reach * second else math.sqrt(first / second)
    variances, shares = vectors[1, :k], vectors[2]
    total = 0.0
    for j in range(k):
        for a in range(LINE + p):
            r = path[1, j, a] - path[0, j, a]
            v = path[2, j, a] - path[1, j, a] - r
            value = path[0, j, a] + 2 * length * r + length * length * v
            theta[j, a] = theta[j, a] / 2 if a < LINE and value < theta[j, a] / 2 else value
        variances[j], shares[j] = theta[j, VARIANCE], theta[j, PROPORTION]
        total += shares[j]
    restrict(variances, shares, c, floor)
    for j in range(k):
        theta[j, VARIANCE], theta[j, PROPORTION] = variances[j], shares[j] / total
    return True


@kernel(allocates=False)
def concentrate(
    problem: Problem,
    extras: Extras | None,
    work: Work,
    theta: Floats,
    fresh: bool,
    run: Run,
    rival: float,
) -> tuple[float, int, int]:
    """Leave the best step in `theta`. Returns its objective, its number, and the steps taken.

    The given theta need not meet the restriction, so it counts only if no steps are asked for.
    A run that climbs too slowly to pass `rival` is given up.
    """
    p, path = len(problem.columns), work.path
    best = last = cycle_ago = FAILED
    number, best_number = -1 if fresh else 0, 0
    reach, leapt = 4.0, False
    while True:
        phase = number % 3  # two plain steps, and then a leap
        before = path[1 if phase == 2 else 0]
        copy(theta, before)
        value = step(problem, extras, work, theta, number < 0)
        if leapt and not value >= last:
            copy(path[2], theta)
            reach, leapt = 4.0, False
            continue
        if value == FAILED:
            return FAILED, 0, number + 2
        if number > 0 or number == run.steps:
            if value >= best or number <= run.settle:
                best, best_number = value, number
                copy(before, path[3])
            gain = abs(value - last)
            hopeless = number > 1 and value + _HOPE * gain < rival
            if number >= run.steps or hopeless or number > best_number + _STALE:
                break
            if gain <= run.tolerance * (1e-3 if run.accelerate else 1.0):
                break
            if run.accelerate and phase == 1:
                if abs(value - cycle_ago) <= run.tolerance:
                    break
                cycle_ago = value
        reach, leapt = 2 * reach if leapt else reach, False
        if run.accelerate and phase == 2 and number > 0:
            copy(theta, path[2])
            leapt = extrapolate(path, theta, p, reach, work.vectors, problem.c, problem.floor)
        last = value
        number += 1
    copy(path[3], theta)
    return best, best_number, number + 1
