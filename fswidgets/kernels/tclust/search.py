"""The search for the optimum: change the best fit at random, concentrate, keep what is better."""

from fswidgets.kernels.elementary import copy, uniform
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import most_likely
from fswidgets.kernels.tclust.concentrate import concentrate
from fswidgets.kernels.tclust.layout import Chain, Extras, Problem, Run, Work
from fswidgets.kernels.tclust.propose import CORE, NUDGE, RESTART, change_all, replace_one
from fswidgets.kernels.tclust.step import FAILED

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

    `best` is the objective at `chain.theta`, which `work` describes. Returns the new one.
    """
    counts, improved = chain.counts, True
    while counts[MISSES] < patience and steps > 0:
        if improved:
            most_likely(work.odds, chain.groups)
            for i in range(len(chain.scores)):
                chain.scores[i] = work.score[i]
        move = RESTART if best == FAILED else int(uniform(chain.random) * (CORE + 2))
        move = NUDGE if move > CORE else move  # twice as often as the others
        copy(chain.theta, chain.trial)
        if move <= NUDGE:
            change_all(problem, work, chain, move == RESTART)
        else:
            replace_one(problem, work, chain, move)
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
