"""Judging rows under a fitted prices model: their group, fair price, score and shortfall."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import TRIMMED, Floats, Ints, Mask
from fswidgets.data.rounding import rounding
from fswidgets.kernels.prices.levels import FREEDOM, SCALE, SHARE
from fswidgets.mixture import thresholds
from fswidgets.mixture.prices import Declared, Placing, PriceFit

LOWEST_SCORE = -100.0  # that of a value of zero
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
    width: float = _NORMAL_95  # of the range, in scales

    @classmethod
    def learn(
        cls, fit: PriceFit, own: Declared, labels: Ints | None = None
    ) -> tuple["Appraiser", Appraisal]:
        """The rule that these rows give, and its verdict on them. It keeps any `labels`."""
        placing, priced = fit.place(own), own.value > 0
        rule = cls(fit, own, thresholds.LEAST_SCALE[0])
        first = rule._classify(own, placing)[0] if labels is None else labels
        in_main = priced & (first == _largest(first) + 1)
        if in_main.any():
            variation = np.ptp(np.quantile(own.log_price[in_main], [0.05, 0.95])) / 3.3
            scatter = np.median(placing.scale[_largest(first), in_main])
            moves = np.sqrt(max(variation**2 - scatter**2, 0))
            rule = replace(rule, least_scale=float(np.clip(moves, *thresholds.LEAST_SCALE)))
        found, probability = rule._classify(own, placing)
        labels = found if labels is None else labels

        main, level = _largest(labels), np.log(fit.prices)
        low = np.flatnonzero(level < level[main] - thresholds.CHEAP_GROUP * rule.least_scale)
        told = _explained(fit, own, labels, low) > thresholds.EXPLAINED
        cheap, tiers = tuple(low[~told].tolist()), tuple(low[told].tolist())
        rows = np.flatnonzero(priced & (labels > 0) & ~np.isin(labels - 1, cheap))
        width = _STUDENT_95 if fit.heavy else _NORMAL_95
        if len(rows):
            sizes = (np.abs(placing.gap) / rule._total(placing))[labels[rows] - 1, rows]
            width = max(width, float(np.quantile(sizes, thresholds.IN_RANGE)))
        rule = replace(rule, main=main, cheap=cheap, tiers=tiers, width=width)
        return rule, rule._appraise(own, placing, labels, probability)

    def judge(self, rows: Declared) -> Appraisal:
        placing = self.fit.place(rows)
        return self._appraise(rows, placing, *self._classify(rows, placing))

    def curve(self, place: int, quantity: Floats) -> tuple[Floats, Floats]:
        """One group's price at these quantities, and the factor to either end of its range."""
        mean, spread = (
            terms.at_quantity(quantity) - terms.at_quantity(self.own.quantity).mean()
            for terms in (self.fit.mean, self.fit.spread)
        )
        scale = self.fit.model[place, SCALE] * self.fit.typical_scale * np.exp(spread)
        reach = self.width * self._total(Placing(mean, scale, np.zeros(len(quantity))))
        return self.fit.prices[place] * np.exp(mean), np.exp(reach)

    def _total(self, placing: Placing) -> Floats:
        """The scale of one row about the estimated price."""
        own = self.fit.deviation(placing.scale) / self.fit.deviation_per_scale
        return np.sqrt(np.maximum(own, thresholds.LEAST_RANGE / 2) ** 2 + placing.variance)

    def _limit(self, placing: Placing) -> Floats:
        """The gap from which a row is no member. The scale of a small group is itself unsure."""
        sizes = self.fit.model[: self.fit.k, [SHARE]] * len(self.own.value)
        own = self.fit.deviation(placing.scale) / self.fit.deviation_per_scale
        scale = np.maximum(own * np.sqrt(1 + 8 / sizes.clip(1)), self.least_scale)
        return thresholds.CUT * np.sqrt(scale**2 + placing.variance)

    def _classify(self, rows: Declared, placing: Placing) -> tuple[Ints, Floats]:
        """Labels, and each row's probability of each group (k, n)."""
        gap, total = placing.gap, np.sqrt(placing.scale**2 + placing.variance)
        inside = np.abs(gap) < self._limit(placing)
        if not inside.any(axis=0).all():  # A tiny value may be off through its rounding alone.
            inside |= np.abs(np.expm1(-gap.clip(-50, 50))) * rows.value <= self._rounding / 2
        inside &= rows.value > 0
        square = (gap / total) ** 2
        loss = (FREEDOM + 1) / 2 * np.log1p(square / FREEDOM) if self.fit.heavy else square / 2
        log_density = np.log(self.fit.model[: self.fit.k, [SHARE]] / total) - loss
        density = np.exp(log_density - log_density.max(axis=0))
        likeliest = np.where(inside, log_density, -np.inf).argmax(axis=0)
        return np.where(inside.any(axis=0), likeliest + 1, TRIMMED), density / density.sum(axis=0)

    @cached_property
    def _rounding(self) -> float:
        return rounding(self.own.value)

    def _appraise(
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
        total, limit = self._total(placing), self._limit(placing)[fair, every]
        fair_price = np.exp(rows.log_price - gap)

        # A cheap group widens its product's scatter, so a single row as cheap ranks before it.
        breadth = scale**2 + variance + thresholds.MATERIAL**2
        breadth += in_cheap * fit.model[own, SHARE] * gap**2
        score = (gap / np.sqrt(breadth)).clip(LOWEST_SCORE + 1, -LOWEST_SCORE - 1)
        score = np.where(priced, score, np.where(rows.value < 0, np.nan, LOWEST_SCORE))
        far = (labels < 0) & (np.abs(gap) >= limit) & priced
        unit_error, of_quantity = self._unit_errors(rows, far, gap, total[fair, every])
        low = (in_cheap | far | (rows.value == 0)) & (rows.value >= 0) & (unit_error == 0)
        shortfall = np.where(low, np.maximum(fair_price * rows.quantity - rows.value, 0), 0.0)
        residual = (placing.gap / total)[own, every] / fit.deviation_per_scale
        return Appraisal(
            labels,
            np.where(labels > 0, probability[own, every], 0.0),
            np.where(priced, residual, LOWEST_SCORE),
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
        slack = np.clip(_STUDENT_95 * scale[places], np.log(1.3), np.log(10) / 2)
        own, ends = (
            self.own.only(self.own.value > 0),
            [thresholds.OUT_OF_LINE, 1 - thresholds.OUT_OF_LINE],
        )
        (few, many), (small, large) = np.quantile([own.quantity, own.value], ends, axis=1).T
        odd_quantity = np.where(sign < 0, rows.quantity > many, rows.quantity < few)
        odd_value = np.where(sign < 0, rows.value < small, rows.value > large)
        for factor in thresholds.UNIT_FACTORS:
            mended = gap - sign * np.log(factor)
            before, after = (
                self.fit.mean.at_quantity(rows.quantity * f) for f in (1, factor**sign)
            )
            by_quantity = odd_quantity & (np.abs(mended + before - after) < slack)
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
