"""The rare options, in the form that the kernels take."""

from functools import lru_cache

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.tclust.layout import (
    BERNOULLI,
    CELLS,
    PROBABILITY,
    SAME_WEIGHTS,
    Covariates,
    Extras,
    Thinning,
    aligned,
)
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import Setting

_IN_OBJECTIVE = {
    None: SAME_WEIGHTS,
    "none": 0,
    "user": 0,
    "probability": PROBABILITY,
    "bernoulli": BERNOULLI,
    "both": PROBABILITY | BERNOULLI,
}


def extras_for(model: Model, setting: Setting) -> Extras | None:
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


def _covariates(model: Model, setting: Setting) -> Covariates:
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


def _thinning(model: Model) -> Thinning:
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
