"""The search for the optimum: change the best fit at random, concentrate, keep what is better."""

import math
from typing import Any, NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.concentrate import FAILED, concentrate
from fswidgets.kernels.tclust.elementary import copy, uniform
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE, Problem, Run, Work
from fswidgets.kernels.tclust.refit import least_squares

MISSES, STEP, SPENT = 0, 1, 2
RESTART, ANYWHERE, SPLIT, MISFITS, NUDGE, RESCALE = range(6)


class Chain(NamedTuple):
    """One search, which can be paused."""

    theta: Floats  # the best parameters so far
    trial: Floats
    subsets: Ints  # (2, k, p): the rows of the trial's lines, and of the start of `theta`
    groups: Floats  # (2, n): under `theta`, each row's group and its score
    random: np.ndarray
    counts: Ints  # MISSES in a row, the STEP of `theta`, and the steps SPENT
    moves: Ints
    stats: Floats


@kernel
def line_through(
    columns: Floats, response: Floats, rows: Ints, moments: Floats, line: Floats
) -> None:
    """The line through p rows."""
    p = len(columns)
    for a in range(p + 1):
        for b in range(a + 1 if a < p else p):
            total = 0.0
            for s in range(p):
                i = rows[s]
                total += (columns[a, i] if a < p else response[i]) * columns[b, i]
            moments[a, b] = total
    least_squares(moments, line)


@kernel
def draw_rows(groups: Floats, group: int, rivals: int, random: np.ndarray, rows: Ints) -> None:
    """Different rows: of `group` unless that is negative, and each the worst fitted of `rivals`."""
    n = groups.shape[1]
    for s in range(len(rows)):
        rows[s] = -1
        seen = tries = 0
        while seen < rivals:
            i = int(uniform(random) * n)
            tries += 1
            wanted = group < 0 or groups[0, i] == group or tries > 1000
            for earlier in range(s):
                wanted &= rows[earlier] != i
            if wanted:
                seen += 1
                if rows[s] < 0 or groups[1, i] < groups[1, rows[s]]:
                    rows[s] = i


@kernel
def propose(
    columns: Floats, response: Floats, chain: Chain, move: int, moments: Floats, line: Floats
) -> None:
    """Make `chain.trial` from the best parameters."""
    trial, random = chain.trial, chain.random
    k, p = len(trial), len(columns)
    copy(chain.theta, trial)
    chosen, other = int(uniform(random) * k), int(uniform(random) * k)
    if move != NUDGE and trial[other, PROPORTION] < trial[chosen, PROPORTION]:
        chosen, other = other, chosen
    pull = uniform(random) * 0.5
    total = 0.0
    for j in range(k):
        if move == RESTART or j == chosen or move == NUDGE:
            group = j if move == NUDGE else other if move in (SPLIT, RESCALE) else -1
            rivals = 1 + int(uniform(random) * 30) if move == MISFITS else 1
            draw_rows(chain.groups, group, rivals, random, chain.subsets[0, j])
            line_through(columns, response, chain.subsets[0, j], moments, line)
            if move == RESTART:
                trial[j, VARIANCE] = trial[j, PROPORTION] = 1.0
            elif move == NUDGE:
                trial[j, VARIANCE] *= math.exp(2 * pull * (2 * uniform(random) - 1))
                trial[j, PROPORTION] *= math.exp(2 * pull * (2 * uniform(random) - 1))
            else:
                for a in range(trial.shape[1]):
                    trial[j, a] = chain.theta[other, a]
                trial[j, VARIANCE] *= math.exp(3 * uniform(random) - 2)
                trial[j, PROPORTION] *= 0.2 + uniform(random)
            share = pull if move in (NUDGE, RESCALE) else 1.0
            for a in range(p):
                trial[j, LINE + a] = (1 - share) * trial[j, LINE + a] + share * line[a]
        total += trial[j, PROPORTION]
    for j in range(k):
        trial[j, PROPORTION] /= total


@kernel
def note_groups(odds: Floats, score: Floats, groups: Floats) -> None:
    for i in range(groups.shape[1]):
        group = 0
        for j in range(1, len(odds)):
            if odds[j, i] > odds[group, i]:
                group = j
        groups[0, i], groups[1, i] = group, score[i]


@kernel
def search(
    problem: Problem,
    extras: Any,
    work: Work,
    chain: Chain,
    best: float,
    run: Run,
    patience: int,
    pause: int,
) -> float:
    """Go on until `patience` trials in a row have failed, or `pause` steps are spent in all.

    `best` is the objective at `chain.theta`, and the new one is returned.
    """
    counts = chain.counts
    note_groups(work.odds, work.score, chain.groups)
    while counts[MISSES] < patience and counts[SPENT] < pause:
        move = chain.moves[int(uniform(chain.random) * len(chain.moves))]
        if best == FAILED:
            move = RESTART
        propose(problem.columns, problem.response, chain, move, work.moments[0], work.vectors[2])
        value, step, spent = concentrate(
            problem, extras, work, chain.trial, move == RESTART, run, best
        )
        counts[SPENT] += spent
        chain.stats[move, 0] += spent
        counts[MISSES] = 0 if value > best + 5 * run.tolerance else counts[MISSES] + 1
        if counts[MISSES] == 0:
            chain.stats[move, 1] += 1
        if value > best:
            best, counts[STEP] = value, step
            copy(chain.trial, chain.theta)
            note_groups(work.odds, work.score, chain.groups)
    return best
