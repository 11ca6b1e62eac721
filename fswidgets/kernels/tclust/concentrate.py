"""Concentration steps from one start."""

import math
from typing import Any

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import assign, log_densities, trim, weighted_sum
from fswidgets.kernels.tclust.elementary import copy
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE, Problem, Run, Work
from fswidgets.kernels.tclust.refit import cross_products, least_squares, restrict

FAILED = -math.inf
_BEST = 3  # the row of `Work.path` that holds the best step


@kernel(inline=True)
def evaluate(problem: Problem, extras: Any, work: Work, theta: Floats, crisp: bool) -> float:
    """Score, assign and trim the rows. Returns the objective at `theta`."""
    log_densities(problem.columns, problem.response, theta, work.residuals, work.odds)
    assign(work.odds, problem.mixture and not crisp, work.top, work.total, work.score)
    ranked = work.score if problem.trim_by_mixture else work.top
    work.cutoff[0] = trim(ranked, problem.weights, problem.trim, work.cutoff[0], work.kept)
    return weighted_sum(work.score, work.kept)


@kernel
def update(
    moments: Floats,
    vectors: Floats,
    theta: Floats,
    hold_lines: bool,
    equal: bool,
    c: float,
    floor: float,
) -> bool:
    """New lines, σ²_j = RSS_j / n_j restricted, and π_j = n_j / Σn. False if a group is lost."""
    k, p = len(theta), moments.shape[1] - 1
    sizes, variances, shift = vectors[0], vectors[1, :k], vectors[2]
    h = 0.0
    for j in range(k):
        h += sizes[j]
        rss = moments[j, p, p]
        if not hold_lines:
            rss = least_squares(moments[j], shift)
            for a in range(p):
                theta[j, LINE + a] += shift[a]
        if not (sizes[j] > p + 1 and abs(rss) < math.inf):
            return False
        variances[j] = rss / sizes[j] if rss > 0 else 0.0
    restrict(variances, sizes, c, floor)
    for j in range(k):
        theta[j, VARIANCE] = variances[j]
        theta[j, PROPORTION] = 1 / k if equal else sizes[j] / h
    return True


@kernel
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


@kernel
def concentrate(
    problem: Problem, extras: Any, work: Work, theta: Floats, fresh: bool, run: Run, rival: float
) -> tuple[float, int, int]:
    """Improve `theta` in place. Returns the objective, the step that gave it, and the steps run.

    Of a `fresh` theta only the lines count: the rest comes from the rows nearest to each. A run
    that climbs too slowly to pass `rival` is given up. The objective is FAILED if a group is lost.
    """
    p = len(problem.columns)
    best = last = FAILED
    best_step, reach, leapt = 0, 4.0, False
    step = -1 if fresh else 0
    mark = FAILED
    while True:
        value = evaluate(problem, extras, work, theta, step < 0)
        cross_products(
            problem.columns,
            work.residuals,
            work.odds,
            work.total,
            work.kept,
            work.block,
            work.moments,
            work.vectors[0],
        )
        phase = step % 3
        copy(theta, work.path[1 if phase == 2 else 0])
        sound = update(
            work.moments,
            work.vectors,
            theta,
            step < 0,
            problem.equal_weights,
            problem.c,
            problem.floor,
        )
        if leapt and not (sound and value >= last):
            copy(work.path[2], theta)
            leapt, reach = False, 4.0
            continue
        if not sound:
            return FAILED, 0, step + 1
        if step > 0 or run.steps == 0 == step:
            if value >= best:
                best, best_step = value, step
                copy(work.path[1 if phase == 2 else 0], work.path[_BEST])
            gain = abs(value - last)
            if step >= run.steps or (step >= 2 and value + 10 * gain < rival):
                break
            if not run.accelerate and gain <= run.tolerance:
                break
            if run.accelerate and phase == 1:
                if abs(value - mark) <= run.tolerance or gain <= run.tolerance / 1000:
                    break
                mark = value
        reach *= 2 if leapt else 1
        leapt = False
        if run.accelerate and phase == 2 and step > 0:
            copy(theta, work.path[2])
            leapt = extrapolate(work.path, theta, p, reach, work.vectors, problem.c, problem.floor)
        last = value
        step += 1
    copy(work.path[_BEST], theta)
    return best, best_step, step + 1
