"""Judging rows under a fitted prices model: their group, fair price, score and shortfall."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.rounding import rounding
from fswidgets.kernels.prices.appraisal import Appraisal, appraise
from fswidgets.kernels.prices.levels import BLUR, FIXED
from fswidgets.kernels.prices.product import at_once, judged, placed
from fswidgets.kernels.prices.rule import CHEAP, TIER, Rule, classify
from fswidgets.kernels.prices.terms import GIVEN, LOG_QUANTITY
from fswidgets.prices.declared import Declared
from fswidgets.prices.price_fit import USUAL_K, PriceFit, curve_effect, fit_prices, sampled, scope

_NO_LABELS = np.empty(0, dtype=np.int64)
_ALLOWED, _MOST_LEVELS = scope(USUAL_K)
_MOST_ROWS, _MOST_VALUES = 10_000, 120  # in the given columns, of a product that takes a moment


@dataclass(frozen=True, eq=False)
class Appraiser:
    """The rule for any row: the product's own, or next month's."""

    fit: PriceFit
    own: Declared
    rule: Rule
    lowest: float  # of the own rows' scores

    @classmethod
    def learn(
        cls, fit: PriceFit, own: Declared, labels: Ints = _NO_LABELS
    ) -> tuple["Appraiser", Appraisal]:
        """The rule that these rows give, and its verdict on them. It keeps any `labels`."""
        given = np.array(labels, dtype=np.int64)
        rule, found = judged(fit.fitted, own.under(fit.names), own.order, given, *_cuts(own))
        return cls._of(fit, own, rule, found)

    @classmethod
    def at_once(cls, own: Declared) -> tuple["Appraiser", Appraisal]:
        """`fit_prices` and `learn` in one kernel, while which other threads can run Python."""
        values = sum(len(np.unique(codes)) for codes in own.cells[:, GIVEN:].T)
        if len(own.cells) > _MOST_ROWS or values > _MOST_VALUES:
            return cls.learn(fit_prices(own), own)  # which can be interrupted
        rows = own.cells, own.order, *_cuts(own)
        fitted, criteria, rule, found = at_once(sampled(own), _ALLOWED, _MOST_LEVELS, *rows)
        return cls._of(PriceFit.of(fitted, own.names, criteria), own, rule, found)

    @classmethod
    def _of(
        cls, fit: PriceFit, own: Declared, rule: Rule, found: Appraisal
    ) -> tuple["Appraiser", Appraisal]:
        appraiser = cls(fit, own, rule, float(found.score[own.value > 0].min()))
        return appraiser, appraiser._zero_lowest(own, found)

    @property
    def main(self) -> int:
        """The main group's place, from 0."""
        return self.rule.bounds.main

    @property
    def cheap(self) -> list[int]:
        """The places of the cheap groups."""
        return [place for place, kind in enumerate(self.rule.kinds.tolist()) if kind == CHEAP]

    @property
    def tiers(self) -> list[int]:
        """The places of those that are as low, but usual for their kind of row."""
        return [place for place, kind in enumerate(self.rule.kinds.tolist()) if kind == TIER]

    def judge(self, rows: Declared) -> Appraisal:
        fit, cells = self.fit.fitted, rows.under(self.fit.names)
        placing = placed(fit, cells)[2]
        verdict = classify(fit.model, fit.heavy, self.rule.bounds, cells, placing, _NO_LABELS)
        return self._zero_lowest(rows, appraise(fit, self.rule, cells, placing, *verdict))

    def curve(self, place: int, quantity: Floats) -> tuple[Floats, Floats]:
        """One group's price at these quantities, and the factor to either end of its range."""
        fit, own = self.fit, self.own.cells[:, LOG_QUANTITY]
        mean, spread = (
            curve_effect(fitted, LOG_QUANTITY, np.log(quantity))
            - curve_effect(fitted, LOG_QUANTITY, own).mean()
            for fitted in (fit.fitted.mean, fit.fitted.spread)
        )
        square = (fit.scales[place] * np.exp(spread)) ** 2 - BLUR**2
        reach = self.rule.width * np.sqrt(np.maximum(square, (thresholds.LEAST_RANGE / 2) ** 2))
        return fit.prices[place] * np.exp(mean * (1 - fit.model[place, FIXED])), np.exp(reach)

    def _zero_lowest(self, rows: Declared, found: Appraisal) -> Appraisal:
        np.minimum(found.score, self.lowest - 0.01, out=found.score, where=rows.value == 0)
        return found


def _cuts(own: Declared) -> tuple[float, float]:
    """The `strict` and the `rounding` of a product's bounds."""
    strict = -float(ndtri(thresholds.LEVEL / 2 / len(own.cells)))
    return max(strict, thresholds.CUT), rounding(own.value)
