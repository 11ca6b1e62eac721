"""The automatic answer for lines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.answer import Answer, restriction
from fswidgets.answer.lines import doubts
from fswidgets.answer.lines.components import Components
from fswidgets.answer.lines.mixture import Mixture, Rivals, StartingModels, refined, search
from fswidgets.answer.lines.outlier_rule import Rule
from fswidgets.answer.lines.sample import Sample, draw, rounding_variance
from fswidgets.base import thresholds
from fswidgets.base.errors import InputError
from fswidgets.base.rounding import rounding
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.kernels.noise.shapes import NORMAL
from fswidgets.model import estimates, wording
from fswidgets.model.dataset import Dataset
from fswidgets.model.estimates import Estimates
from fswidgets.model.frame import Rows
from fswidgets.model.grouping import Grouping, Placed, own_rows, row_table

_SEARCH_ROWS = 2000  # at effort 1
_POLISH_ROWS = 30_000
_SPARE = 3  # components beyond the groups, for outliers that lie together
_UNHEEDED = 30.0  # in the criterion: a mixture that is worse by more is read only if need be


@dataclass(frozen=True, eq=False, repr=False)
class _Found(Grouping):
    """The groups of a mixture, with the rule that placed their rows."""

    rule: Rule
    uneven: bool  # whether the spread changes with x

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        rows = self.data.internal.read(new_rows)
        return row_table(self.data, rows, new_rows.index, self._place_rows(rows))

    def finding(self) -> str:
        found = self.data, self.labels, self.coef, self.main
        return wording.finding(*found, "outlier", tested=True)

    @cached_property
    def estimates(self) -> Estimates:
        membership = self.rule.assign(self.data, own_rows(self.data))[1]
        uneven = np.bincount(self.rule.owner)[1:] > 1
        uneven |= self.uneven
        return estimates.describe(self.data, self.coef, membership, np.flatnonzero(uneven))

    def placed(self) -> Placed:
        return self._place_rows(own_rows(self.data))

    def _place_rows(self, rows: Rows) -> Placed:
        design, every = self.data.internal.design, np.arange(len(rows.y))
        labels, membership, rounding = self.rule.assign(self.data, rows)
        fitted = design.fitted(self.coef, rows.x)
        nearest = np.where(labels > 0, labels - 1, np.abs(rows.y[:, None] - fitted).argmin(axis=1))
        fitted = fitted[every, nearest]
        scale = np.fmax(self.estimates.spread[nearest], design.y_scale * np.sqrt(rounding))
        residual = (rows.y - fitted) / rows.divisor / scale
        return Placed(labels, nearest, membership[nearest, every], fitted, residual)


def analyze_lines(data: Dataset, tried: list[int], options: dict[str, Any]) -> Answer:
    rng, rows, unit = (
        np.random.default_rng(options["seed"]),
        own_rows(data),
        rounding(data.internal.values[1]),
    )
    least = rounding_variance(data, rows, data.internal.design.response, unit)
    limit, most = round(_SEARCH_ROWS * np.sqrt(max(options["effort"], 1))), tried[-1] + _SPARE

    with progress("Looking for groups", most) as advance:
        sample = final = draw(data, least, limit, rng)
        found = search(
            StartingModels(sample, rng, options["effort"]), tried[0], max(most, 6), advance
        )
        if not found:  # no more distinct rows than coefficients
            found = [
                Mixture(np.array([[*sample.centre, sample.scale**2, 0.99]]), data.p, NORMAL, 0.0)
            ]
        readings = _readings(found, sample, data.n, tried)
        chosen, rivals = _choose(readings, found[0], tried, data)
        mixture = chosen.mixture
        if data.n > limit:
            final = draw(data, least, _POLISH_ROWS, rng, sample.x_units)
            for _ in range(4):  # in short calls, which can be interrupted
                better = refined(final, mixture.model, mixture.shape, 5)
                mixture = better if np.isfinite(better.bic) else mixture
        rule = Rule.build(mixture, chosen.owner, final, unit, data.n)
        labels, membership, _ = rule.assign(data, rows)

    coef = np.array([estimates.least_squares(data, weights) for weights in membership])
    order = data.internal.design.ranking(coef)
    renamed = np.r_[0, np.argsort(order) + 1, -1]
    rule, labels = rule._replace(owner=renamed[rule.owner]), renamed[labels]
    chosen.owner = rule.owner
    bic = {k: readings[k].mixture.bic - chosen.mixture.bic for k in sorted(readings)}
    c, alpha = restriction(chosen.sigma[chosen.owner > 0] ** 2), float(np.mean(labels < 0))
    settings = {"method": "analyze", "k": chosen.k, "c": c, "alpha": alpha, **options}
    unsure = doubts.find(doubts.Case(data, chosen, rivals, labels, bic, tried))
    shown = {k: value for k, value in bic.items() if k in tried}
    uneven = any(doubt.code in ("growing", "shrinking") for doubt in unsure)
    return Answer(_Found(data, labels, coef[order], settings, rule, uneven), shown, unsure)


def _readings(
    found: list[Mixture], sample: Sample, n: int, tried: list[int]
) -> dict[int, Components]:
    """The best mixture that reads as k groups, for each k that has one.

    If no number that was asked for turns up, the components are taken as they are.
    """
    readings: dict[int, Components] = {}
    ranked = sorted(found, key=lambda mixture: mixture.bic)
    for mixture in ranked:
        hopeless = mixture.bic > ranked[0].bic + _UNHEEDED and len(mixture.model) in readings
        if not (hopeless and readings.keys() & tried):
            reading = Components(mixture, sample, n)
            readings.setdefault(reading.k, reading)
    if not readings.keys() & tried:
        for mixture in ranked:
            if len(mixture.model) in tried:
                readings.setdefault(
                    len(mixture.model), Components(mixture, sample, n, literal=True)
                )
    return readings


def _choose(
    readings: dict[int, Components], single: Mixture, tried: list[int], data: Dataset
) -> tuple[Components, Rivals]:
    """The best reading. It is one group if one curve, or one widening line, beats all groups."""
    allowed = [readings[count] for count in tried if count in readings]
    if not allowed:
        raise InputError(
            f"k={tried[0]} is more groups than these {counted(data.n, 'row')} can hold. "
            "Lower k, or leave it out."
        )
    best = min(allowed, key=lambda reading: reading.mixture.bic)
    sample, divisor = best.sample, data.internal.design.divisor[best.sample.positions]
    rivals = Rivals.of(best.mixture, sample, divisor)
    if np.count_nonzero(best.owner) > 1 and 1 in tried:
        simple = Rivals.of(single, sample, divisor)
        if simple.best < min(best.mixture.bic, single.bic - thresholds.DECISIVE):
            readings.clear()  # They are pieces of it.
            best = readings[1] = Components(single, sample, data.n)
            return best, simple
    return best, rivals
