"""Who is behind the cheap rows."""

import numpy as np
import pandas as pd

_CLIP = 1.5  # of a score: one wild row is no sign of being steadily cheap
_ALIKE = 0.5  # the share of a score's variance that a party's rows of one product have in common
_PRIOR = 2.0  # ordinary products that every party is credited with


def rank_parties(party: pd.Series, product: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
    """A row a party, the most steadily cheap first.

    `party`, `product` (any codes) and `rows` (an answer's) go by position. Rows without a party
    or a score, and likely errors of units, do not count.
    """
    figures = rows[["price_score", "declared_price", "fair_price", "shortfall", "unit_error"]]
    score, declared, fair, shortfall, wrong = figures.to_numpy(dtype=float, na_value=np.nan).T
    codes, names = pd.factorize(party, sort=True)
    table = pd.DataFrame(
        {
            "party": codes,
            "product": product,
            "score": score.clip(-_CLIP, _CLIP),
            "discount": 1 - declared / fair,
            "cheap": shortfall > 0,
            "shortfall": shortfall,
        }
    )[(codes >= 0) & ~np.isnan(score) & (wrong == 0)]
    cells = table.groupby(["party", "product"])["score"].agg(["mean", "size"])
    weight = 1 / (_ALIKE + (1 - _ALIKE) / cells["size"])
    evidence, known = ((part * weight).groupby("party").sum() for part in (cells["mean"], 1))
    ranking = table.groupby("party").agg(
        rows=("score", "size"),
        products=("product", "nunique"),
        cheap_rows=("cheap", "sum"),
        discount=("discount", "median"),
        shortfall=("shortfall", "sum"),
    )
    ranking.insert(0, "party_score", evidence / (known + _PRIOR))
    ranking.index = names.take(ranking.index.to_numpy(dtype=int)).rename(party.name)
    return ranking.sort_values("party_score", kind="stable")
