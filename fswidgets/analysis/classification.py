"""Rows in groups, however they got there: what the tables, the report and the screen describe."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fswidgets.analysis import estimates, wording
from fswidgets.analysis.rows import Placed, own_rows, place, row_table
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.result import Result
from fswidgets.data.dataset import Dataset

if TYPE_CHECKING:
    from fswidgets.analysis.agreement import Agreement


@dataclass(frozen=True, eq=False, repr=False)
class Classification(Result):
    """The rows of a Dataset in groups, with each group's line and each row's place.

    Attributes:
        data: The Dataset.
    """

    data: Dataset
    _labels: Ints
    _coef: Floats  # (k, p) in the user's units; for multivariate data, the centres
    _settings: dict[str, Any]

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self._coef)

    @property
    def labels(self) -> pd.Series:
        """Each row's group, 1..k; −1 outlier, −2 remote in x, 0 not assigned, <NA> unusable."""
        return self.data._per_row(self._labels, "group")

    @property
    def coef(self) -> pd.DataFrame:
        """Each group's line; for multivariate data, its centre."""
        return self.data._coef_frame(self._coef)

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the flagged rows."""
        return self.data._names(self._labels < 0)

    @property
    def groups(self) -> pd.DataFrame:
        """A row a group.

        `rows`, and their `share` of the usable rows; the `line` in words; its `spread`, the
        standard deviation around it (per unit of x under proportional spread); `r2`, the share of
        the variance of y that it explains; and for each coefficient `coef_<term>`, with the 95%
        interval from `low_<term>` to `high_<term>`.
        """
        found = self._estimates
        table = {
            "rows": self._sizes,
            "share": self._sizes / self.data.n,
            "line": [wording.line(self.data, coef) for coef in self._coef],
            "spread": found.spread,
            "r2": found.r2,
        }
        for term, coef, margin in zip(self.data._terms, self._coef.T, found.margin.T, strict=True):
            table |= {
                f"coef_{term}": coef,
                f"low_{term}": coef - margin,
                f"high_{term}": coef + margin,
            }
        return pd.DataFrame(table, index=pd.RangeIndex(1, self.k + 1, name="group"), copy=True)

    @property
    def rows(self) -> pd.DataFrame:
        """A row for each row of the table.

        Its `group`; the `probability` that it belongs there and not to another (0 if it is in
        none); the `fitted` value on its group's line, or else on the nearest; its `residual` in
        standard deviations (for multivariate data, its Mahalanobis distance); the `gap`, fitted
        less declared, in the units of y; and the `reason` why a row is in no group.
        """
        return self._rows.copy()

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each reason to be unsure, the gravest first."""
        return ()

    def summary(self) -> str:
        """What was found, in two or three plain sentences."""
        return self._finding()

    def agreement(self) -> "Agreement":
        """Whether the forward search shows the same groups. It runs when first asked for."""
        return self._agreement

    @cached_property
    def _agreement(self) -> "Agreement":
        from fswidgets.analysis.agreement import compare  # a batch never loads the search

        return compare(
            self.data._as_prices if self._of_prices else self.data,
            self._labels,
            self.k,
            self._settings.get("seed", 0),
        )

    @property
    def _of_prices(self) -> bool:
        """Whether it rests on the prices model, and so has fair prices."""
        return False

    def _finding(self) -> str:
        """The summary without its caveat, for a page that lists the doubts."""
        flagged = "trimmed row" if self._settings["method"] == "fit" else "outlier"
        return wording.finding(self.data, self._labels, self._coef, self._main, flagged)

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self._labels.clip(0), minlength=self.k + 1)[1:]

    @property
    def _main(self) -> int:
        """The label of the largest group, or 0. A price of nothing is main only if alone."""
        if not self.k:
            return 0
        priced = np.any(self._coef != 0, axis=1)
        return int(np.argmax(np.where(priced, self._sizes, 0.5))) + 1

    @cached_property
    def _estimates(self) -> estimates.Estimates:
        members = (1.0 * (self._labels == label) for label in range(1, self.k + 1))
        return estimates.describe(self.data, self._coef, members)

    def _place(self) -> Placed:
        return place(self.data, self._labels, self._coef, self._estimates.spread, self._sizes)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        data, trimmed = self.data, self._settings["method"] == "fit"
        return row_table(data, own_rows(data), data._table.index, self._place(), trimmed=trimmed)

    def _headline(self) -> str:
        return self.summary()

    def _overview(self) -> pd.DataFrame:
        shown = ["rows", "share", "line"] + ["spread", "r2"] * (self.data.y is not None)
        return self.groups[shown]
