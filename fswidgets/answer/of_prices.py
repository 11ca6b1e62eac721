"""The automatic answer for prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.answer import Answer, Doubt, edge, loose, many_outliers, restriction
from fswidgets.base import thresholds
from fswidgets.base.words import counted
from fswidgets.kernels.prices.appraisal import Appraisal
from fswidgets.kernels.prices.levels import SCALE
from fswidgets.model.dataset import Dataset
from fswidgets.model.priced import PriceGrouping, price_table
from fswidgets.prices.appraisal import Appraiser
from fswidgets.prices.price_fit import USUAL_K, fit_prices


@dataclass(frozen=True, eq=False, repr=False)
class _Found(PriceGrouping):
    """The groups of a fitted prices model, with its verdict on each row."""

    verdict: tuple[Appraiser, Appraisal]

    @property
    def judged(self) -> tuple[Appraiser, Appraisal]:
        return self.verdict

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        rows, usable, reasons = self.data.internal.declarations(new_rows)
        found = self.appraiser.judge(rows)
        return price_table(self.data, rows, found, new_rows.index, usable, reasons)


def analyze_prices(data: Dataset, tried: list[int], settings: dict[str, Any]) -> Answer:
    rows = data.internal.as_prices.declared
    fit = data.internal.as_prices.pricing if tuple(tried) == USUAL_K else fit_prices(rows, tried)
    rule, found = Appraiser.learn(fit, rows)
    c, alpha = restriction(fit.model[:, SCALE] ** 2), float(np.mean(found.labels < 0))
    return answer_of(data, rule, found, tried, {"k": fit.k, "c": c, "alpha": alpha, **settings})


def answer_of(
    data: Dataset, rule: Appraiser, found: Appraisal, tried: Sequence[int], settings: dict[str, Any]
) -> Answer:
    """Its sentences and its groups take only the names from `data`."""
    settings = {"method": "analyze", **settings}
    grouping = _Found(data, found.labels, rule.fit.prices[:, None], settings, (rule, found))
    bic = {k: value for k, value in rule.fit.criteria.items() if k in tried}
    return Answer(grouping, bic, tuple(_doubts(rule, found, list(tried))))


def _doubts(rule: Appraiser, found: Appraisal, tried: list[int]) -> Iterator[Doubt]:
    """Only what should change the reader's next step."""
    value, fit = rule.own.value, rule.fit
    if (priced := int(np.sum(value > 0))) < thresholds.FEW_ROWS:
        yield Doubt(
            "few_rows",
            "too few rows to be sure",
            f"There are too few rows to be sure: {counted(priced, 'price')} tell little of what "
            "is usual. Add rows of other months.",
        )
    if found.shortfall[value > 0].sum() > thresholds.MOSTLY_CHEAP * value.clip(0).sum():
        yield Doubt(
            "mostly_cheap",
            "the cheap rows may be other goods",
            "The shortfall is over half of all that was declared. Check first that the cheap rows "
            "are the same goods, in the same units.",
        )
    if rule.cheap and 0 <= fit.criteria.get(1, np.inf) < thresholds.CLOSE:
        yield Doubt(
            "rival",
            "the cheap group may be the low end of one range of prices",
            "One range of prices would fit nearly as well as these groups, so the cheap group may "
            "be its low end. Look at the plot before you count on it.",
        )
    elif 0 <= fit.criteria.get(fit.k + 1, np.inf) < thresholds.CLOSE / 2:
        yield Doubt(
            "rival",
            "there may be one more price",
            "One more price would fit nearly as well, and might be a cheap one. Look at the plot, "
            f"or analyse again with k={fit.k + 1}.",
        )
    if wide := fit.loose:
        yield loose([place + 1 for place in wide])
    yield from many_outliers(found.labels)
    yield from edge(fit.k, fit.criteria, tried)
