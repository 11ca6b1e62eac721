"""One concentration step, and a run of them from a fit or from given subsets."""

import math

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import copy
from fswidgets.kernels.hints import compact, only_calls
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import assign, log_densities, most_likely, trim, weighted_sum
from fswidgets.kernels.tclust.covariates import add_x_densities, mark_remote, refit_x
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE, Extras, Problem, Run, Work
from fswidgets.kernels.tclust.refit import (
    DOUBTFUL,
    LOST,
    clear,
    cross_products,
    least_squares,
    refit,
    restrict,
)
from fswidgets.kernels.tclust.rough import prepare, score_rows, sum_rows, trim_rows
from fswidgets.kernels.tclust.weighting import (
    count_rows,
    fair_objective,
    refit_common_slope,
    retain,
    thinned_weights,
)

FAILED = -math.inf


@kernel(allocates=False, inline=True)
def sweep(problem: Problem, extras: Extras | None, work: Work, theta: Floats, fresh: bool) -> float:
    """Score and trim the rows, and take the sums for `refit`. Returns the objective.

    A `fresh` theta has only lines. They stay, and the rest comes from the rows nearest to each.
    numba drops the branches for `extras` when it is None.
    """
    columns, weights, odds, kept = problem.columns, problem.weights, work.odds, work.kept
    log_densities(columns, problem.response, theta, work.residuals, odds)
    if extras is not None:  # noqa: SIM102
        if extras.covariates.c_x > 0 and not fresh:
            add_x_densities(extras.covariates.x, theta, extras.covariates.room[0], odds)
    assign(odds, problem.mixture and not fresh, work.top, work.total, work.score)
    if extras is not None:
        if extras.thinning.active or extras.second_level:
            most_likely(odds, extras.groups)
        if extras.thinning.active:
            retain(extras.thinning, columns, theta, extras.groups)
            thinned_weights(extras, weights)
        weights = extras.weights

    ranked = work.score if problem.trim_by_mixture else work.top
    work.cutoff[0] = trim(ranked, weights, problem.trim, work.cutoff[0], kept)
    objective = weighted_sum(work.score, kept)
    if extras is not None:  # noqa: SIM102
        if extras.reweighted:
            count_rows(extras, ranked, kept, problem.trim > 0)
            if extras.second_level:
                mark_remote(extras.covariates, extras.groups, kept, extras.remote)
            h = problem.n - problem.trim
            objective = fair_objective(work.score, extras.counted, extras.remote, kept, h)

    moments, sizes = work.moments, work.vectors[0]
    cross_products(columns, work.residuals, odds, work.total, kept, work.block, moments, sizes)
    if extras is not None:
        if extras.common_slope:
            refit_common_slope(moments, work.vectors[2], theta)
        if extras.covariates.c_x > 0:
            refit_x(extras.covariates, odds, work.total, kept, sizes, theta)
    return objective


_HOPE = 5  # a run is worth going on with if this many more steps like the last would win
_STALE = 8  # steps without a new best, after which an objective that can fall is left


@kernel(allocates=False, inner=True, exact=True)
def extrapolate(
    path: Floats, theta: Floats, p: int, reach: float, vectors: Floats, c: float, floor: float
) -> bool:
    """Leap along the last two steps (SQUAREM; Varadhan and Roland 2008). False if there is none."""
    compact()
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
    only_calls()
    p, path = len(problem.columns), work.path
    best = last = cycle_ago = FAILED
    number, best_number = -1 if fresh else 0, 0
    reach, leapt, trusted = 4.0, False, run.rough
    singles, sizes, hold_lines = problem.singles, work.vectors[0], False
    equal, c, floor = problem.equal_weights, problem.c, problem.floor
    if extras is not None:
        hold_lines = extras.common_slope
    while True:
        phase = number % 3  # two plain steps, and then a leap
        before = path[1 if phase == 2 else 0]
        copy(theta, before)
        clear(work.moments, sizes, len(theta))
        work.evaluations[0] += len(theta)
        rough = trusted and number >= 0 and prepare(problem.magnitudes, theta, work.terms)
        if rough:
            score_rows(singles, work.terms, work.singles)
            value = trim_rows(singles, problem.trim, work.cutoff, work.singles)
            sum_rows(singles, work.singles, work.moments, sizes)
        else:
            value = sweep(problem, extras, work, theta, number < 0)
        hold = hold_lines | (number < 0)
        outcome = refit(work.moments, work.vectors, theta, hold, equal, c, floor, rough)
        if outcome == DOUBTFUL:
            copy(before, theta)
            trusted = False
            continue
        value = FAILED if outcome == LOST else value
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
            leapt = extrapolate(path, theta, p, reach, work.vectors, c, floor)
        last = value
        number += 1
    copy(path[3], theta)
    return best, best_number, number + 1


@kernel(allocates=False, inner=True, exact=True)
def line_through(
    columns: Floats, response: Floats, rows: Ints, moments: Floats, line: Floats
) -> None:
    """The line through p rows."""
    compact()
    p = len(columns)
    for a in range(p + 1):
        for b in range(a + 1 if a < p else p):
            total = 0.0
            for s in range(p):
                i = rows[s]
                total += (columns[a, i] if a < p else response[i]) * columns[b, i]
            moments[a, b] = total
    least_squares(moments, line)


@kernel(allocates=False)
def run_starts(
    problem: Problem,
    extras: Extras | None,
    work: Work,
    subsets: Ints,
    run: Run,
    thetas: Floats,
    objectives: Floats,
    steps: Ints,
) -> None:
    """For each start, concentrate from the lines through its k subsets of p rows."""
    for start in range(len(subsets)):
        theta = thetas[start]
        for j in range(len(theta)):
            rows, line = subsets[start, j], theta[j, LINE:]
            line_through(problem.columns, problem.response, rows, work.moments[0], line)
        fresh = start >= 0  # a literal True would compile `concentrate` a second time
        objectives[start], steps[start], _ = concentrate(
            problem, extras, work, theta, fresh, run, FAILED
        )
