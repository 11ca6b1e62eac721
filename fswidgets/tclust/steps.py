"""One random start, step by step, for teaching."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.kernels.tclust.layout import LINE, VARIANCE
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.options import (
    Options,
    Setting,
    checked_alpha,
    checked_c,
    checked_k,
)
from fswidgets.tclust.outcome import outcome
from fswidgets.tclust.starts import random_subsets, run_subsets
from fswidgets.tclust.stepper import Found, Stepper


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
    options = Options.checked(data, {"likelihood": likelihood, "steps": steps, "seed": seed})
    setting = Setting(checked_k("k", k), checked_c("c", c), checked_alpha(data, alpha))
    model = Model.of(data, options)
    if reason := model.shortage(setting):
        raise InputError(reason)
    stepper, design = Stepper(model, setting), data.internal.design

    def moves(start: Found) -> bool:
        return start.objective > FAILED and stepper.advance(start, 1, 0.0).objective > FAILED

    subsets = random_subsets(data.n, setting.k, data.p, 200, seed_for(seed, "steps"))
    starts = (run_subsets(stepper, subset[None], 0)[0] for subset in subsets)
    start = next(filter(moves, starts), None)
    if start is None:
        raise InputError(f"No random start gives {k} groups with enough rows. Lower k.")
    done: list[Step] = []
    for _ in range(steps + 1):
        found = outcome(stepper, start.theta)
        coef = design.coef(start.theta[:, LINE : LINE + data.p])
        sigma2 = start.theta[:, VARIANCE] * design.y_scale**2
        done.append(Step(coef, sigma2, found.labels.astype(np.int64), found.objective))
        before, start = start.objective, stepper.advance(start, 1, 0.0)
        if start.objective - before <= 1e-6:
            ending = "lost a group" if start.objective == FAILED else "converged"
            return Steps(start.subset, done, ending)
    return Steps(start.subset, done, "stopped")
