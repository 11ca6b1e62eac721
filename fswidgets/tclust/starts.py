"""The papers' own search: a fixed list of starts, each followed by concentration steps."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import checkpoint, spread
from fswidgets.kernels.tclust.concentrate import run_starts
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust.chains import Advance
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.options import Setting
from fswidgets.tclust.stepper import Found, Stepper

_USUAL = 300
_MOST = 1_000_000
_TO_CONVERGE = 1000


def search(model: Model, setting: Setting, advance: Advance) -> list[Found]:
    """Where each of the starts that the options ask for ends."""
    steps = _TO_CONVERGE if model.options.steps is None else model.options.steps
    subsets = _subsets(model, setting.k)
    size = min(max(model.steps_a_call(setting) // (min(steps, 100) + 2), 1), 50)

    def batch(first: int) -> list[Found]:
        found = run_subsets(Stepper(model, setting), subsets[first : first + size], steps)
        advance(len(found) / len(subsets))
        return found

    return [found for part in spread(batch, range(0, len(subsets), size)) for found in part]


def run_subsets(stepper: Stepper, subsets: Ints, steps: int) -> list[Found]:
    """Start from the lines through each of `subsets` (starts, k, p)."""
    checkpoint()
    model, k = stepper.model, stepper.setting.k
    thetas = np.ones((len(subsets), k, model.width(stepper.setting)))
    objectives, best_steps = np.zeros(len(subsets)), np.zeros(len(subsets), dtype=np.int64)
    run = stepper.run(min(steps, stepper.steps_a_call), model.tolerance)
    run_starts(
        stepper.problem, stepper.extras, stepper.work, subsets, run, thetas, objectives, best_steps
    )
    runs = list(map(Found, thetas, objectives.tolist(), best_steps.tolist(), subsets))
    for number, found in enumerate(runs):
        if found.objective > FAILED and found.step == run.steps < steps:
            runs[number] = stepper.polish(found, steps - run.steps, model.tolerance)
    return runs


def random_subsets(n: int, k: int, p: int, count: int, seed: int) -> Ints:
    """`count` starts of k × p different positions."""
    random = np.random.default_rng(seed)
    return np.array([random.choice(n, (k, p), replace=False) for _ in range(count)])


def _subsets(model: Model, k: int) -> Ints:
    options, n, p = model.options, model.n, model.data.p
    if options.subsets is not None:
        return np.array(options.subsets[:, : k * p], dtype=np.int64).reshape(-1, k, p)
    possible = math.prod(math.comb(n - j * p, p) for j in range(k)) // math.factorial(k)
    wanted = options.starts or math.ceil(_USUAL * options.effort)
    if wanted == "all" and possible > _MOST:
        raise InputError(
            f"starts='all' means more than {_MOST:,} starts for k = {k} and {n:,} rows. "
            "Give a number of starts."
        )
    if wanted == "all" or possible <= wanted:
        return np.array(list(_all_subsets(list(range(n)), k, p)), dtype=np.int64)
    return random_subsets(n, k, p, wanted, seed_for(options.seed, k, "starts"))


def _all_subsets(rows: list[int], k: int, p: int) -> Iterator[tuple[tuple[int, ...], ...]]:
    """Every set of k disjoint subsets of p rows, each set once."""
    for first in combinations(rows, p):
        if k == 1:
            yield (first,)
            continue
        later = [row for row in rows if row > first[0] and row not in first]
        for others in _all_subsets(later, k - 1, p):
            yield (first, *others)
