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

    Every result that puts rows in groups is one: an `Answer`, a `Fit` and a `Peeled`. You get it
    from `analyze`, `fit` or `peel`, and do not make one yourself. It cannot be changed, and each
    table that it gives is a copy.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> result = fs.analyze(data)
        >>> isinstance(result, fs.Classification)
        True
        >>> result.groups[["rows", "line"]]
               rows                 line
        group
        1        95  y = 6.44 + 1.55 × x
        2        95  y = 10.8 + 1.57 × x
    """

    internal: Grouping

    @property
    def data(self) -> Dataset:
        """The Dataset whose rows were put in groups."""
        return self.internal.data

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self.internal.coef)

    @property
    def labels(self) -> pd.Series:
        """Each row's group, from 1 to k, on the index of the table.

        An outlier has −1, a row that is remote in x has −2, and a row that was not assigned has 0.
        A row that the model cannot use has `<NA>`.
        """
        return self.data.internal.per_row(self.internal.labels, "group")

    @property
    def coef(self) -> pd.DataFrame:
        """The coefficients of each group's line, or for multivariate data each group's centre.

        The table has a row for each group and a column for each term.
        """
        return self.data.internal.coef_frame(self.internal.coef)

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the flagged rows, which are those with a negative label."""
        return self.data.internal.names(self.internal.labels < 0)

    @property
    def groups(self) -> pd.DataFrame:
        """A table that describes each group.

        `rows` is the group's size, and `share` its share of the usable rows. `line` gives its line
        in words. `spread` is the standard deviation around that line (per unit of x under
        proportional spread), and `r2` is the share of the variance of y that the line explains.
        Each coefficient stands in `coef_<term>`, with its 95% interval from `low_<term>` to
        `high_<term>`. For prices, `cheap` marks the cheap groups.
        """
        return self.internal.groups()

    @property
    def rows(self) -> pd.DataFrame:
        """A table that describes each row of the data, on the same index.

        `group` is the row's label, and `probability` says how likely it is to belong there and not
        to another group (0 if it is in none). `fitted` is the value on its group's line, or else on
        the nearest line. `residual` is its distance from that line in standard deviations, or for
        multivariate data its Mahalanobis distance. `gap` is the fitted value less the declared one,
        in the units of y. `reason` says why a row is in no group.

        For prices, each row also has its `declared_price` and its `fair_price`. The 95% range for
        one such row runs from `fair_low` to `fair_high`, and `fitted` is the value at the fair
        price. `price_score` is negative if the row is cheap, and can be compared across products.
        `shortfall` is the row's part of `at_stake`. `unit_error` is the factor of a likely error of
        units, or 0.
        """
        return self.internal.rows.copy()

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each reason to be unsure, the gravest first.

        Only an `Answer` looks for such reasons. For other results the tuple is always empty.
        """
        return ()

    @property
    def at_stake(self) -> float:
        """What the cheap rows would be worth at their fair prices, less their declared value.

        It is for prices only. For lines it raises an InputError.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> round(fs.analyze(data).at_stake, -4)
            190000.0
        """
        return float(self.internal.appraisal.shortfall.sum())

    @property
    def allowances(self) -> tuple[str, ...]:
        """For prices: a sentence for each difference of price that counts as ordinary.

        A discount on large quantities is one such difference. It is part of a row's fair price, and
        so does not make the row cheap.
        """
        return allowances(self.internal)

    @property
    def parties(self) -> pd.DataFrame:
        """For prices: the parties, ranked by the evidence that they are steadily cheap.

        `party_score` is a party's mean gap to the fair price, such as −0.2 for 20% below it, shrunk
        toward 0 if there is little evidence. `rows`, `products` and `cheap_rows` are counts.
        `discount` is the median of its rows' discounts on the fair price, and `shortfall` their
        total shortfall. Without a `party` column in the Dataset, this raises an InputError.

        Examples:
            The simulated low price comes from these two declarants.

            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, "value", "weight", model="prices", party="declarant")
            >>> sorted(fs.analyze(data).parties.index[:2])
            ['D04', 'D11']
        """
        _ = self.internal.judged
        if self.data.party is None:
            raise InputError("There are no parties: give the Dataset a party column.")
        party = column(self.data.internal.table, self.data.party)
        return rank_parties(party, np.zeros(len(party), dtype=int), self.internal.rows)

    def summary(self) -> str:
        """Say what was found, in plain words.

        Returns:
            Two or three sentences on the groups and the outliers.

        Examples:
            >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> print(fs.fit(data, k=1).summary())
            One group (y against x) and 5 trimmed rows. Its 95 rows follow y = 6.85 + 0.991 × x.
        """
        return self.internal.finding()

    def agreement(self) -> "Agreement":
        """Check whether the forward search, a different method, finds the same groups.

        The search knows nothing of these labels. It runs on the first call, and is then kept. Of
        more than 3,000 rows it takes a random sample.

        Returns:
            An `Agreement`, whose `agrees` is the verdict.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> print(fs.analyze(data).agreement().agrees)
            True
        """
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
                Peeled groups also have "coef", "s2" and "r2", from a search within each group.
                A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            x: The x column to put across. By default several x become the one combination that
                goes most with y, their first partial least squares score.
            y: For multivariate data, the variable to put up. By default the first two are drawn.
            colour: A column whose values give the colours.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> ax = fs.analyze(data).plot("price")
            >>> ax.get_ylabel()
            'value per weight'
            >>> ax.figure.savefig("prices.svg")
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

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> fs.analyze(data).report("answer.html", title="Imports in 2024").name
            'answer.html'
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
