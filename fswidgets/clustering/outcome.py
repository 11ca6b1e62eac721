"""What a set of parameters says of the rows: labels, weights and likelihoods."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import TRIMMED, Floats
from fswidgets.clustering import densities
from fswidgets.clustering.model import Stepper
from fswidgets.kernels.tclust.assign import TIE


class Outcome(NamedTuple):
    labels: np.ndarray  # in the smallest integer type: a grid holds forty of these
    weights: Floats | None  # None where every untrimmed row has weight 1
    loglik_classification: float
    loglik_mixture: float
    offset: float  # from an objective in kernel units to the user's
    cutoff: float  # the lowest score that is not trimmed


def nearest(log_densities: Floats) -> np.ndarray:
    """The label of each row's most likely group, and of equals the first."""
    kind = np.int8 if len(log_densities) < 127 else np.int32
    best = log_densities >= log_densities.max(axis=0) - TIE
    return (best.argmax(axis=0) + 1).astype(kind)


def outcome(stepper: Stepper, theta: Floats) -> Outcome:
    model, design = stepper.model, stepper.model.data._design
    stepper.evaluate(theta)
    kept = stepper.work.kept[: model.n]
    logs = densities.log_densities(theta, design.columns, design.response)
    top, mixed = densities.scores(logs)
    ranked = mixed if model.options.trim_by_mixture else top
    cutoff = ranked[kept > 0].min() if stepper.problem.trim else -math.inf
    labels = nearest(logs)
    labels[(kept == 0) & ((model.weights[: model.n] > 0) | (ranked < cutoff))] = TRIMMED
    offset = -kept.sum() * math.log(design.y_scale)
    if model.data.spread == "proportional":
        offset -= kept @ np.log(design.divisor)
    weights = None if model.options.weights is None else kept.copy()
    return Outcome(
        labels,
        weights,
        float(kept @ top + offset),
        float(kept @ mixed + offset),
        float(offset),
        float(cutoff),
    )
