"""Rows in groups, however they got there: what the tables, the report and the screen describe."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.model import estimates
from fswidgets.model.columns import column
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.grouping import Grouping
from fswidgets.model.priced import PriceGrouping, allowances
from fswidgets.prices.parties import rank_parties

if TYPE_CHECKING:
    from fswidgets.answer.agreement import Agreement


@dataclass(frozen=True, eq=False, repr=False)
class Classification(Result):
    """The rows of a Dataset in groups, with each group's line and each row's place.

    Every result that classifies rows is one: an Answer, a Fit, and peeled groups.
    """

    internal: Grouping

    @property
    def data(self) -> Dataset:
        """The Dataset."""
        return self.internal.data

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self.internal.coef)

    @property
    def labels(self) -> pd.Series:
        """Each row's group, 1..k; −1 outlier, −2 remote in x, 0 not assigned, <NA> unusable."""
        return self.data.internal.per_row(self.internal.labels, "group")

    @property
    def coef(self) -> pd.DataFrame:
        """Each group's line; for multivariate data, its centre."""
        return self.data.internal.coef_frame(self.internal.coef)

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the flagged rows."""
        return self.data.internal.names(self.internal.labels < 0)

    @property
    def groups(self) -> pd.DataFrame:
        """A row a group.

        `rows`, and their `share` of the usable rows; the `line` in words; its `spread`, the
        standard deviation around it (per unit of x under proportional spread); `r2`, the share of
        the variance of y that it explains; and for each coefficient `coef_<term>`, with the 95%
        interval from `low_<term>` to `high_<term>`. For prices, `cheap` marks the cheap groups.
        """
        return self.internal.groups()

    @property
    def rows(self) -> pd.DataFrame:
        """A row for each row of the table.

        Its `group`; the `probability` that it belongs there and not to another (0 if it is in
        none); the `fitted` value on its group's line, or else on the nearest; its `residual` in
        standard deviations (for multivariate data, its Mahalanobis distance); the `gap`, fitted
        less declared, in the units of y; and the `reason` why a row is in no group.

        For prices, it also has each row's `declared_price`; its `fair_price`, with the 95% range
        for one such row from `fair_low` to `fair_high`; its `price_score`, which is negative if
        cheap and can be compared across products; its `shortfall`; and `unit_error`, the factor of
        a likely error of units, or 0. `fitted` is the value at the fair price.
        """
        return self.internal.rows.copy()

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each reason to be unsure, the gravest first."""
        return ()

    @property
    def at_stake(self) -> float:
        """For prices: the value of the cheap rows at their fair prices, less that declared."""
        return float(self.internal.appraisal.shortfall.sum())

    @property
    def allowances(self) -> tuple[str, ...]:
        """For prices: a sentence for each difference of price that counts as ordinary."""
        return allowances(self.internal)

    @property
    def parties(self) -> pd.DataFrame:
        """For prices: the parties, ranked by the evidence that they are steadily cheap."""
        _ = self.internal.judged
        if self.data.party is None:
            raise InputError("There are no parties: give the Dataset a party column.")
        party = column(self.data.internal.table, self.data.party)
        return rank_parties(party, np.zeros(len(party), dtype=int), self.internal.rows)

    def summary(self) -> str:
        """What was found, in two or three plain sentences."""
        return self.internal.finding()

    def agreement(self) -> "Agreement":
        """Whether the forward search shows the same groups. It runs when first asked for."""
        return self._agreement

    def plot(
        self,
        kind: str | Sequence[str] = "groups",
        *,
        ax: Any = None,
        x: Hashable | None = None,
        y: Hashable | None = None,
        colour: Hashable | None = None,
    ) -> Any:
        """Draw the rows in their groups, with the lines or the fair prices.

        Args:
            kind: "values" is y on x, "log" the same on log axes, "price" y per x against x, "time"
                that against the date, "fair" each price over its fair price, and "residuals" the
                standardised residuals. "groups" is whichever of the first three suits the model.
                A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            x: The x column to put across. By default several x become the one combination that
                goes most with y, their first partial least squares score.
            y: For multivariate data, the variable to put up. By default the first two are drawn.
            colour: A column whose values give the colours.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.
        """
        from fswidgets.report.plotting import plot_rows

        return plot_rows(self.data, self, kind, ax, x, y, colour)

    def report(self, path: str | os.PathLike[str], *, title: str = "") -> Path:
        """Write the answer, its doubts and its evidence as one HTML file that needs no network.

        Args:
            path: The file to write, ending in .html. One that is there is replaced.
            title: What the heading calls the data.

        Returns:
            The path of the file.
        """
        from fswidgets.report import page

        return page.write(path, lambda: page.report(self, str(title)))

    @cached_property
    def _agreement(self) -> "Agreement":
        from fswidgets.answer.agreement import compare  # a batch never loads the search

        return compare(
            as_prices(self.data) if self.internal.of_prices else self.data,
            self.internal.labels,
            self.k,
            self.internal.settings.get("seed", 0),
        )

    def _headline(self) -> str:
        return self.summary()

    def _overview(self) -> pd.DataFrame:
        shown = ["rows", "share", "line"] + ["spread", "r2"] * (self.data.y is not None)
        return self.groups[shown]


def from_labels(data: Dataset, labels: Ints) -> Classification:
    """Least squares in each group of these labels, one a usable row, numbered as given."""
    labels = np.array(labels, dtype=np.int64)
    k = int(labels.max(initial=0))
    lines = [estimates.least_squares(data, 1.0 * (labels == j)) for j in range(1, k + 1)]
    kind = PriceGrouping if data.model == "prices" and k else Grouping
    return Classification(
        kind(data, labels, np.reshape(lines, (k, data.p)), {"method": "labels", "k": k})
    )
