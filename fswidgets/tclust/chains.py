"""The adaptive search for one setting: independent searches, until enough of them agree."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fswidgets.base.work import checkpoint, spread
from fswidgets.kernels.tclust import perturb as kernels
from fswidgets.kernels.tclust.layout import Chain
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.options import Setting
from fswidgets.tclust.stepper import Found, Stepper

Advance = Callable[[float], None]
SAME = 0.01  # objectives this close count as one optimum
_AGREEING, _MOST = 6, 32  # searches, at effort 1
_FEWER = 12  # with thinning, the second level or many columns: slow steps, near-equal optima
_SLOW = 1e6


def search(model: Model, setting: Setting, effort: float, advance: Advance) -> list[Found]:
    """Independent searches, until enough have ended at the best value or the effort is spent."""
    rugged, seed = model.options.reweighted, model.options.seed
    wanted = math.ceil(_AGREEING * effort)
    most = math.ceil((_FEWER if rugged or model.work(setting) > _SLOW else _MOST) * effort)

    def one(number: int) -> Found:
        found = run_chain(Stepper(model, setting), seed_for(seed, *setting, number))
        advance(1 / most)
        return found

    runs: list[Found] = []
    while len(runs) < most and (missing := wanted - times_found(runs)) > 0:
        # The size of a round must not depend on the threads, or the result would.
        runs += spread(one, range(len(runs), min(len(runs) + missing + missing % 2, most)))
    best = best_of(runs)
    if times_found(runs) < wanted and best.objective > FAILED and not rugged:
        stepper, longer = Stepper(model, setting), math.sqrt(most / 2)
        deeper = run_chain(stepper, seed_for(seed, *setting, "deeper"), best, longer)
        runs = [deeper if run is best else run for run in runs]
    advance(1 - len(runs) / most)
    return runs


def run_chain(stepper: Stepper, seed: int, start: Found | None = None, length: float = 1) -> Found:
    """One search, from random rows or from `start`, until many trials in a row gain nothing."""
    model, k = stepper.model, stepper.setting.k
    theta, trial = np.ones((2, k, model.width(stepper.setting)))
    chain = Chain(
        theta,
        np.zeros(model.n, dtype=np.int64),
        np.zeros(len(model.response)),
        trial,
        np.full((2, k, model.data.p), -1, dtype=np.int64),
        np.array([seed], dtype=np.uint64),
        np.zeros(2, dtype=np.int64),
    )
    best = FAILED
    if start is not None:
        theta[:], best, chain.counts[kernels.STEP], chain.subsets[1] = start
    patience = math.ceil(length * (18 * k - 12))
    steps = stepper.steps_a_call
    run = stepper.run(min(max(steps, 10), 100), SAME * max(1, model.n / 2000))
    while chain.counts[kernels.MISSES] < patience:
        checkpoint()
        if best > FAILED:
            stepper.evaluate(theta)
        best = kernels.search(
            stepper.problem, stepper.extras, stepper.work, chain, best, run, patience, steps
        )
    found = Found(theta, best, int(chain.counts[kernels.STEP]), chain.subsets[1])
    return stepper.polish(found, 200, run.tolerance / 100)


def best_of(runs: Sequence[Found]) -> Found:
    return runs[winner([run.objective for run in runs])]


def winner(objectives: Sequence[float]) -> int:
    """The place of the highest objective; of those that differ by rounding alone, the first."""
    highest = max(objectives)
    return next(place for place, value in enumerate(objectives) if value >= highest - 1e-9)


def times_found(runs: Sequence[Found]) -> int:
    best = max((run.objective for run in runs), default=FAILED)
    return sum(run.objective > best - SAME for run in runs)
