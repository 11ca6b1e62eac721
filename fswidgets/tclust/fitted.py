"""What a set of parameters says of the rows: densities, labels, weights and likelihoods.

The kernels approximate exp and log. The figures that are returned come from the exact ones here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED, Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.kernels.tclust.assign import LOWEST, TIE
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.kernels.tclust.covariates import mahalanobis
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.adaptive_search import winner
from fswidgets.tclust.concentration import LocalOptimum, Stepper, random_subsets, run_subsets
from fswidgets.tclust.kernel_model import KernelModel, XUnits, seed_for
from fswidgets.tclust.options import (
    FitOptions,
    Setting,
    checked_alpha,
    checked_c,
    checked_k,
    trimmed_count,
)


def x_parameters(theta: Floats, q: int) -> tuple[Floats, Floats, Floats]:
    """The means (k, q), eigenvalues (k, q) and axes (k, q, q) of the cluster-weighted model."""
    parts = theta[:, -q * (q + 2) :].reshape(len(theta), q + 2, q)
    return parts[:, 0], parts[:, 1], parts[:, 2:]


def log_x_densities(theta: Floats, x: Floats) -> Floats:
    """log φ(x; m_j, S_j) of each row (k, n), in kernel units."""
    densities = np.empty((len(theta), x.shape[1]))
    for j, (mean, values, axes) in enumerate(zip(*x_parameters(theta, len(x)), strict=True)):
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (1 / values) @ (axes @ (x - mean[:, None])) ** 2
        densities[j] = -0.5 * (np.log(2 * np.pi * values).sum() + squares)
    return np.fmax(densities, LOWEST)


def log_densities(theta: Floats, columns: Floats, response: Floats) -> Floats:
    """log(π_j φ_j) of each row (k, n), in kernel units."""
    variances = theta[:, VARIANCE, None]
    with np.errstate(over="ignore", invalid="ignore"):
        densities = theta[:, LINE : LINE + len(columns)] @ columns
        densities -= response
        densities *= densities
        densities /= -2 * variances
    densities += np.log(theta[:, PROPORTION, None] / np.sqrt(2 * np.pi * variances))
    return np.fmax(densities, LOWEST, out=densities)


def scores(densities: Floats) -> tuple[Floats, Floats]:
    """Each row's term of the classification and of the mixture log-likelihood."""
    top = densities.max(axis=0)
    return top, top + np.log(_odds(densities, top).sum(axis=0))


def _odds(densities: Floats, top: Floats) -> Floats:
    odds = densities - top
    return np.exp(odds, out=odds)


def truncated_variance(share: float) -> float:
    """The variance of the central `share` of a standard normal distribution (2021, eq. 12)."""
    if share >= 1:
        return 1.0
    z = NormalDist().inv_cdf((1 + share) / 2)
    return 1 - 2 * z * NormalDist().pdf(z) / share


class Assignment(NamedTuple):
    labels: np.ndarray  # in the smallest integer type: a grid holds forty of these
    weights: Floats | None  # None where every untrimmed row has weight 1
    loglik_classification: float
    loglik_mixture: float
    objective: float
    cutoff: float  # the lowest score that is not trimmed
    x_units: XUnits | None
    reach: tuple[Floats, Floats] | None  # each group's ellipse in x, and where rows become remote


def assignment(stepper: Stepper, theta: Floats) -> Assignment:
    """The kernels say which rows are kept; the figures come from the exact functions."""
    model, extras, options = stepper.model, stepper.extras, stepper.model.options
    n, design = model.n, model.data.internal.design
    stepper.evaluate(theta)
    kept = stepper.work.kept[:n]
    weights, counted, remote = model.weights[:n], kept, np.zeros(n, dtype=bool)
    if extras is not None and extras.reweighted:
        weights, counted, remote = extras.weights[:n], extras.counted[:n], extras.remote[:n] > 0
    logs = log_densities(theta, model.columns[:, :n], model.response[:n])
    unit = math.log(design.y_scale)
    if stepper.setting.c_x is not None:
        logs += log_x_densities(theta, model.x[:, :n])
        unit += len(model.x) * math.log(model.x_units.scale)
    top, mixed = scores(logs)
    ranked = mixed if options.trim_by_mixture else top
    cutoff = ranked[(kept > 0) | remote].min() if stepper.problem.trim else -math.inf

    labels = nearest(logs)
    labels[(kept == 0) & ((weights > 0) | (ranked < cutoff))] = TRIMMED
    labels[remote] = REMOTE
    if (dropped := _dropped(stepper)) is not None:
        labels[dropped] = UNASSIGNED

    units = unit + np.log(design.divisor) if model.data.spread == "proportional" else unit
    classification, mixture = (float((counted * ~remote) @ (s - units)) for s in (top, mixed))
    objective = mixture if options.mixture else classification
    if options.reweighted:
        score = mixed if options.mixture else top
        fair = np.where(remote, score[(counted > 0) & ~remote].min(), score) - units
        objective = float(counted @ fair * (n - stepper.problem.trim) / counted.sum())
    uses_x = options.second_level or stepper.setting.c_x is not None
    reach = None
    if extras is not None and options.second_level:
        reach = extras.covariates.ellipses.copy(), extras.covariates.radii.copy()
    return Assignment(
        labels,
        None if options.weights is None and options.thinning is None else kept.copy(),
        classification,
        mixture,
        objective,
        float(cutoff),
        model.x_units if uses_x else None,
        reach,
    )


def nearest(logs: Floats) -> np.ndarray:
    """The label of each row's most likely group, and of equals the first."""
    kind = np.int8 if len(logs) < 127 else np.int32
    labels: np.ndarray = np.ones(logs.shape[1], kind)
    passed = np.ones(logs.shape[1], bool)
    for worse in logs[:-1] < logs.max(axis=0) - TIE:  # argmax along this axis is slow
        passed &= worse
        labels += passed
    return labels


def _dropped(stepper: Stepper) -> Mask | None:
    """The rows that lost their draw in thinning."""
    if stepper.extras is not None and stepper.extras.thinning.bernoulli:
        return stepper.extras.thinning.draws >= stepper.extras.thinning.retention
    return stepper.model.dropped


@dataclass(frozen=True, eq=False, repr=False)
class FittedMixture:
    """What one search found, in little memory. A public Fit is built from it."""

    data: Dataset
    setting: Setting
    options: FitOptions
    theta: Floats
    assigned: Assignment
    best_start: int
    best_step: int
    gaps: Floats  # of each start, from the best objective
    subsets: Ints

    @classmethod
    def best_of(
        cls, model: KernelModel, setting: Setting, runs: Sequence[LocalOptimum]
    ) -> "FittedMixture":
        """The best of `runs`, with its groups from the lowest line up."""
        data, design = model.data, model.data.internal.design
        objectives = [run.objective for run in runs]
        start = winner(objectives)
        theta, best, step, _ = runs[start]
        gaps = np.maximum(best - np.array(objectives), 0)
        theta = theta[design.ranking(design.coef(theta[:, LINE : LINE + design.p]))]
        subsets = np.array([run.subset for run in runs]).reshape(len(runs), -1)
        assigned = assignment(Stepper(model, setting), theta)
        return cls(data, setting, model.options, theta, assigned, start, step, gaps, subsets)

    def reordered(self, order: Ints) -> "FittedMixture":
        """The same fit, with group `order[j] + 1` as group j + 1."""
        names = np.array([UNASSIGNED, *np.argsort(order) + 1, REMOTE, TRIMMED], self.labels.dtype)
        reach = self.assigned.reach
        reach = None if reach is None else (reach[0][order], reach[1][order])
        assigned = self.assigned._replace(labels=names[self.labels], reach=reach)
        return replace(self, theta=self.theta[order], assigned=assigned)

    @property
    def labels(self) -> np.ndarray:
        return self.assigned.labels

    @property
    def coef(self) -> Floats:
        return self.data.internal.design.coef(self.theta[:, LINE : LINE + self.data.p])

    @property
    def sigma2(self) -> Floats:
        return self.theta[:, VARIANCE] * self.data.internal.design.y_scale**2

    @property
    def sigma2_corrected(self) -> Floats:
        n = self.data.n
        return self.sigma2 / truncated_variance(1 - trimmed_count(n, self.setting.alpha) / n)

    @property
    def posterior(self) -> Floats:
        design = self.data.internal.design
        logs = self._log_densities(design.x, design.y, design.divisor)
        odds = _odds(logs, logs.max(axis=0))
        return (odds / odds.sum(axis=0) * (self.labels >= UNASSIGNED)).T

    @property
    def keywords(self) -> dict[str, Any]:
        """With these, `fit(data, k, c, alpha, **keywords)` repeats the call."""
        c_x = self.setting.c_x
        return self.options.changed() | ({} if c_x is None else {"c_x": c_x})

    @cached_property
    def criteria(self) -> dict[str, float]:
        penalty = math.log(self.data.n) * self._parameters()
        crisp = penalty - 2 * self.assigned.loglik_classification
        if self.options.mixture:
            return {"MIXMIX": penalty - 2 * self.assigned.loglik_mixture, "MIXCLA": crisp}
        return {"CLACLA": crisp}

    def classify(self, x: Floats, y: Floats, divisor: Floats) -> np.ndarray:
        """The labels of any rows, under the limits of this fit."""
        found, logs = self.assigned, self._log_densities(x, y, divisor)
        labels = nearest(logs)
        if found.reach is not None and found.x_units is not None:
            for j, (ellipse, radius) in enumerate(zip(*found.reach, strict=True)):
                rows = np.flatnonzero(labels == j + 1)
                points, distances = found.x_units.standardise(x[rows]), np.zeros(len(rows))
                mahalanobis(points, ellipse.copy(), np.zeros(points.shape), distances)
                labels[rows[distances > radius * (1 + 1e-9)]] = REMOTE
        top, mixed = scores(logs)
        cutoff = found.cutoff - 1e-9 * (1 + abs(found.cutoff))
        labels[(mixed if self.options.trim_by_mixture else top) < cutoff] = TRIMMED
        return labels

    def _log_densities(self, x: Floats, y: Floats, divisor: Floats) -> Floats:
        """log(π_j φ_j) of any rows (k, n), in kernel units."""
        logs = log_densities(self.theta, *self.data.internal.design.standardise(x, y, divisor))
        if self.setting.c_x is not None and (units := self.assigned.x_units):
            logs += log_x_densities(self.theta, units.standardise(x))
        return logs

    def _parameters(self) -> float:
        """ν of Torti, Riani and Morelli 2021, section 3.1."""
        (k, c, _, c_x), p, q = self.setting, self.data.p, len(self.data.x)
        lines = k + p - 1 if self.options.common_slope else p * k
        count = lines + (k - 1) + (k - 1) * (1 - 1 / c) + 1
        if c_x is not None:
            count += q * (q - 1) * k / 2 + (q * k - 1) * (1 - 1 / c_x) + 1
        return count


class Step(NamedTuple):
    coef: Floats  # (k, p), in the user's units
    sigma2: Floats
    labels: Ints
    objective: float


class Steps(NamedTuple):
    subset: Ints  # (k, p): the positions of the rows that the first lines pass through
    steps: list[Step]  # the start, and then each concentration step
    ending: str  # "converged", "lost a group" or "stopped"


def concentration_steps(
    data: Dataset,
    k: int,
    c: float = 16,
    alpha: float = 0.05,
    *,
    likelihood: str = "classification",
    steps: int = 50,
    seed: int = 0,
) -> Steps:
    """The lines, labels and objective after each step. A group keeps its number throughout."""
    require_dataset(data, needs_y="TCLUST-REG")
    options = FitOptions.checked(data, {"likelihood": likelihood, "steps": steps, "seed": seed})
    setting = Setting(checked_k("k", k), checked_c("c", c), checked_alpha(data, alpha))
    model = KernelModel.of(data, options)
    if reason := model.shortage(setting):
        raise InputError(reason)
    stepper, design = Stepper(model, setting), data.internal.design

    def moves(start: LocalOptimum) -> bool:
        return start.objective > FAILED and stepper.advance(start, 1, 0.0).objective > FAILED

    subsets = random_subsets(data.n, setting.k, data.p, 200, seed_for(seed, "steps"))
    starts = (run_subsets(stepper, subset[None], 0)[0] for subset in subsets)
    start = next(filter(moves, starts), None)
    if start is None:
        raise InputError(f"No random start gives {k} groups with enough rows. Lower k.")
    done: list[Step] = []
    for _ in range(steps + 1):
        found = assignment(stepper, start.theta)
        coef = design.coef(start.theta[:, LINE : LINE + data.p])
        sigma2 = start.theta[:, VARIANCE] * design.y_scale**2
        done.append(Step(coef, sigma2, found.labels.astype(np.int64), found.objective))
        before, start = start.objective, stepper.advance(start, 1, 0.0)
        if start.objective - before <= 1e-6:
            ending = "lost a group" if start.objective == FAILED else "converged"
            return Steps(start.subset, done, ending)
    return Steps(start.subset, done, "stopped")
