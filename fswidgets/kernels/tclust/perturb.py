"""Our own: change the best fit at random, concentrate, and keep what is better."""

import math

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import copy, uniform
from fswidgets.kernels.hints import compact, only_calls
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import assign, log_densities, most_likely
from fswidgets.kernels.tclust.concentrate import FAILED, concentrate, line_through
from fswidgets.kernels.tclust.layout import (
    LINE,
    PROPORTION,
    VARIANCE,
    Chain,
    Extras,
    Problem,
    Run,
    Singles,
    Work,
)
from fswidgets.kernels.tclust.rough import prepare, rough_promise

# The first two change every group. The others put a new line in one group's place, drawn from
# all rows, from badly fitted rows, from another group, or from it with the least variance allowed.
RESTART, NUDGE, ANYWHERE, MISFITS, SPLIT, CORE = range(6)
_CANDIDATES = 30  # the most new lines to choose the most promising from


@kernel(allocates=False, inner=True)
def draw_rows(
    groups: Ints, scores: Singles, group: int, rivals: float, random: np.ndarray, rows: Ints
) -> None:
    """Different rows: of `group` unless that is negative, and each the worst fitted of `rivals`."""
    compact()
    for s in range(len(rows)):
        rows[s] = -1
        seen = tries = 0
        while seen < rivals:
            i = int(uniform(random) * len(groups))
            tries += 1
            wanted = group < 0 or groups[i] == group or tries > 1000
            for earlier in range(s):
                wanted &= rows[earlier] != i
            if wanted:
                seen += 1
                if rows[s] < 0 or scores[0, i] < scores[0, rows[s]]:
                    rows[s] = i


@kernel(allocates=False, inner=True)
def promise(densities: Floats, scores: Singles, weights: Floats) -> float:
    """What the rows would gain from a new group, capped so that a few outliers do not decide."""
    total = 0.0
    for i in range(len(weights)):
        gain = densities[i] - scores[0, i]
        total += weights[i] * (3.0 if gain > 3 else gain if gain > 0 else 0.0)
    return total


@kernel(allocates=False, inner=True)
def change_all(problem: Problem, work: Work, chain: Chain, restart: bool) -> None:
    """Draw every line afresh, or pull each some way to a line through p of its own rows."""
    compact()
    only_calls()
    trial, random, line = chain.trial, chain.random, work.vectors[2]
    pull = 1.0 if restart else uniform(random) * uniform(random)
    for j in range(len(trial)):
        rows = chain.subsets[0, j]
        draw_rows(chain.groups, chain.scores, -1 if restart else j, 1.0, random, rows)
        line_through(problem.columns, problem.response, rows, work.moments[0], line)
        for a in range(len(rows)):
            trial[j, LINE + a] = (1 - pull) * trial[j, LINE + a] + pull * line[a]
        for a in range(LINE):
            factor = math.exp(3 * pull * (2 * uniform(random) - 1))
            trial[j, a] = 1.0 if restart else trial[j, a] * factor


@kernel(allocates=False, inner=True)
def replace_one(problem: Problem, work: Work, chain: Chain, move: int, rough: bool) -> None:
    """Replace a group, more often a small one, by a new line with a spread like another's."""
    compact()
    only_calls()
    theta, random, columns, response = chain.theta, chain.random, problem.columns, problem.response
    k, rows = len(theta), chain.subsets[0, 0]
    old, other = int(uniform(random) * k), int(uniform(random) * k)
    if theta[other, PROPORTION] < theta[old, PROPORTION]:
        old, other = other, old
    new = work.path[0, :1]
    copy(theta[other : other + 1], new)
    largest = 0.0
    for j in range(k):
        largest = theta[j, VARIANCE] if theta[j, VARIANCE] > largest else largest
    similar = new[0, VARIANCE] * math.exp(3 * uniform(random) - 2)
    new[0, VARIANCE] = largest / problem.c if move == CORE else similar
    new[0, PROPORTION] *= 0.2 + uniform(random)
    group = other if move >= SPLIT else -1
    rivals = 1 + uniform(random) * 29 if move == MISFITS else 1.0
    most = -1.0
    for _ in range(1 + int(uniform(random) * uniform(random) * _CANDIDATES)):
        draw_rows(chain.groups, chain.scores, group, rivals, random, rows)
        line_through(columns, response, rows, work.moments[0], new[0, LINE:])
        work.evaluations[1] += 1
        if rough and prepare(problem.magnitudes, new, work.terms):
            gain = rough_promise(problem.singles, work.terms, chain.scores)
        else:
            log_densities(columns, response, new, work.residuals, work.odds)
            gain = promise(work.odds[0], chain.scores, problem.weights)
        if gain > most:
            most = gain
            copy(new, chain.trial[old : old + 1])


MISSES, STEP = 0, 1


@kernel(allocates=False)
def search(
    problem: Problem,
    extras: Extras | None,
    work: Work,
    chain: Chain,
    best: float,
    run: Run,
    patience: int,
    steps: int,
) -> float:
    """Go on until `patience` trials in a row have gained nothing, or pause after `steps` steps.

    `best` is the objective at `chain.theta`, which `work` describes unless the run is rough.
    Returns the new one.
    """
    only_calls()
    counts, improved = chain.counts, True
    while counts[MISSES] < patience and steps > 0:
        if improved:
            if run.rough:
                log_densities(
                    problem.columns, problem.response, chain.theta, work.residuals, work.odds
                )
                assign(work.odds, run.rough, work.top, work.total, work.score)
            most_likely(work.odds, chain.groups)
            for i in range(len(work.score)):
                chain.scores[0, i] = work.score[i]
        move = RESTART if best == FAILED else int(uniform(chain.random) * (CORE + 2))
        move = NUDGE if move > CORE else move  # twice as often as the others
        copy(chain.theta, chain.trial)
        if move <= NUDGE:
            change_all(problem, work, chain, move == RESTART)
        else:
            replace_one(problem, work, chain, move, run.rough)
        value, step, taken = concentrate(
            problem, extras, work, chain.trial, move == RESTART, run, best
        )
        steps -= taken
        counts[MISSES] = 0 if value > best + 2 * run.tolerance else counts[MISSES] + 1
        improved = value > best + 1e-6
        if improved:
            best, counts[STEP] = value, step
            copy(chain.trial, chain.theta)
            if move == RESTART:
                for j in range(len(chain.theta)):
                    for s in range(len(problem.columns)):
                        chain.subsets[1, j, s] = chain.subsets[0, j, s]
    return best
