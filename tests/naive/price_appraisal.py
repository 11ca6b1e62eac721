"""Judging rows under a fitted prices model, in plain NumPy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fswidgets.base import thresholds
from fswidgets.base.arrays import TRIMMED, Floats, Ints, Mask
from fswidgets.base.rounding import rounding
from fswidgets.kernels.prices.levels import FREEDOM, SHARE
from tests.naive.price_fit import Declared, Placing, PriceFit

_NOTHING = np.log(1e-3)  # the gap that a value of zero counts for, at least
_SAME_PRICE = 1e-3
_NORMAL_95, _STUDENT_95 = 1.96, 2.776
_RIDGE = 3.0  # rows that pull each effect on a group's share toward none
_MOST_ROWS = 5000  # on which a group is checked for being a tier


class Appraisal(NamedTuple):
    """One value a row."""

    labels: Ints
    probability: Floats
    residual: Floats  # from the price of the row's own group, in standard deviations
    own_price: Floats  # that price
    fair_price: Floats
    reach: Floats  # the factor from the fair price to either end of its range
    score: Floats
    shortfall: Floats
    unit_error: Ints  # its factor, or 0
    of_quantity: Mask  # whether that error is in the quantity, and not in the value


@dataclass(frozen=True, eq=False)
class Appraiser:
    """The rule for any row: the product's own, or next month's."""

    fit: PriceFit
    own: Declared
    least_scale: float
    main: int = 0  # a place, from 0
    cheap: tuple[int, ...] = ()  # the places of the cheap groups
    tiers: tuple[int, ...] = ()  # and of those that are as low, but usual for their kind of row
    lowest: float = 0.0  # of the own rows' scores
    width: float = _NORMAL_95  # of the range, in scales

    @classmethod
    def learn(
        cls, fit: PriceFit, own: Declared, labels: Ints | None = None
    ) -> tuple["Appraiser", Appraisal]:
        """The rule that these rows give, and its verdict on them. It keeps any `labels`."""
        placing, priced = fit.place(own), own.value > 0
        rule = cls(fit, own, thresholds.LEAST_SCALE[0], int(fit.model[: fit.k, SHARE].argmax()))
        first = rule.classify(own, placing)[0] if labels is None else labels
        in_main = priced & (first == _largest(first) + 1)
        if in_main.any():
            variation = np.ptp(np.quantile(own.log_price[in_main], [0.05, 0.95])) / 3.3
            scatter = np.median(placing.scale[_largest(first), in_main])
            moves = np.sqrt(max(variation**2 - scatter**2, 0))
            least = float(np.clip(moves, *thresholds.LEAST_SCALE))
            rule = replace(rule, least_scale=least, main=_largest(first))
        placed, probability = rule.classify(own, placing)
        labels = placed if labels is None else labels

        main, level = rule.main, np.log(fit.prices)
        low = np.flatnonzero(level < level[main] - thresholds.CHEAP_GROUP * rule.least_scale)
        told = _explained(fit, own, labels, low) > thresholds.EXPLAINED
        cheap, tiers = tuple(low[~told].tolist()), tuple(low[told].tolist())
        rows = np.flatnonzero(priced & (labels > 0) & ~np.isin(labels - 1, cheap))
        width = _STUDENT_95 if fit.heavy else _NORMAL_95
        if len(rows):
            sizes = (np.abs(placing.gap) / rule.total(placing))[labels[rows] - 1, rows]
            # The outliers use up some of the share that may lie outside.
            share = thresholds.IN_RANGE * (1 + np.sum(priced & (labels < 0)) / len(rows))
            width = max(width, float(np.quantile(sizes, min(share, 0.99))))
        rule = replace(rule, cheap=cheap, tiers=tiers, width=width)
        found = rule.appraise(own, placing, labels, probability)
        rule = replace(rule, lowest=float(found.score[priced].min()))
        return rule, found._replace(score=rule.zero_lowest(own, found.score))

    def judge(self, rows: Declared) -> Appraisal:
        placing = self.fit.place(rows)
        found = self.appraise(rows, placing, *self.classify(rows, placing))
        return found._replace(score=self.zero_lowest(rows, found.score))

    def total(self, placing: Placing) -> Floats:
        """The scale of one row about the estimated price."""
        own = self.fit.deviation(placing.scale) / self.fit.deviation_per_scale
        return np.sqrt(np.maximum(own, thresholds.LEAST_RANGE / 2) ** 2 + placing.variance)

    def _limit(self, placing: Placing) -> Floats:
        """The gap from which a row is no member. The scale of a small group is itself unsure."""
        sizes = self.fit.model[: self.fit.k, [SHARE]] * len(self.own.value)
        own = self.fit.deviation(placing.scale) / self.fit.deviation_per_scale
        least = np.full(sizes.shape, thresholds.LEAST_SCALE[0])
        least[self.main] = self.least_scale
        scale = own * np.sqrt(1 + 8 / sizes.clip(1))
        # Logarithms stretch the low tail of normal prices, and that is the side which accuses.
        strict = 0 if self.fit.heavy else -ndtri(thresholds.LEVEL / 2 / len(self.own.value))
        cut = np.where(placing.gap < 0, max(strict, thresholds.CUT), thresholds.CUT)
        return np.maximum(
            cut * np.sqrt(scale**2 + placing.variance),
            thresholds.CUT * np.sqrt(least**2 + placing.variance),
        )

    def classify(self, rows: Declared, placing: Placing) -> tuple[Ints, Floats]:
        """Labels, and each row's probability of each group (k, n)."""
        gap, total = placing.gap, np.sqrt(placing.scale**2 + placing.variance)
        inside = np.abs(gap) < self._limit(placing)
        inside |= np.abs(np.expm1(-gap.clip(-50, 50))) * rows.value <= self._rounding / 2
        inside &= rows.value > 0
        inside[: self.main] &= gap[self.main] < 0  # however wide a lower group is
        square = (gap / total) ** 2
        loss = (FREEDOM + 1) / 2 * np.log1p(square / FREEDOM) if self.fit.heavy else square / 2
        log_density = np.log(self.fit.model[: self.fit.k, [SHARE]] / total) - loss
        density = np.exp(log_density - log_density.max(axis=0))
        likeliest = np.where(inside, log_density, -np.inf).argmax(axis=0)
        return np.where(inside.any(axis=0), likeliest + 1, TRIMMED), density / density.sum(axis=0)

    def zero_lowest(self, rows: Declared, score: Floats) -> Floats:
        return np.where(rows.value == 0, np.minimum(score, self.lowest - 0.01), score)

    def _paid_by(self, rows: Declared) -> Floats:
        """The share of the product's other rows that have each row's very price."""
        paid = np.sort(self.own.log_price[self.own.value > 0])
        first, last = (np.searchsorted(paid, rows.log_price + s * _SAME_PRICE / 2) for s in (-1, 1))
        return np.maximum(last - first - 1, 0) / len(paid) * (rows.value > 0)

    @cached_property
    def _rounding(self) -> float:
        return rounding(self.own.value)

    def appraise(
        self, rows: Declared, placing: Placing, labels: Ints, probability: Floats
    ) -> Appraisal:
        every, priced, fit = np.arange(len(labels)), rows.value > 0, self.fit
        # A row in no group is held against the nearest ordinary price that is not above the main.
        ordinary = np.setdiff1d(np.arange(self.main + 1), self.cheap)
        nearest = ordinary[np.abs(placing.gap[ordinary]).argmin(axis=0)]
        own = np.where(labels > 0, labels - 1, np.where(priced, nearest, self.main))
        in_cheap = np.isin(own, self.cheap)
        fair = np.where(in_cheap, self.main, own)
        gap, scale, variance = (part[fair, every] for part in placing)
        total, limit = self.total(placing), self._limit(placing)[fair, every]
        fair_price = np.exp(rows.log_price - gap)

        # What many rows pay is less surprising, so a single row as cheap ranks before them.
        listed = np.minimum(thresholds.LIST_PRICE * self._paid_by(rows), thresholds.MOST_LISTED)
        common = np.maximum(in_cheap * fit.model[own, SHARE], listed)
        counted = np.where(priced, gap, np.where(rows.value == 0, _NOTHING, np.nan))
        score = counted / np.sqrt(scale**2 + variance + thresholds.MATERIAL**2 + common * gap**2)
        far = (labels < 0) & (np.abs(gap) >= limit) & priced
        unit_error, of_quantity = self._unit_errors(rows, far, gap, total[fair, every])
        low = (in_cheap | far | (rows.value == 0)) & (rows.value >= 0) & (unit_error == 0)
        shortfall = np.where(low, np.maximum(fair_price * rows.quantity - rows.value, 0), 0.0)
        residual = (placing.gap / total)[own, every] / fit.deviation_per_scale
        return Appraisal(
            labels,
            np.where(labels > 0, probability[own, every], 0.0),
            np.where(priced, residual, _NOTHING / total[own, every]),
            np.exp(rows.log_price - placing.gap[own, every]),
            fair_price,
            np.exp(np.minimum(self.width * total[fair, every], limit)),
            score,
            shortfall,
            unit_error,
            of_quantity,
        )

    def _unit_errors(
        self, rows: Declared, far: Mask, gap: Floats, scale: Floats
    ) -> tuple[Ints, Mask]:
        """Where one figure is out of line, and a round factor on it gives an ordinary price."""
        factors, of_quantity = np.zeros(len(gap), np.int64), np.zeros(len(gap), bool)
        places = np.flatnonzero(far & (np.abs(gap) > np.log(min(thresholds.UNIT_FACTORS)) / 2))
        if not len(places):
            return factors, of_quantity
        rows, gap, sign = rows.only(places), gap[places], np.sign(gap[places])
        own, ends = (
            self.own.only(self.own.value > 0),
            [thresholds.OUT_OF_LINE, 1 - thresholds.OUT_OF_LINE],
        )
        (few, many), (small, large) = np.quantile([own.quantity, own.value], ends, axis=1).T
        beyond = np.where(sign < 0, rows.quantity / many, few / rows.quantity)
        # The price need only be roughly right where the quantity is ten times out of line.
        slack = np.clip(_STUDENT_95 * scale[places], np.log(1.3), np.log(10) / 2)
        loose = np.where(beyond > 10, np.log(10) / 2, slack)
        odd_value = np.where(sign < 0, rows.value < small, rows.value > large)
        for factor in thresholds.UNIT_FACTORS:
            mended = gap - sign * np.log(factor)
            before, after = (
                self.fit.mean.at_quantity(rows.quantity * f) for f in (1, factor**sign)
            )
            by_quantity = (beyond > 1) & (np.abs(mended + before - after) < loose)
            new = (by_quantity | (odd_value & (np.abs(mended) < slack))) & (factors[places] == 0)
            factors[places[new]], of_quantity[places[new]] = factor, by_quantity[new]
        return factors, of_quantity


def _largest(labels: Ints) -> int:
    return int(np.bincount(labels.clip(0), minlength=2)[1:].argmax())


def _explained(fit: PriceFit, rows: Declared, labels: Ints, groups: Ints) -> Floats:
    """How much of each group's membership the terms predict: a ridge's leave-one-out R²."""
    if not len(groups) or not len(fit.typical):
        return np.zeros(len(groups))
    some = np.lexsort([rows.quantity, rows.value])[:: len(labels) // _MOST_ROWS + 1]
    x = fit.mean.terms.matrix(fit.mean.terms.code(rows.only(some).columns))
    member = 1.0 * (labels[some, None] == groups + 1)
    member -= member.mean(axis=0)
    solved = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T)
    missed = (member - x @ (solved @ member)) / (1 - np.sum(x * solved.T, axis=1, keepdims=True))
    return 1 - np.sum(missed**2, axis=0) / np.sum(member**2, axis=0).clip(1e-12)
