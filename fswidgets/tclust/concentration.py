"""Concentration steps for one setting, and the papers' search from a fixed list of starts.

The kernels are called in pieces that are short enough to be cancelled.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import checkpoint, spread
from fswidgets.kernels.tclust.concentrate import FAILED, concentrate, run_starts
from fswidgets.kernels.tclust.layout import (
    BERNOULLI,
    CELLS,
    PROBABILITY,
    SAME_WEIGHTS,
    Covariates,
    Extras,
    Problem,
    Run,
    Thinning,
    aligned,
    work_for,
)
from fswidgets.tclust.kernel_model import KernelModel, seed_for
from fswidgets.tclust.options import Setting, trimmed_count

_EXACT = 2  # steps that are kept back for double precision


class LocalOptimum(NamedTuple):
    """Where one search or one start ended."""

    theta: Floats
    objective: float  # in kernel units
    step: int
    subset: Ints  # (k, p) positions; -1 where it began from another fit


class Stepper:
    """The kernels' arguments for one setting. It belongs to one thread."""

    def __init__(self, model: KernelModel, setting: Setting) -> None:
        options = model.options
        self.model, self.setting = model, setting
        self.problem = Problem(
            model.columns,
            model.response,
            model.weights,
            model.n,
            float(trimmed_count(model.n, setting.alpha)),
            float(setting.c),
            model.floor,
            options.mixture,
            options.trim_by_mixture,
            options.equal_weights,
            model.singles,
            model.magnitudes,
        )
        self.extras = extras_for(model, setting)
        self.work = work_for(self.problem, setting.k, model.width(setting))
        self.steps_a_call = model.steps_a_call(setting)
        # Only the steps of EM are smooth enough to leap along.
        smooth = options.trim_by_mixture and not options.reweighted
        self.accelerate = smooth and options.steps is None
        # Where steps can lower the objective, the adaptive search would collect fits that are
        # good only in passing. It judges a run by where it settles.
        falls = options.reweighted or options.trim_by_mixture != options.mixture
        self.settles = (not options.plain) if falls else options.common_slope
        self.rough = self.extras is None and len(model.singles) > 0
        self.noise = 4e-6 * math.sqrt(model.n) + 5e-8 * model.n  # of a rough objective

    def run(self, steps: int, tolerance: float) -> Run:
        # Thinning and the second level may settle into a cycle, whose best step then counts.
        settle = steps // 3 if self.model.options.reweighted else steps
        rough = self.rough and tolerance >= self.noise
        return Run(steps, tolerance, self.accelerate, settle if self.settles else 0, rough)

    def evaluate(self, theta: Floats) -> float:
        """The objective at `theta`, which `work` then describes."""
        return self._concentrate(theta.copy(), self.run(0, 0.0), FAILED)[0]

    def advance(
        self, start: LocalOptimum, steps: int, tolerance: float, rival: float = FAILED
    ) -> LocalOptimum:
        """The best of at most `steps` further steps. The start itself does not compete."""
        found = LocalOptimum(start.theta, FAILED, start.step, start.subset)
        while steps > 0:
            checkpoint()
            theta = found.theta.copy()
            run = self.run(min(steps, self.steps_a_call), tolerance)
            value, step, taken = self._concentrate(theta, run, rival)
            gain = abs(value - found.objective) if self.settles else value - found.objective
            if gain > 0 or value == FAILED:
                found = LocalOptimum(theta, value, found.step + step, start.subset)
            if taken <= run.steps or not gain > tolerance:
                break
            steps -= run.steps
        return found

    def converge(self, start: LocalOptimum, steps: int, tolerance: float) -> LocalOptimum:
        """As `advance`, with rough steps for as long as their gains can be told from rounding."""
        if self.rough and tolerance < self.noise and steps > _EXACT:
            near = self.advance(start, steps - _EXACT, self.noise)
            if near.objective > FAILED:
                left = steps - (near.step - start.step)
                start, steps = near, min(left, max(steps // 8, _EXACT, 10**6 // self.model.n))
        return self.advance(start, steps, tolerance)

    def polish(self, found: LocalOptimum, steps: int, tolerance: float) -> LocalOptimum:
        """Run on to a finer tolerance, unless that loses a group or lowers the objective."""
        if found.objective == FAILED:
            return found
        further = self.converge(found, steps, tolerance)
        better = further.objective >= found.objective or self.settles or self.rough
        return further if better and further.objective > FAILED else found

    def _concentrate(self, theta: Floats, run: Run, rival: float) -> tuple[float, int, int]:
        return concentrate(self.problem, self.extras, self.work, theta, False, run, rival)


_IN_OBJECTIVE = {
    None: SAME_WEIGHTS,
    "none": 0,
    "user": 0,
    "probability": PROBABILITY,
    "bernoulli": BERNOULLI,
    "both": PROBABILITY | BERNOULLI,
}


def extras_for(model: KernelModel, setting: Setting) -> Extras | None:
    """None if the plain kernels will do."""
    options, rows = model.options, len(model.response)
    if not (options.reweighted or options.common_slope or setting.c_x is not None):
        return None
    given = np.ones(model.n)
    if options.objective_weights == "user" and options.row_weights is not None:
        given = options.row_weights[model.positions].copy()
    return Extras(
        options.common_slope,
        options.second_level,
        options.reweighted,
        _IN_OBJECTIVE[options.objective_weights],
        given,
        _covariates(model, setting),
        _thinning(model),
        np.zeros(model.n, dtype=np.int64),
        model.weights.copy(),
        np.zeros(rows),
        np.zeros(rows),
    )


def _covariates(model: KernelModel, setting: Setting) -> Covariates:
    from scipy.special import chdtr, chdtri

    options, k, q = model.options, setting.k, len(model.data.x)
    used = options.second_level or setting.c_x is not None
    gathered = len(model.response) * options.second_level
    level, cut = options.x_trim_level, chdtri(q, 0.025)
    return Covariates(
        model.x if used else np.zeros((q, 0)),
        float(setting.c_x or 0),
        options.x_trim,
        np.zeros(0) if level is None else _limits(q, model.n, level),
        float(cut / chdtri(q, 0.5)),
        float(0.975 / chdtr(q + 2, cut)),
        model.x_order if options.second_level else np.zeros((q, 0), dtype=np.int64),
        np.zeros((k, q + 1, q)),
        np.zeros(k),
        np.zeros(gathered, dtype=np.int64),
        aligned(q, gathered),
        aligned(q, gathered),
        aligned(4, len(model.response) * used),
        np.zeros((2, q + 1, q)),
        np.zeros((2, k * q)),
    )


@lru_cache(maxsize=4)
def _limits(q: int, n: int, level: float) -> Floats:
    """For each size m of a group up to n, the χ² quantile 1 - (1 - level) / m."""
    from scipy.special import chdtri

    sizes = np.log(np.maximum(np.arange(n + 1), 1))
    knots = sizes if n <= 5000 else np.linspace(0, sizes[-1], 5000)
    exact = chdtri(q, (1 - level) * np.exp(-knots))
    return exact if n <= 5000 else np.interp(sizes, knots, exact)


def _thinning(model: KernelModel) -> Thinning:
    options, active = model.options, model.options.thinned_by_group
    divisor = model.data.internal.design.multiplier[model.positions]
    return Thinning(
        active,
        options.thinning == "bernoulli",
        options.thinning_cap,
        model.draws if active else np.zeros(0),
        divisor / np.median(divisor) if active else np.zeros(0),
        np.ones(model.n * active),
        np.zeros(model.n, dtype=np.int64),
        aligned(4, model.n * active),
        np.zeros((2, CELLS * active)),
    )


Advance = Callable[[float], None]
_USUAL = 300
_MOST = 1_000_000
_TO_CONVERGE = 1000


def search_from_starts(
    model: KernelModel, setting: Setting, advance: Advance
) -> list[LocalOptimum]:
    """The papers' search: where each of the starts that the options ask for ends."""
    steps = _TO_CONVERGE if model.options.steps is None else model.options.steps
    subsets = _subsets(model, setting.k)
    size = min(max(model.steps_a_call(setting) // (min(steps, 100) + 2), 1), 50)

    def batch(first: int) -> list[LocalOptimum]:
        found = run_subsets(Stepper(model, setting), subsets[first : first + size], steps)
        advance(len(found) / len(subsets))
        return found

    return [found for part in spread(batch, range(0, len(subsets), size)) for found in part]


def run_subsets(stepper: Stepper, subsets: Ints, steps: int) -> list[LocalOptimum]:
    """Start from the lines through each of `subsets` (starts, k, p)."""
    checkpoint()
    model, k = stepper.model, stepper.setting.k
    thetas = np.ones((len(subsets), k, model.width(stepper.setting)))
    objectives, best_steps = np.zeros(len(subsets)), np.zeros(len(subsets), dtype=np.int64)
    run = stepper.run(min(steps, stepper.steps_a_call), model.tolerance)
    run_starts(
        stepper.problem, stepper.extras, stepper.work, subsets, run, thetas, objectives, best_steps
    )
    runs = list(map(LocalOptimum, thetas, objectives.tolist(), best_steps.tolist(), subsets))
    for number, found in enumerate(runs):
        if found.objective > FAILED and found.step == run.steps < steps:
            runs[number] = stepper.polish(found, steps - run.steps, model.tolerance)
    return runs


def random_subsets(n: int, k: int, p: int, count: int, seed: int) -> Ints:
    """`count` starts of k × p different positions."""
    random = np.random.default_rng(seed)
    return np.array([random.choice(n, (k, p), replace=False) for _ in range(count)])


def _subsets(model: KernelModel, k: int) -> Ints:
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
