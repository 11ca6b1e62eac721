"""Who is behind the cheap rows."""

import numpy as np
import pandas as pd

from fswidgets.base import thresholds

_ORDINARY_SCALE = 0.3
_SCALES_IN_RANGE = 2.5


def rank_parties(party: pd.Series, product: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
    """A row a party, the most steadily cheap first.

    `party`, `product` (any codes) and `rows` (an answer's) go by position. Rows without a party
    or a price, and likely errors of units, do not count. `discount` is the median of the rows'.
    `party_score` is their mean gap to the fair price, such as −0.2 for 20% below it, weighted by
    precision and shrunk toward 0 if they are few.
    """
    figures = rows[["declared_price", "fair_price", "fair_high", "shortfall", "unit_error"]]
    declared, fair, high, shortfall, wrong = figures.to_numpy(dtype=float, na_value=np.nan).T
    codes, names = pd.factorize(party, sort=True)
    most = np.exp(thresholds.MOST_DISCOUNT)
    variance = (np.log(high / fair) / _SCALES_IN_RANGE) ** 2 + thresholds.MATERIAL**2
    table = pd.DataFrame(
        {
            "party": codes,
            "product": product,
            "weight": _ORDINARY_SCALE**2 / variance,
            "gap": _ORDINARY_SCALE**2 / variance * np.log(np.clip(declared / fair, 1 / most, most)),
            "discount": 1 - declared / fair,
            "cheap": shortfall > 0,
            "shortfall": shortfall,
        }
    )[(codes >= 0) & (declared >= 0) & (wrong == 0)]
    cells = table.groupby(["party", "product"])[["weight", "gap"]]
    repeats = 1 + thresholds.ALIKE * (cells.size() - 1)
    sums = cells.sum().div(repeats, axis=0).groupby("party").sum()
    proven = np.expm1(sums["gap"] / (sums["weight"] + thresholds.PRIOR_PRODUCTS))
    ranking = table.groupby("party").agg(
        rows=("gap", "size"),
        products=("product", "nunique"),
        cheap_rows=("cheap", "sum"),
        discount=("discount", "median"),
        shortfall=("shortfall", "sum"),
    )
    ranking.insert(0, "party_score", proven)
    ranking.index = names.take(ranking.index.to_numpy(dtype=int)).rename(party.name)
    return ranking.sort_values("party_score", kind="stable")
