"""The prices model in words: what it allows for, and why a row is listed. Never in logarithms."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from fswidgets.base import thresholds
from fswidgets.base.arrays import REMOTE, UNASSIGNED, Floats
from fswidgets.base.words import listed, short
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import against, plural
from fswidgets.prices.appraisal import Appraisal
from fswidgets.prices.fit import DATE, QUANTITY, Declared, PriceFit
from fswidgets.prices.terms import Curve

_NAMED = 2  # values of a given column, at either end
_STEADY = 0.75  # of a curve's range: if its ends differ by this much, it has one direction


def allowances(data: Dataset, fit: PriceFit, main: int) -> Iterator[str]:
    """A sentence for each effect that matters. `main` is the place of the main group."""
    for number, term in enumerate(fit.mean.terms.terms):
        block = fit.mean.terms.block(number)
        effects, shares = fit.mean.coef[block], fit.typical[block]
        if np.ptp(effects) < thresholds.WORTH_SAYING:
            continue
        if isinstance(term, Curve):
            prices = fit.prices[main] * np.exp(effects - shares @ effects)
            yield _curve(data, term, prices)
        else:
            yield _levels(data.given[term.column - DATE - 1], term.names, effects, shares)
    if fit.spread.terms.terms and isinstance(term := fit.spread.terms.terms[0], Curve):
        ratio = np.exp(fit.spread.coef[0] - fit.spread.coef[len(term.knots) - 1])
        if max(ratio, 1 / ratio) >= 2:
            wide, narrow = map(short, np.exp(term.knots[[0, -1] if ratio > 1 else [-1, 0]]))
            yield (
                f"Prices scatter {short(max(ratio, 1 / ratio), 2)} times as widely where "
                f"{data.x[0]} is {wide} as where it is {narrow}."
            )


def _curve(data: Dataset, term: Curve, prices: Floats) -> str:
    def at(knot: int) -> str:
        value = term.knots[knot]
        if term.column == QUANTITY:
            return f"{short(prices[knot])} where {data.x[0]} is {short(np.exp(value))}"
        if not data.internal.calendar:
            return f"{short(prices[knot])} at {data.date} {value:.10g}"
        moment = pd.Timestamp(value * 86_400, unit="s")
        day = f"on {moment.day} " if np.ptp(term.knots) < 180 and moment.day > 1 else "in "
        return f"{short(prices[knot])} {day}{moment:%B %Y}"

    change = np.log(prices[-1] / prices[0])
    if abs(change) < _STEADY * np.ptp(np.log(prices)):
        how = f"with {data.x[0]}" if term.column == QUANTITY else "over time"
        low, high = at(int(prices.argmin())), at(int(prices.argmax()))
        return f"The price varies {how}, between {low} and {high}."
    decades, how = np.ptp(term.knots) / np.log(10), ""
    if term.column == QUANTITY and decades >= 1:
        change, how = change / decades, f" for ten times the {data.x[0]}"
    size = short(100 * abs(np.expm1(change)), 2)
    return (
        f"The price {'falls' if change < 0 else 'rises'} by {size}%{how}, from {at(0)} to {at(-1)}."
    )


def _levels(column: Hashable, names: pd.Index, effects: Floats, shares: Floats) -> str:
    others = (shares @ effects - shares * effects) / (shares.sum() - shares)
    gaps, order = effects - others, np.argsort(effects - others, kind="stable")
    said = np.abs(gaps) >= min(thresholds.WORTH_SAYING, np.abs(gaps).max())
    low, high = (order[(said & side)[order]] for side in (gaps < 0, gaps > 0))
    named = [*low[:_NAMED], *high[::-1][:_NAMED]][: len(names) - 1]
    first, *rest = (f"{names[j]} is {against(np.exp(gaps[j]), 1.0)}" for j in named)
    kind = plural(column) or f"values of {column}"
    return listed([f"{first} the other {kind}", *(f"{part} them" for part in rest)]) + "."


def reasons(data: Dataset, rows: Declared, found: Appraisal, trimmed: bool) -> np.ndarray:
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
