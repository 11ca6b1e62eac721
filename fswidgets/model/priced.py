"""Rows in groups under the prices model, with their fair prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fswidgets.base import thresholds
from fswidgets.base.arrays import Mask
from fswidgets.base.words import counted, listed, short
from fswidgets.kernels.prices.levels import SCALE
from fswidgets.model import price_wording as words
from fswidgets.model import wording
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.estimates import Estimates
from fswidgets.model.grouping import Grouping
from fswidgets.model.placing import over_all_rows
from fswidgets.prices.appraisal import Appraisal, Appraiser
from fswidgets.prices.fit import Declared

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
class PriceGrouping(Grouping):
    """Groups of prices. A group's coefficient is its price for the typical row."""

    of_prices = True

    def groups(self) -> pd.DataFrame:
        """As for lines, with each price and its interval. `cheap` marks the cheap groups."""
        groups, term = super().groups(), self.data.x[0]
        reach = np.exp((self.estimates.margin / self.coef)[:, 0].clip(max=50))
        groups[f"low_{term}"], groups[f"high_{term}"] = self.coef.T * [1 / reach, reach]
        return groups.assign(cheap=np.isin(np.arange(self.k), self.appraiser.cheap))

    @property
    def main(self) -> int:
        return self.appraiser.main + 1

    @cached_property
    def judged(self) -> tuple[Appraiser, Appraisal]:
        data, members = as_prices(self.data), self.labels > 0
        design, own = data.internal.design, self.labels[members] - 1
        residual = (design.y[members] - np.log(self.coef[own, 0])) / design.divisor[members]
        scales = np.sqrt(np.bincount(own, residual**2, self.k) / (self.sizes - 1).clip(1))
        fit = data.internal.pricing.with_groups(self.coef[:, 0], scales, self.sizes)
        return Appraiser.learn(fit, data.internal.declared, self.labels)

    @cached_property
    def estimates(self) -> Estimates:
        fit, rows, members = self.appraiser.fit, self.appraiser.own, self.labels > 0
        own, value, sizes = self.labels[members] - 1, rows.value[members], self.sizes.clip(1)
        unit = np.abs(value).max(initial=0) or 1.0  # squares of the values might overflow
        value, fitted = value / unit, (self.appraisal.own_price * rows.quantity)[members] / unit
        means = np.bincount(own, value, self.k) / sizes
        total, left = (np.bincount(own, (value - f) ** 2, self.k) for f in (means[own], fitted))
        r2 = np.where(left < 1e-20, 1.0, 1 - left / np.maximum(total, left).clip(1e-20))
        spread = self.coef[:, 0] * fit.deviation(fit.model[: self.k, SCALE] * fit.typical_scale)
        margin = self.coef[:, 0] * stdtrit((sizes - 1).clip(1), 0.975) * fit.errors
        return Estimates(spread, r2, margin[:, None])

    @cached_property
    def rows(self) -> pd.DataFrame:
        data, trimmed = self.data, self.settings["method"] == "fit"
        found = self.appraiser.own, self.appraisal, data.internal.table.index
        return price_table(
            data, *found, data.internal.usable, data.internal.reasons, trimmed=trimmed
        )

    def finding(self) -> str:
        return " ".join([self._counts(), *self._unit_errors(), *allowances(self)])

    def _counts(self) -> str:
        method = self.settings["method"]
        flagged = "trimmed row" if method == "fit" else "outlier"
        found = self.data, self.labels, self.coef, self.main
        text = wording.finding(*found, flagged, tested=method == "analyze")
        rows = self.appraiser.own.only((self.labels > 0) & (self.appraiser.own.value > 0))
        if len(cheap := np.array(self.appraiser.cheap)) > 1:
            count = counted(self.sizes[cheap].sum(), "row")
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
        count = int(np.count_nonzero(self.appraisal.unit_error))
        said = "looks like an error" if count == 1 else "look like errors"
        return [f"{counted(count, 'outlier')} {said} of units."] * bool(count)


def allowances(grouping: Grouping) -> tuple[str, ...]:
    """A sentence for each difference of price that counts as ordinary."""
    rule = grouping.appraiser
    tiers = [
        f"Group {place + 1} is not counted as cheap: its price is the usual one for rows of "
        f"its {listed([*grouping.data.x, *grouping.data.internal.context], 'or')}."
        for place in rule.tiers
    ]
    return (*words.allowances(grouping.data, rule.fit, rule.main), *tiers)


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
