"""The prices model of docs/prices.md, fitted to one product."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.kernels.prices.levels import BLUR, CENTRE, FIXED, SCALE, WIDER
from fswidgets.kernels.prices.placing import Fitted, finish
from fswidgets.kernels.prices.product import placed
from fswidgets.kernels.prices.review import looseness
from fswidgets.kernels.prices.search import choose, forced, search
from fswidgets.kernels.prices.terms import Sum
from fswidgets.prices.declared import Declared, Names

USUAL_K = (1, 2, 3, 4, 5, 6)
_MOST_ROWS = 20_000  # that a fit rests on
_SPARE = 2  # levels beyond the groups, for outliers that lie together
_CHUNK = 50_000


class Term(NamedTuple):
    """One term as fitted."""

    column: int  # of the cells
    points: Floats  # its knots, or its codes
    effects: Floats
    block: slice  # its place among all effects


def terms(fitted: Sum) -> Iterator[Term]:
    for column, first, end in fitted.terms.tolist():
        yield Term(column, fitted.points[first:end], fitted.coef[first:end], slice(first, end))


def curve_effect(fitted: Sum, column: int, values: Floats) -> Floats:
    """What the curve of this column adds at these values. NaN is at its middle knot."""
    for term in terms(fitted):
        if term.column == column:
            known = np.nan_to_num(values, nan=term.points[len(term.points) // 2])
            return np.interp(known, term.points, term.effects)
    return np.zeros(len(values))


@dataclass(frozen=True, eq=False)
class PriceFit:
    fitted: Fitted
    names: Names
    criteria: dict[int, float]  # for each number of groups, less that of this fit

    @classmethod
    def of(cls, fitted: Fitted, names: Names, criteria: Floats) -> "PriceFit":
        excess = (criteria - criteria[fitted.k]).tolist()
        return cls(fitted, names, {k: more for k, more in enumerate(excess) if more < np.inf})

    @property
    def k(self) -> int:
        return self.fitted.k

    @property
    def model(self) -> Floats:
        """The groups (k, 4), as the kernels have them."""
        return self.fitted.model[: self.k]

    @property
    def offset(self) -> float:
        """The sum of the effects at the typical row."""
        return float(self.fitted.typical @ self.fitted.mean.coef)

    @cached_property
    def centres(self) -> Floats:
        """Each level's log price at the typical row."""
        return self.fitted.model[:, CENTRE] + (1 - self.fitted.model[:, FIXED]) * self.offset

    @cached_property
    def prices(self) -> Floats:
        return np.exp(self.centres[: self.k])

    @property
    def loose(self) -> list[int]:
        """The places of the small groups that are far more scattered than the large ones."""
        levels = self.fitted.model, self.fitted.heavy, self.centres
        places = range(self.k if len(self.centres) > 1 else 0)
        return [j for j in places if max(looseness(*levels, j)) > thresholds.WIDER]

    @cached_property
    def scales(self) -> Floats:
        """Each group's, at the typical row."""
        return self.model[:, SCALE] * self.fitted.typical_scale

    @cached_property
    def deviations(self) -> Floats:
        """The scales without the blur, as those of a normal with the same quartiles."""
        return np.sqrt(np.maximum(self.scales**2 - BLUR**2, 0)) * WIDER**self.fitted.heavy

    @property
    def errors(self) -> Floats:
        """The standard errors of the log prices. That of a median is 1.25 times a mean's."""
        typical, covariance = self.fitted.typical, self.fitted.mean.covariance
        first, moved = len(typical), 1 - self.model[:, FIXED]
        with_typical, own = typical @ covariance[:first], covariance.diagonal()[first:][: self.k]
        effects = with_typical[:first] @ typical + 2 * with_typical[first:][: self.k]
        return 1.25 * self.deviations / self.scales * np.sqrt(np.maximum(own + moved * effects, 0))

    def with_groups(self, prices: Floats, scales: Floats, sizes: Ints) -> "PriceFit":
        """The same effects, taken as known, under other groups with normal scatter."""
        old, k = self.fitted, len(sizes)
        sizes, scales = sizes.clip(1), np.hypot(scales, BLUR / old.typical_scale)
        centres = np.log(np.nan_to_num(prices, nan=1.0)) - self.offset
        fitted = old._replace(
            mean=old.mean._replace(covariance=np.diag(np.r_[0 * old.typical, scales**2 / sizes])),
            model=np.column_stack([centres, scales, 0.99 * sizes / sizes.sum(), 0 * scales]),
            heavy=False,
            k=k,
            keys=np.zeros(0),
        )
        return replace(self, fitted=fitted)

    def adjust(self, declared: Declared) -> tuple[Floats, Floats]:
        """Each row's log price as if it were the typical row, and its relative scale."""
        cells = declared.under(self.names)
        parts = np.array_split(cells, len(cells) // _CHUNK + 1)
        rows = np.hstack([placed(self.fitted, part)[1] for part in parts])
        return rows[0] + self.offset, 1 / rows[1]


def sampled(declared: Declared) -> Floats:
    """The cells that a fit rests on: those with a price, by price, and thinned if many."""
    order = declared.order[declared.value[declared.order] > 0]
    return declared.cells[order[:: -(-len(order) // _MOST_ROWS)]]


def scope(tried: Sequence[int]) -> tuple[Mask, int]:
    """Whether each number of groups is among these, and the most levels to look for."""
    most = max(tried[-1], USUAL_K[-1]) + _SPARE
    return np.isin(np.arange(most + 2), tried), most


def fit_prices(declared: Declared, tried: Sequence[int] = USUAL_K) -> PriceFit:
    """The model with the lowest criterion, of those with one of these numbers of groups."""
    cells, (allowed, most) = sampled(declared), scope(tried)
    sample, trials = search(cells, most)
    if not any(trial.review.k in tried for trial in trials):
        best = min(trials, key=lambda trial: trial.criterion)
        k = min(tried, key=lambda count: abs(count - best.review.k))
        if k > 1 and 3 * k > len(cells):
            raise InputError(
                f"k={k} is more groups than these {counted(len(cells), 'row')} can hold. "
                "Lower k, or leave it out."
            )
        trials.append(forced(sample, best, k, most))
    trial, criteria = choose(trials, allowed)
    fitted = finish(cells, sample.coded, sample.background, trial.mixture, trial.review)
    return PriceFit.of(fitted, declared.names, criteria)
