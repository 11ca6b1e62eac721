"""A product's whole way, from what its rows declare to the verdict on each."""

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.kernels.hints import only_calls
from fswidgets.kernels.jit import kernel, pause, steps
from fswidgets.kernels.prices.appraisal import Appraisal, appraise
from fswidgets.kernels.prices.levels import largest, plain_rows
from fswidgets.kernels.prices.placing import Fitted, finish, place
from fswidgets.kernels.prices.rule import Bounds, Rule, around_main, classify, learn
from fswidgets.kernels.prices.search import choose, search
from fswidgets.kernels.prices.terms import Coded, code


@steps
def placed(fit: Fitted, cells: Floats) -> tuple[Coded, Floats, Floats]:
    """The rows' effects, their `rows` as `expect` takes them, and their placing."""
    pause()
    coded = code(fit.mean.terms, fit.mean.points, cells)
    rows = plain_rows(cells, fit.background)
    wide = code(fit.spread.terms, fit.spread.points, cells)
    return coded, rows, place(fit, cells, coded, wide, rows)


@steps
def judged(
    fit: Fitted, cells: Floats, order: Ints, given: Ints, strict: float, rounding: float
) -> tuple[Rule, Appraisal]:
    """The rule that a product's rows give, and its verdict on them. It keeps `given` labels."""
    coded, _, placing = placed(fit, cells)
    main = largest(fit.model[: fit.k])
    bounds = Bounds(len(cells), strict, rounding, main, thresholds.LEAST_SCALE[0])
    pause()
    first = classify(fit.model, fit.heavy, bounds, cells, placing, given)[0]
    bounds = around_main(bounds, cells, placing, first)
    pause()
    labels, probability = classify(fit.model, fit.heavy, bounds, cells, placing, given)
    rule = learn(fit, bounds, cells, coded, order, placing, labels)
    pause()
    return rule, appraise(fit, rule, cells, placing, labels, probability)


@kernel(exact=True)
def at_once(
    sampled: Floats,
    allowed: Mask,
    most: int,
    cells: Floats,
    order: Ints,
    strict: float,
    rounding: float,
) -> tuple[Fitted, Floats, Rule, Appraisal]:
    """The search, and then `judged`, without a return to Python. One group must be allowed."""
    only_calls()
    sample, trials = search(sampled, most)
    trial, criteria = choose(trials, allowed)
    fit = finish(sampled, sample.coded, sample.background, trial.mixture, trial.review)
    rule, found = judged(fit, cells, order, np.empty(0, np.int64), strict, rounding)
    return fit, criteria, rule, found
