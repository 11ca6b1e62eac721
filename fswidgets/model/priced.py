"""Rows in groups under the prices model, with their fair prices."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fswidgets.base import thresholds
from fswidgets.base.arrays import REMOTE, UNASSIGNED, Floats, Mask
from fswidgets.base.words import counted, listed, short
from fswidgets.kernels.prices.appraisal import Appraisal
from fswidgets.kernels.prices.rule import CHEAP, ORDINARY
from fswidgets.kernels.prices.terms import GIVEN, LOG_QUANTITY
from fswidgets.model import wording
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.estimates import Estimates
from fswidgets.model.grouping import Grouping, over_all_rows
from fswidgets.model.wording import against, plural
from fswidgets.prices.appraisal import Appraiser
from fswidgets.prices.declared import Declared
from fswidgets.prices.price_fit import PriceFit, Term, terms

_NINE_IN_TEN = np.array([0.05, 0.5, 0.95])
_NAMED = 2  # values of a given column, at either end
_STEADY = 0.75  # of a curve's range: if its ends differ by this much, it has one direction
_FLAT = 0.1  # of a curve's change: the most that an end may hold, and count as flat


def _effects(data: Dataset, fit: PriceFit, main: int) -> Iterator[str]:
    """A sentence for each effect that matters. `main` is the place of the main group."""
    for term in terms(fit.fitted.mean):
        effects, shares = term.effects, fit.fitted.typical[term.block]
        if effects.max() - effects.min() < thresholds.WORTH_SAYING:
            continue
        if term.column < GIVEN:
            prices = fit.prices[main] * np.exp(effects - shares @ effects)
            yield _curve(data, term, prices)
        else:
            names = fit.names[term.column - GIVEN][term.points.astype(int)]
            yield _levels(data.given[term.column - GIVEN], names, effects, shares)
    for term in terms(fit.fitted.spread):
        ratio = np.exp(term.effects[0] - term.effects[-1])
        if term.column == LOG_QUANTITY and max(ratio, 1 / ratio) >= 2:
            wide, narrow = map(short, np.exp(term.points[[0, -1] if ratio > 1 else [-1, 0]]))
            yield (
                f"Prices scatter {short(max(ratio, 1 / ratio), 2)} times as widely where "
                f"{data.x[0]} is {wide} as where it is {narrow}."
            )


def _curve(data: Dataset, term: Term, prices: Floats) -> str:
    def at(knot: int) -> str:
        value = term.points[knot]
        if term.column == LOG_QUANTITY:
            return f"{short(prices[knot])} where {data.x[0]} is {short(np.exp(value))}"
        if not data.internal.calendar:
            return f"{short(prices[knot])} at {data.date} {value:.10g}"
        moment = pd.Timestamp(value * 86_400, unit="s")
        day = f"on {moment.day} " if np.ptp(term.points) < 180 and moment.day > 1 else "in "
        return f"{short(prices[knot])} {day}{moment:%B %Y}"

    change = np.log(prices[-1] / prices[0])
    if abs(change) < _STEADY * np.ptp(np.log(prices)):
        how = f"with {data.x[0]}" if term.column == LOG_QUANTITY else "over time"
        low, high = at(int(prices.argmin())), at(int(prices.argmax()))
        return f"The price varies {how}, between {low} and {high}."
    done = np.log(prices / prices[0]) / change  # the share of the change at each knot
    along = (term.points - term.points[0]) / np.ptp(term.points)
    first, last, decades, how = 0, -1, np.ptp(term.points) / np.log(10), ""
    if np.abs(done - along).max() > 1 - _STEADY:  # The flat ends are left out.
        first, last = (
            int(np.argmax(done > _FLAT)) - 1,
            int(np.flatnonzero(done < 1 - _FLAT)[-1]) + 1,
        )
        change = np.log(prices[last] / prices[first])
    elif term.column == LOG_QUANTITY and decades >= 1:
        change, how = change / decades, f" for ten times the {data.x[0]}"
    moves = f"{'falls' if change < 0 else 'rises'} by {short(100 * abs(np.expm1(change)), 2)}%"
    return f"The price {moves}{how}, from {at(first)} to {at(last)}."


def _levels(column: Hashable, names: np.ndarray, effects: Floats, shares: Floats) -> str:
    others = (shares @ effects - shares * effects) / (shares.sum() - shares)
    gaps, order = effects - others, np.argsort(effects - others, kind="stable")
    said = np.abs(gaps) >= min(thresholds.WORTH_SAYING, np.abs(gaps).max())
    low, high = (order[(said & side)[order]] for side in (gaps < 0, gaps > 0))
    named = [*low[:_NAMED], *high[::-1][:_NAMED]][: len(names) - 1]
    first, *rest = (f"{names[j]} is {against(np.exp(gaps[j]), 1.0)}" for j in named)
    kind = plural(column) or f"values of {column}"
    return listed([f"{first} the other {kind}", *(f"{part} them" for part in rest)]) + "."


def _reasons(data: Dataset, rows: Declared, found: Appraisal, trimmed: bool) -> np.ndarray:
    """Why each row is flagged or has a shortfall; for any other, nothing."""
    words = np.full(len(rows.value), "", dtype=object)
    for i in np.flatnonzero((found.labels <= 0) | (found.shortfall > 0)):
        label, value, fair = found.labels[i], rows.value[i], found.fair_price[i]
        price = value / rows.quantity[i]
        text = f"the price of {short(price)} is {against(price, fair)} the fair {short(fair)}"
        if value == 0:
            text = f"{data.y} is zero, where the fair price is {short(fair)}"
        elif value < 0:
            text = f"{data.y} is negative, as in a refund, so it has no price"
        elif label == UNASSIGNED:
            text = "not assigned to a group"
        elif label == REMOTE:
            text = f"remote in {data.x[0]} from the rest of its group"
        elif label > 0:
            text += f", as in the cheap group {label}"
        elif found.unit_error[i]:
            figure = data.x[0] if found.of_quantity[i] else data.y
            side = "large" if (price < fair) == found.of_quantity[i] else "small"
            text = (
                f"likely an error of units: {figure} looks {found.unit_error[i]:,} times too {side}"
            )
        words[i] = "trimmed: " * bool(trimmed and label < 0) + text
    return words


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

    def group_columns(self) -> dict[str, Any]:
        """As for lines, with each price and its interval. `cheap` marks the cheap groups."""
        term, prices = self.data.x[0], self.coef[:, 0]
        reach = np.exp(np.minimum(self.estimates.margin[:, 0] / prices, 50))
        own = {f"low_{term}": prices / reach, f"high_{term}": prices * reach}
        return super().group_columns() | own | {"cheap": self.appraiser.rule.kinds == CHEAP}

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
        spread = self.coef[:, 0] * fit.deviations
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
        if len(cheap := np.array(self.appraiser.cheap)) > 1:
            count = counted(self.sizes[cheap].sum(), "row")
            text += f" Groups {listed(cheap + 1)} are cheap, with {count} in all."
        rows = self.appraiser.own
        prices = np.sort((rows.value / rows.quantity)[(self.labels > 0) & (rows.value > 0)])
        if self.k > 1 or not len(prices):
            return text
        places = np.arange(len(prices))  # np.quantile takes ten times as long
        low, middle, high = np.interp(_NINE_IN_TEN * places[-1], places, prices)
        if np.log(high / low) < 3.3 * thresholds.BROAD:
            return text
        opening = text[: text.rindex(". The price is")].replace("One price", "One range of prices")
        return (
            f"{opening}. Nine in ten of its {counted(len(prices), 'row')} lie from "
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
    prices, kinds = rule.fit.prices, rule.rule.kinds
    lower = [
        f"Group {place + 1} is too near the main price to count as cheap, so its rows are held "
        "against their own price."
        for place in np.flatnonzero((kinds == ORDINARY) & (prices < prices[rule.main]))
        if grouping.sizes[place]
    ]
    return (*_effects(grouping.data, rule.fit, rule.main), *tiers, *lower)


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
        "reason": _reasons(data, rows, found, trimmed),
    }
    figures = *prices, found.score, found.shortfall, found.unit_error
    columns |= dict(zip(PRICE_COLUMNS, figures, strict=True))
    return over_all_rows(columns, index, usable, set_aside)
