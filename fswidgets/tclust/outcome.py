"""What a set of parameters says of the rows: labels, weights and likelihoods."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED, Floats, Ints, Mask
from fswidgets.kernels.tclust.assign import TIE
from fswidgets.kernels.tclust.covariates import mahalanobis
from fswidgets.tclust import densities
from fswidgets.tclust.densities import XUnits
from fswidgets.tclust.options import Options
from fswidgets.tclust.stepper import Stepper


class Outcome(NamedTuple):
    labels: np.ndarray  # in the smallest integer type: a grid holds forty of these
    weights: Floats | None  # None where every untrimmed row has weight 1
    loglik_classification: float
    loglik_mixture: float
    objective: float
    cutoff: float  # the lowest score that is not trimmed
    x_units: XUnits | None
    reach: tuple[Floats, Floats] | None  # each group's ellipse in x, and where rows become remote

    def reordered(self, order: Ints) -> "Outcome":
        names = np.array([UNASSIGNED, *np.argsort(order) + 1, REMOTE, TRIMMED], self.labels.dtype)
        reach = None if self.reach is None else (self.reach[0][order], self.reach[1][order])
        return self._replace(labels=names[self.labels], reach=reach)


def outcome(stepper: Stepper, theta: Floats) -> Outcome:
    """The kernels say which rows are kept; the figures come from the exact functions."""
    model, extras, options = stepper.model, stepper.extras, stepper.model.options
    n, design = model.n, model.data.internal.design
    stepper.evaluate(theta)
    kept = stepper.work.kept[:n]
    weights, counted, remote = model.weights[:n], kept, np.zeros(n, dtype=bool)
    if extras is not None and extras.reweighted:
        weights, counted, remote = extras.weights[:n], extras.counted[:n], extras.remote[:n] > 0
    logs = densities.log_densities(theta, model.columns[:, :n], model.response[:n])
    unit = math.log(design.y_scale)
    if stepper.setting.c_x is not None:
        logs += densities.log_x_densities(theta, model.x[:, :n])
        unit += len(model.x) * math.log(model.x_units.scale)
    top, mixed = densities.scores(logs)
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
    return Outcome(
        labels,
        None if options.weights is None and options.thinning is None else kept.copy(),
        classification,
        mixture,
        objective,
        float(cutoff),
        model.x_units if uses_x else None,
        reach,
    )


def classify(found: Outcome, options: Options, logs: Floats, x: Floats) -> np.ndarray:
    """The labels of rows with these log densities and x, under the limits of a fit."""
    labels = nearest(logs)
    if found.reach is not None and found.x_units is not None:
        for j, (ellipse, radius) in enumerate(zip(*found.reach, strict=True)):
            rows = np.flatnonzero(labels == j + 1)
            points, distances = found.x_units.standardise(x[rows]), np.zeros(len(rows))
            mahalanobis(points, ellipse.copy(), np.zeros(points.shape), distances)
            labels[rows[distances > radius * (1 + 1e-9)]] = REMOTE
    top, mixed = densities.scores(logs)
    cutoff = found.cutoff - 1e-9 * (1 + abs(found.cutoff))
    labels[(mixed if options.trim_by_mixture else top) < cutoff] = TRIMMED
    return labels


def nearest(log_densities: Floats) -> np.ndarray:
    """The label of each row's most likely group, and of equals the first."""
    kind = np.int8 if len(log_densities) < 127 else np.int32
    best = log_densities >= log_densities.max(axis=0) - TIE
    return (best.argmax(axis=0) + 1).astype(kind)


def _dropped(stepper: Stepper) -> Mask | None:
    """The rows that lost their draw in thinning."""
    if stepper.extras is not None and stepper.extras.thinning.bernoulli:
        return stepper.extras.thinning.draws >= stepper.extras.thinning.retention
    return stepper.model.dropped
