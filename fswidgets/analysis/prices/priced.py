"""Rows in groups under the prices model, with their fair prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fswidgets.analysis import wording
from fswidgets.analysis.classification import Classification
from fswidgets.analysis.estimates import Estimates
from fswidgets.analysis.prices import words
from fswidgets.analysis.prices.appraisal import Appraisal, Appraiser
from fswidgets.analysis.prices.parties import rank_parties
from fswidgets.analysis.rows import over_all_rows
from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed, short
from fswidgets.data.columns import column
from fswidgets.data.dataset import Dataset
from fswidgets.kernels.prices.levels import SCALE
from fswidgets.mixture import thresholds
from fswidgets.mixture.prices import Declared

PRICE_COLUMNS = (
    "declared_price",
    "fair_price",
    "fair_low",
    "fair_high",
    "price_score",
    "shortfall",
    "unit_error",
)


@dataclass(frozen=True, eq=False, repr=False)
class Priced(Classification):
    """A classification of prices. A group's coefficient is its price for the typical row.

    `rows` also has each row's `declared_price`; its `fair_price`, with the 95% range for one such
    row from `fair_low` to `fair_high`; its `price_score`, which is negative if cheap and can be
    compared across products; its `shortfall`; and `unit_error`, the factor of a likely error of
    units, or 0. `fitted` is the value at the fair price.
    """

    @property
    def at_stake(self) -> float:
        """The value of the cheap rows at their fair prices, less that declared."""
        return float(self._appraisal.shortfall.sum())

    @property
    def allowances(self) -> tuple[str, ...]:
        """A sentence for each difference of price that counts as ordinary."""
        rule = self._appraiser
        tiers = [
            f"Group {place + 1} is not counted as cheap: its price is the usual one for rows of "
            f"its {listed([*self.data.x, *self.data._context], 'or')}."
            for place in rule.tiers
        ]
        return (*words.allowances(self.data, rule.fit, rule.main), *tiers)

    @property
    def parties(self) -> pd.DataFrame:
        """The parties, ranked as in a batch by the evidence that they are steadily cheap."""
        if self.data.party is None:
            raise InputError("There are no parties: give the Dataset a party column.")
        party = column(self.data._table, self.data.party)
        return rank_parties(party, np.zeros(len(party), dtype=int), self._rows)

    @property
    def groups(self) -> pd.DataFrame:
        """As for lines, with each price and its interval. `cheap` marks the cheap groups."""
        groups, term = super().groups, self.data.x[0]
        reach = np.exp((self._estimates.margin / self._coef)[:, 0].clip(max=50))
        groups[f"low_{term}"], groups[f"high_{term}"] = self._coef.T * [1 / reach, reach]
        return groups.assign(cheap=np.isin(np.arange(self.k), self._appraiser.cheap))

    @property
    def _of_prices(self) -> bool:
        return True

    @property
    def _main(self) -> int:
        return self._appraiser.main + 1

    def _curve(self, label: int, quantity: Floats) -> tuple[Floats, Floats]:
        """A group's price at these quantities, for the typical date and given values.

        Also returns the factor from there to either end of the range for one row.
        """
        return self._appraiser.curve(label - 1, quantity)

    @cached_property
    def _judged(self) -> tuple[Appraiser, Appraisal]:
        data, members = self.data._as_prices, self._labels > 0
        design, own = data._design, self._labels[members] - 1
        residual = (design.y[members] - np.log(self._coef[own, 0])) / design.divisor[members]
        scales = np.sqrt(np.bincount(own, residual**2, self.k) / (self._sizes - 1).clip(1))
        fit = data._pricing.with_groups(self._coef[:, 0], scales, self._sizes)
        return Appraiser.learn(fit, data._declared, self._labels)

    @property
    def _appraiser(self) -> Appraiser:
        return self._judged[0]

    @property
    def _appraisal(self) -> Appraisal:
        return self._judged[1]

    @cached_property
    def _estimates(self) -> Estimates:
        fit, rows, members = self._appraiser.fit, self._appraiser.own, self._labels > 0
        own, value, sizes = self._labels[members] - 1, rows.value[members], self._sizes.clip(1)
        unit = np.abs(value).max(initial=0) or 1.0  # squares of the values might overflow
        value, fitted = value / unit, (self._appraisal.own_price * rows.quantity)[members] / unit
        means = np.bincount(own, value, self.k) / sizes
        total, left = (np.bincount(own, (value - f) ** 2, self.k) for f in (means[own], fitted))
        r2 = np.where(left < 1e-20, 1.0, 1 - left / np.maximum(total, left).clip(1e-20))
        spread = self._coef[:, 0] * fit.deviation(fit.model[: self.k, SCALE] * fit.typical_scale)
        margin = self._coef[:, 0] * stdtrit((sizes - 1).clip(1), 0.975) * fit.errors
        return Estimates(spread, r2, margin[:, None])

    @cached_property
    def _rows(self) -> pd.DataFrame:
        data, trimmed = self.data, self._settings["method"] == "fit"
        found = self._appraiser.own, self._appraisal, data._table.index
        return price_table(data, *found, data._usable, data._reasons, trimmed=trimmed)

    def _finding(self) -> str:
        return " ".join([self._counts(), *self._unit_errors(), *self.allowances])

    def _counts(self) -> str:
        method = self._settings["method"]
        flagged = "trimmed row" if method == "fit" else "outlier"
        found = self.data, self._labels, self._coef, self._main
        text = wording.finding(*found, flagged, tested=method == "analyze")
        rows = self._appraiser.own.only((self._labels > 0) & (self._appraiser.own.value > 0))
        if len(cheap := np.array(self._appraiser.cheap)) > 1:
            count = counted(self._sizes[cheap].sum(), "row")
            text += f" Groups {listed(cheap + 1)} are cheap, with {count} in all."
        if self.k > 1 or not len(rows.value):
            return text
        low, middle, high = np.quantile(rows.value / rows.quantity, [0.05, 0.5, 0.95])
        if np.log(high / low) < 3.3 * thresholds.BROAD:
            return text
        opening = text[: text.rindex(". The price is")].replace("One price", "One range of prices")
        return (
            f"{opening}. Nine in ten of its {counted(len(rows.value), 'row')} lie from "
            f"{short(low)} to {short(high)}, around {short(middle)}."
        )

    def _unit_errors(self) -> list[str]:
        count = int(np.count_nonzero(self._appraisal.unit_error))
        said = "looks like an error" if count == 1 else "look like errors"
        return [f"{counted(count, 'outlier')} {said} of units."] * bool(count)


def price_table(
    data: Dataset,
    rows: Declared,
    found: Appraisal,
    index: pd.Index,
    usable: Mask,
    set_aside: np.ndarray,
    *,
    trimmed: bool = False,
) -> pd.DataFrame:
    """The public table, over all rows of the table that `rows` came from."""
    fair, fitted = found.fair_price, found.fair_price * rows.quantity
    prices = rows.value / rows.quantity, fair, fair / found.reach, fair * found.reach
    columns = {
        "group": found.labels,
        "probability": found.probability,
        "fitted": fitted,
        "residual": found.residual,
        "gap": fitted - rows.value,
        "reason": words.reasons(data, rows, found, trimmed),
    }
    figures = *prices, found.score, found.shortfall, found.unit_error
    columns |= dict(zip(PRICE_COLUMNS, figures, strict=True))
    return over_all_rows(columns, index, usable, set_aside)
