"""A group's line, spread, R² and intervals, from each row's membership of it (0 to 1)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fswidgets.base.arrays import Floats
from fswidgets.model.dataset import Dataset
from fswidgets.model.design import Design

EXACT = 1e-10  # in kernel units: anything smaller is floating-point error


class Estimates(NamedTuple):
    spread: Floats  # (k,)
    r2: Floats  # (k,)
    margin: Floats  # (k, p): half the width of each 95% interval


def least_squares(data: Dataset, membership: Floats) -> Floats:
    """One group's line in the user's units; for multivariate data, its centre."""
    design, rows = data.internal.design, np.flatnonzero(membership)
    if not len(rows):
        return np.full(data.p, np.nan)
    if data.y is None:
        return np.average(design.x[rows], axis=0, weights=membership[rows])
    root = np.sqrt(membership[rows])
    columns, response = design.columns[:, rows] * root, design.response[rows] * root
    coef = design.coef(np.linalg.lstsq(columns.T, response)[0].astype(float))
    if data.model == "prices":
        return coef
    # A price of 1e-17 would read as a finding.
    size = np.abs(design.fitted(np.eye(data.p), design.x[rows]) / design.divisor[rows, None])
    return np.where(np.abs(coef) * size.max(axis=0) < EXACT * design.y_scale, 0.0, coef)


def describe(
    data: Dataset, coef: Floats, memberships: Iterable[Floats], uneven: Iterable[int] = ()
) -> Estimates:
    """The figures of each group. Those at the places `uneven` have rows of unequal spread."""
    k, robust = len(coef), set(uneven)
    found = Estimates(np.full(k, np.nan), np.full(k, np.nan), np.full(coef.shape, np.nan))
    for j, membership in enumerate(memberships):
        rows = np.flatnonzero(membership)
        weight = membership[rows]
        if data.y is None and len(rows) > 1:
            error = data.internal.design.x[rows].std(axis=0, ddof=1) / np.sqrt(len(rows))
            found.margin[j] = stdtrit(len(rows) - 1, 0.975) * error
        elif data.y is not None and weight.sum() > data.p:
            figures = _line_figures(data.internal.design, coef[j], rows, weight, j in robust)
            found.spread[j], found.r2[j], found.margin[j] = figures
    return found


def _line_figures(
    design: Design, coef: Floats, rows: np.ndarray, weight: Floats, robust: bool
) -> tuple[float, float, Floats]:
    columns, freedom = design.columns[:, rows], weight.sum() - design.p
    residual = design.response[rows] - design.beta(coef) @ columns
    variance = weight @ residual**2 / freedom
    if variance < EXACT**2:
        return 0.0, 1.0, np.zeros(design.p)

    # Louis's observed information: a row of uncertain group tells less about the line. The bound
    # keeps it positive where groups overlap almost wholly.
    complete = (columns * weight) @ columns.T
    missing = (columns * (weight * (1 - weight) * residual**2 / variance)) @ columns.T
    inverse = np.linalg.pinv(complete, hermitian=True)
    lost = np.abs(np.linalg.eigvals(inverse @ missing)).max()
    bread = np.linalg.pinv(complete - missing * 0.9 / max(lost, 0.9), hermitian=True)
    covariance = variance * bread
    if robust:  # the HC3 sandwich
        leverage = (weight * np.sum(columns * (inverse @ columns), axis=0)).clip(max=0.99)
        scores = columns * (weight * residual / (1 - leverage))
        covariance = bread @ (scores @ scores.T) @ bread

    to_user = np.diag(1 / design.column_scale)
    if design.intercept:
        to_user[0, 1:] = -design.x_centre / design.column_scale[1:]
    error = design.y_scale * np.sqrt(np.sum((to_user @ covariance) * to_user, axis=1).clip(0))
    if np.linalg.matrix_rank(complete, hermitian=True) < design.p:
        error[:] = np.inf  # the group's rows do not fix a line

    y = (design.y[rows] - np.average(design.y[rows], weights=weight)) / design.y_scale
    total, unexplained = weight @ y**2, weight @ (residual * design.divisor[rows]) ** 2
    r2 = 1 - unexplained / total if total > unexplained else 0.0
    return design.y_scale * np.sqrt(variance), r2, stdtrit(freedom, 0.975) * error
