"""One concentration step."""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import assign, log_densities, most_likely, trim, weighted_sum
from fswidgets.kernels.tclust.cluster_weighted import add_x_densities, refit_x
from fswidgets.kernels.tclust.extras import (
    count_rows,
    fair_objective,
    refit_common_slope,
    thinned_weights,
)
from fswidgets.kernels.tclust.layout import Extras, Problem, Work
from fswidgets.kernels.tclust.refit import cross_products, refit
from fswidgets.kernels.tclust.remote import mark_remote
from fswidgets.kernels.tclust.thinning import retain

FAILED = -math.inf


@kernel(allocates=False, inner=True)
def step(problem: Problem, extras: Extras | None, work: Work, theta: Floats, fresh: bool) -> float:
    """Score, trim and refit. Returns the objective before the refit, or FAILED if a group is lost.

    A `fresh` theta has only lines. They stay, and the rest comes from the rows nearest to each.
    numba drops the branches for `extras` when it is None.
    """
    columns, weights, odds, kept = problem.columns, problem.weights, work.odds, work.kept
    log_densities(columns, problem.response, theta, work.residuals, odds)
    if extras is not None:  # noqa: SIM102
        if extras.covariates.c_x > 0 and not fresh:
            add_x_densities(extras.covariates.x, theta, extras.covariates.room[0], odds)
    assign(odds, problem.mixture and not fresh, work.top, work.total, work.score)
    if extras is not None:
        if extras.thinning.active or extras.second_level:
            most_likely(odds, extras.groups)
        if extras.thinning.active:
            retain(extras.thinning, columns, theta, extras.groups)
            thinned_weights(extras, weights)
        weights = extras.weights

    ranked = work.score if problem.trim_by_mixture else work.top
    work.cutoff[0] = trim(ranked, weights, problem.trim, work.cutoff[0], kept)
    objective = weighted_sum(work.score, kept)
    if extras is not None:  # noqa: SIM102
        if extras.reweighted:
            count_rows(extras, ranked, kept, problem.trim > 0)
            if extras.second_level:
                mark_remote(extras.covariates, extras.groups, kept, extras.remote)
            h = problem.n - problem.trim
            objective = fair_objective(work.score, extras.counted, extras.remote, kept, h)

    moments, sizes, refitted = work.moments, work.vectors[0], fresh
    cross_products(columns, work.residuals, odds, work.total, kept, work.block, moments, sizes)
    if extras is not None:
        if extras.common_slope:
            refit_common_slope(moments, work.vectors[2], theta)
            refitted = True
        if extras.covariates.c_x > 0:
            refit_x(extras.covariates, odds, work.total, kept, sizes, theta)
    equal, c, floor = problem.equal_weights, problem.c, problem.floor
    return objective if refit(moments, work.vectors, theta, refitted, equal, c, floor) else FAILED
