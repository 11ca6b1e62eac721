"""Rows in groups as arrays: what the package sees of a Classification."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.model import estimates, wording
from fswidgets.model.dataset import Dataset
from fswidgets.model.estimates import Estimates
from fswidgets.model.placing import Placed, own_rows, place, row_table
from fswidgets.prices.appraisal import Appraisal, Appraiser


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
        found = self.estimates
        table = {
            "rows": self.sizes,
            "share": self.sizes / self.data.n,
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
        return pd.DataFrame(table, index=pd.RangeIndex(1, self.k + 1, name="group"), copy=True)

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
