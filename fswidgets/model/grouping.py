"""Rows in groups as arrays: what the package sees of a Classification."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base.arrays import REMOTE, UNASSIGNED, Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed, short
from fswidgets.kernels.prices.appraisal import Appraisal
from fswidgets.model import estimates, wording
from fswidgets.model.dataset import Dataset
from fswidgets.model.estimates import EXACT, Estimates
from fswidgets.model.frame import Rows, with_gaps
from fswidgets.prices.appraisal import Appraiser


class Placed(NamedTuple):
    """One value a usable row."""

    labels: Ints
    nearest: Ints  # the place, from 0, of the row's own group or else the nearest
    probability: Floats
    fitted: Floats  # on the model's scale: a logarithm if it takes them
    residual: Floats


def own_rows(data: Dataset) -> Rows:
    design = data.internal.design
    return Rows(design.x, design.y, design.divisor, data.internal.usable, data.internal.reasons)


def place(data: Dataset, labels: Ints, coef: Floats, spread: Floats, sizes: Ints) -> Placed:
    """Rows with given labels, among normal groups of these lines, spreads and sizes."""
    design, every, nothing = data.internal.design, np.arange(data.n), np.full(data.n, np.nan)
    if not len(coef):
        return Placed(labels, np.zeros(data.n, np.int64), np.zeros(data.n), nothing, nothing)
    if data.y is None:
        fitted = np.full((data.n, len(coef)), np.nan)
        residual, log_scale = _distances(data, labels, len(coef))
        away = residual
    else:
        fitted = design.fitted(coef, design.x)
        scale = np.fmax(spread, 100 * EXACT * design.y_scale)
        away = design.y[:, None] - fitted
        residual, log_scale = away / design.divisor[:, None] / scale, np.log(scale)
    size = np.nan_to_num(np.abs(residual), nan=np.inf).clip(max=1e150)
    nearest = np.where(labels > 0, labels - 1, np.nan_to_num(abs(away), nan=np.inf).argmin(axis=1))
    log_density = np.log(sizes.clip(1)) - log_scale - size**2 / 2
    density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    probability = np.where(labels > 0, density[every, nearest] / density.sum(axis=1), 0.0)
    return Placed(labels, nearest, probability, fitted[every, nearest], residual[every, nearest])


def _distances(data: Dataset, labels: Ints, k: int) -> tuple[Floats, Floats]:
    """Mahalanobis distances (n, k), and half the log determinant of each covariance."""
    points = data.internal.design.columns
    distance, log_scale = np.full((data.n, k), np.nan), np.zeros(k)
    for j in range(k):
        members = points[:, labels == j + 1]
        if members.shape[1] > 1:
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(members)))
            scale = np.sqrt(variances.clip(100 * EXACT**2))
            centred = points - members.mean(axis=1, keepdims=True)
            distance[:, j] = np.linalg.norm((axes / scale).T @ centred, axis=0)
            log_scale[j] = np.log(scale).sum()
    return distance, log_scale


def row_table(
    data: Dataset, rows: Rows, index: pd.Index, placed: Placed, *, trimmed: bool = False
) -> pd.DataFrame:
    """The public table, over all rows of the table that `rows` came from."""
    fitted, declared = placed.fitted, rows.y
    if data.log:
        fitted, declared = np.exp(fitted.clip(max=700)), np.exp(declared)
    reason, out = np.full(len(fitted), "", dtype=object), np.flatnonzero(placed.labels <= 0)
    reason[out] = _reasons(data, placed, out, trimmed)
    columns = {
        "group": placed.labels,
        "probability": placed.probability,
        "fitted": fitted,
        "residual": placed.residual,
        "gap": fitted - declared,
        "reason": reason,
    }
    return over_all_rows(columns, index, rows.usable, rows.reasons)


def over_all_rows(
    columns: dict[str, np.ndarray], index: pd.Index, usable: Mask, set_aside: np.ndarray
) -> pd.DataFrame:
    """Columns of the usable rows as a table of all rows. The others have just their reason."""
    table = {name: with_gaps(values, usable) for name, values in columns.items()}
    table["reason"][~usable] = set_aside
    return pd.DataFrame(table, index=index)


def _reasons(data: Dataset, placed: Placed, out: Ints, trimmed: bool) -> np.ndarray:
    labels = placed.labels[out]
    reasons = np.full(len(out), "not assigned to a group", dtype=object)
    reasons[labels == REMOTE] = f"trimmed: remote in {listed(data.x)} from the rest of its group"
    flagged = (labels != REMOTE) & (labels != UNASSIGNED)
    pairs = zip(placed.residual[out[flagged]], placed.nearest[out[flagged]] + 1, strict=True)
    reasons[flagged] = ["trimmed: " * trimmed + _distance(data, *pair) for pair in pairs]
    return reasons


def _distance(data: Dataset, residual: float, group: int) -> str:
    if np.isnan(residual):
        return "far from the other rows"
    if data.y is None:
        return f"at a Mahalanobis distance of {short(residual, 2)} from group {group}, the nearest"
    size = "over 1,000" if abs(residual) > 1000 else short(abs(residual), 2)
    side = "below" if residual < 0 else "above"
    return f"{data.y} is {size} standard deviations {side} the line of group {group}, the nearest"


class NoPrices(InputError, AttributeError):
    """Something of the prices model was asked of lines. `hasattr` takes it for a no."""


@dataclass(frozen=True, eq=False, repr=False)
class Grouping:
    """A label for each usable row, and a line for each group."""

    data: Dataset
    labels: Ints
    coef: Floats  # (k, p) in the user's units; for multivariate data, the centres
    settings: dict[str, Any]

    of_prices = False  # whether it rests on the prices model, and so has fair prices

    @property
    def k(self) -> int:
        return len(self.coef)

    @property
    def judged(self) -> tuple[Appraiser, Appraisal]:
        raise NoPrices("Lines have no fair prices. Give the Dataset model='prices'.")

    @property
    def appraiser(self) -> Appraiser:
        return self.judged[0]

    @property
    def appraisal(self) -> Appraisal:
        return self.judged[1]

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` for another table. Only an answer has a rule for that."""
        raise NotImplementedError

    def groups(self) -> pd.DataFrame:
        index = pd.RangeIndex(1, self.k + 1, name="group")
        return pd.DataFrame(self.group_columns(), index=index, copy=True)

    def group_columns(self) -> dict[str, Any]:
        found = self.estimates
        table = {
            "rows": self.sizes,
            "share": self.sizes / len(self.labels),
            "line": [wording.line(self.data, coef) for coef in self.coef],
            "spread": found.spread,
            "r2": found.r2,
        }
        for term, coef, margin in zip(
            self.data.internal.terms, self.coef.T, found.margin.T, strict=True
        ):
            table |= {
                f"coef_{term}": coef,
                f"low_{term}": coef - margin,
                f"high_{term}": coef + margin,
            }
        return table

    def finding(self) -> str:
        """The summary without its caveat, for a page that lists the doubts."""
        flagged = "trimmed row" if self.settings["method"] == "fit" else "outlier"
        return wording.finding(self.data, self.labels, self.coef, self.main, flagged)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels.clip(0), minlength=self.k + 1)[1:]

    @property
    def main(self) -> int:
        """The label of the largest group, or 0. A price of nothing is main only if alone."""
        if not self.k:
            return 0
        priced = np.any(self.coef != 0, axis=1)
        return int(np.argmax(np.where(priced, self.sizes, 0.5))) + 1

    @cached_property
    def estimates(self) -> Estimates:
        members = (1.0 * (self.labels == label) for label in range(1, self.k + 1))
        return estimates.describe(self.data, self.coef, members)

    def placed(self) -> Placed:
        return place(self.data, self.labels, self.coef, self.estimates.spread, self.sizes)

    @cached_property
    def rows(self) -> pd.DataFrame:
        data, trimmed = self.data, self.settings["method"] == "fit"
        return row_table(
            data, own_rows(data), data.internal.table.index, self.placed(), trimmed=trimmed
        )
