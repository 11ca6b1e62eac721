"""The adaptive search for one setting: independent searches, until enough of them agree."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.work import checkpoint, spread
from fswidgets.clustering.model import Model, Stepper, seed_for
from fswidgets.clustering.options import Setting
from fswidgets.kernels.tclust import search as kernels
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.kernels.tclust.layout import Run

Advance = Callable[[float], None]
SAME = 0.01  # objectives this close count as one optimum
T = dict(moves=np.arange(6), patience=15, steps=100, tol=2e-3, agree=4, most=16)
STATS = np.zeros((8, 2))


class Found(NamedTuple):
    """Where one search or one start ended."""

    theta: Floats
    objective: float
    step: int
    subset: Ints  # (k, p) positions; -1 where it began from another fit


def run_chain(stepper: Stepper, seed: int, patience: int, start: Found | None = None) -> Found:
    """One search, from random rows or from `start`, until `patience` trials in a row fail."""
    model, k = stepper.model, stepper.setting.k
    chain = kernels.Chain(
        np.ones((k, model.width(stepper.setting))),
        np.ones((k, model.width(stepper.setting))),
        np.full((2, k, model.data.p), -1),
        np.zeros((2, model.n)),
        np.array([seed], dtype=np.uint64),
        np.zeros(3, dtype=np.int64),
        T["moves"],
        STATS,
    )
    best = FAILED
    if start is not None:
        chain.theta[:], best, chain.counts[kernels.STEP], chain.subsets[1] = start
    run = Run(T["steps"], T["tol"], stepper.accelerate)
    while chain.counts[kernels.MISSES] < patience:
        checkpoint()
        if best > FAILED:
            stepper.evaluate(chain.theta)
        pause = int(chain.counts[kernels.SPENT]) + model.steps_a_call(k)
        best = kernels.search(
            stepper.problem, stepper.extras, stepper.work, chain, best, run, patience, pause
        )
    found = Found(chain.theta, best, int(chain.counts[kernels.STEP]), chain.subsets[1])
    return polish(stepper, found, 300, 1e-5)


def polish(stepper: Stepper, found: Found, steps: int, tolerance: float) -> Found:
    """Run on to a finer tolerance, unless that loses a group."""
    if found.objective == FAILED:
        return found
    theta, objective, step = stepper.converge(found.theta, steps, tolerance)
    if objective < found.objective:
        return found
    return Found(theta, objective, found.step + step, found.subset)


def best_of(runs: Sequence[Found]) -> Found:
    return max(runs, key=lambda run: run.objective)


def times_found(runs: Sequence[Found]) -> int:
    best = best_of(runs).objective
    return sum(run.objective > best - SAME for run in runs)


def patience_for(k: int) -> int:
    return T["patience"] * (k - 1) + 5


def search(model: Model, setting: Setting, effort: float) -> list[Found]:
    """Independent searches, until enough have ended at the best value or the effort is spent."""
    wanted = math.ceil(T["agree"] * effort)
    most = math.ceil(T["most"] * effort)

    def one(number: int) -> Found:
        seed = seed_for(model.options.seed, *setting, number)
        return run_chain(Stepper(model, setting), seed, patience_for(setting.k))

    runs: list[Found] = []
    missing = wanted
    while missing > 0 and len(runs) < most:
        runs += spread(one, range(len(runs), min(len(runs) + missing, most)))
        missing = wanted - times_found(runs)
        missing += missing % 2 if missing > 0 else 0
    return runs
