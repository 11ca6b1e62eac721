"""Groups one at a time (Riani et al. 2008, §3.2; Torti, Riani and Morelli 2021, §3.3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, UNASSIGNED, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.data.dataset import Dataset, require_dataset
from fswidgets.search.bands import FEWEST_SPARE
from fswidgets.search.bundle import Bundle
from fswidgets.search.engine import Engine
from fswidgets.search.forward import Search, forward_search
from fswidgets.search.outlier_test import outlier_test, watched_from
from fswidgets.search.path import Path, schedule
from fswidgets.search.peaks import find_peaks
from fswidgets.search.population import Population
from fswidgets.search.robust import draw, robust_start
from fswidgets.search.starts import MOST_STARTS

_APART = 2.0  # standard deviations between the lines, or means, of two groups
_CROWDED = 0.2  # of the interquartile range of x


def peel(
    data: Dataset,
    *,
    start: str = "auto",
    starts: int = 200,
    min_rows: int | None = None,
    order: str = "residual",
    seed: int = 0,
) -> "Peeled":
    """Find a homogeneous group, remove it and repeat. The number of groups is not given.

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        start: "peaks" takes the first peak of random starts, so that no group has to be a
            majority. "lms" takes what the outlier test keeps, from least median of squares.
            "auto" is "peaks", unless the first peak is only a crowd of rows at nearly one x, as
            near the origin of trade data; then it is "lms".
        starts: The number of random starts in each round.
        min_rows: The fewest rows that make a group. By default 5% of the rows but at most 20,
            and at least 8 more than a fit needs.
        order: As in `forward_search`. Groups end where a test says, so "price" is possible only
            with proportional spread.
        seed: Seeds the starts.
    """
    engine = Engine.build(require_dataset(data), order)
    engine.require_envelopes("Peeling")
    start = checks.one_of("start", start, ("auto", "peaks", "lms"))
    if min_rows is None:
        min_rows = min(max(engine.p + FEWEST_SPARE, min(data.n // 20, 20)), data.n * 3 // 4)
    elif checks.whole("min_rows", min_rows, engine.p + 2) > data.n:
        raise InputError(f"min_rows={min_rows} is more than the {data.n:,} usable rows. Lower it.")
    count, seed = checks.whole("starts", starts, 1, MOST_STARTS), checks.whole("seed", seed)
    peeler = _Peeler(data, engine, start, count, max(int(min_rows), data.p + 2), seed)
    peeler.run()
    labels = _number(data, peeler.rounds)
    labels[peeler.outliers(labels == UNASSIGNED)] = TRIMMED
    return Peeled(data, peeler.start.replace("auto", "peaks"), labels, peeler.rounds, seed)


class _Peeler:
    """The state of one peeling."""

    def __init__(
        self, data: Dataset, engine: Engine, start: str, starts: int, min_rows: int, seed: int
    ) -> None:
        self.data, self.engine, self.start, self.starts = data, engine, start, starts
        self.min_rows, self.seed = min_rows, seed
        self.rounds: list[Ints] = []
        self.populations: list[Population] = []

    def run(self) -> None:
        left = np.arange(self.engine.n)
        with progress("Peeling", len(left)) as advance:
            while len(left) >= self.min_rows:
                inside = self._next(self.engine.only(left))
                if np.count_nonzero(inside) < self.min_rows:
                    break
                self._consider(left[inside])
                left = left[~inside]
                advance(inside.sum())

    def outliers(self, left: Mask) -> Mask:
        """The left-over rows that no group admits, and that a last search, if any, flags too."""
        flagged = left.copy()
        if np.count_nonzero(left) >= self.min_rows:
            flagged[left] = ~self._homogeneous(self.engine.only(left))
        for population in self.populations:
            flagged &= ~population.admits(population.size + 1)
        return flagged & bool(self.populations)

    def _next(self, engine: Engine) -> Mask:
        peaked = None if self.start == "lms" else self._first_peak(engine)
        if self.start == "auto":
            crowd = peaked is not None and _is_crowd(self.data, peaked)
            inside = crowd and np.mean(self._homogeneous(engine)[peaked]) > 0.5
            self.start, peaked = ("lms", None) if inside else ("peaks", peaked)
        return self._homogeneous(engine) if peaked is None else peaked

    def _first_peak(self, engine: Engine) -> Mask | None:
        """The rows under the first peak, less any at its end that the test rejects."""
        generator = np.random.default_rng([self.seed, engine.n])
        bundle = Bundle.follow(engine, draw(generator, engine.n, engine.p, self.starts), None)
        for peak in find_peaks(bundle):
            if peak.m >= self.min_rows:
                path = bundle.path(peak.start)
                size = outlier_test(path, max(self.min_rows, peak.m // 2)).homogeneous
                return path.subset(min(peak.m, size))
        return None

    def _homogeneous(self, engine: Engine) -> Mask:
        start = robust_start(engine, self.seed)
        path = Path.follow(engine, start, schedule(engine.p, engine.n, None))
        first = self.min_rows if engine.multivariate else watched_from(engine.law, engine.n)
        return path.subset(outlier_test(path, max(first, self.min_rows)).homogeneous)

    def _consider(self, rows: Ints, place: int | None = None) -> None:
        """Take homogeneous rows as a group, or as part of one, unless they are scatter or tails."""
        population = Population.fit(self.engine, rows)
        gains = [self._gain_apart(j, rows, population) for j in range(len(self.rounds))]
        if gains and min(gains) < 0:
            j = int(np.argmin(gains))
            self.populations.pop(j)
            union = np.union1d(rows, self.rounds.pop(j))
            self._consider(union, j if place is None else min(j, place))
        elif place is not None or not self.rounds or self._stands_out(rows, population):
            place = len(self.rounds) if place is None else place
            self.rounds.insert(place, rows)
            self.populations.insert(place, population)

    def _gain_apart(self, j: int, rows: Ints, population: Population) -> float:
        """How much better, by the BIC, group j and these rows are as two populations than one."""
        both = np.r_[self.rounds[j], rows]
        one, other = (
            part.log_density[both] + np.log(part.size / len(both))
            for part in (self.populations[j], population)
        )
        together = Population.fit(self.engine, both).log_density[both]
        return float(np.sum(np.logaddexp(one, other) - together)) - self._penalty(len(both))

    def _stands_out(self, rows: Ints, population: Population) -> bool:
        apart = all(other.gap(population, rows) >= _APART for other in self.populations)
        return apart and population.gain_over_background(rows) > self._penalty(len(rows))

    def _penalty(self, size: int) -> float:
        """The BIC's price of one more group."""
        return (self.engine.law.parameters + 2 - self.engine.multivariate) / 2 * np.log(size)


def _is_crowd(data: Dataset, rows: Mask) -> bool:
    """Whether rows are too close together in x to say much of a line (Torti et al. 2021, §3.3)."""
    if data.y is None or data.spread == "proportional":
        return False
    own, overall = (
        np.ptp(np.quantile(x, [0.25, 0.75], axis=0), axis=0)
        for x in (data._design.x[rows], data._design.x)
    )
    return bool(np.all(own < _CROWDED * overall))


def _estimate(data: Dataset, rows: Ints) -> np.ndarray:
    """The line, or the mean, of some rows in the user's units."""
    design = data._design
    if data.y is None:
        return design.x[rows].mean(axis=0)
    beta = np.linalg.lstsq(design.columns[:, rows].T, design.response[rows])[0]
    return design.coef(np.asarray(beta, float))


def _number(data: Dataset, rounds: list[Ints]) -> Ints:
    """Labels in the order of the lines' values at the centre of x, or of the first means."""
    labels = np.full(data.n, UNASSIGNED, np.int64)
    estimates = np.array([_estimate(data, rows) for rows in rounds]).reshape(-1, data.p)
    ranking = np.argsort(estimates[:, 0]) if data.y is None else data._design.ranking(estimates)
    for label, place in enumerate(ranking, 1):
        labels[rounds[place]] = label
    return labels


@dataclass(frozen=True, eq=False, repr=False)
class Peeled(Result):
    """The groups that peeling found.

    Attributes:
        data: The Dataset.
        start: How the rounds started: from "peaks", or by "lms".
    """

    data: Dataset
    start: str
    _labels: Ints
    _rounds: list[Ints]
    _seed: int

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self._rounds)

    @property
    def labels(self) -> pd.Series:
        """Each row's group from 1 to k; 0 if it is left over, and −1 if it is an outlier."""
        return self.data._per_row(self._labels, "group")

    @property
    def outliers(self) -> pd.Index:
        """The left-over rows that fit no group, nor the other left-over rows."""
        return self.data._names(self._labels == TRIMMED)

    @property
    def coef(self) -> pd.DataFrame:
        """Each group's least-squares line; for multivariate data, its mean."""
        estimates = [_estimate(self.data, rows) for rows in self._members]
        return self.data._coef_frame(np.array(estimates).reshape(-1, self.data.p))

    @property
    def groups(self) -> pd.DataFrame:
        """A row a group: its rows, the round that found it, and its `coef` as coef_ or mean_."""
        table = self.coef.add_prefix("mean_" if self.data.y is None else "coef_")
        table.insert(0, "rows", np.array([len(rows) for rows in self._members], np.int64))
        table.insert(1, "round", np.argsort(self._round_labels) + 1)
        return table

    @property
    def rounds(self) -> tuple[pd.Index, ...]:
        """The rows of each group, in the order in which they were removed."""
        return tuple(self.data._names(rows) for rows in self._rounds)

    def search(self, group: int) -> Search:
        """A forward search of one group alone, to see how stable its `coef` and `r2` are."""
        members = self._labels == checks.whole("group", group, 1, self.k)
        alone = self.data._only(members, "it is not in this group")
        return forward_search(alone, seed=self._seed)

    @property
    def _round_labels(self) -> Ints:
        return np.array([self._labels[rows[0]] for rows in self._rounds], np.int64)

    @property
    def _members(self) -> list[Ints]:
        return [self._rounds[place] for place in np.argsort(self._round_labels)]

    def _headline(self) -> str:
        left = counted(np.sum(self._labels == UNASSIGNED), "row")
        outliers = counted(np.sum(self._labels == TRIMMED), "outlier")
        return f"Peeling found {counted(self.k, 'group')}, with {left} left over and {outliers}."

    def _overview(self) -> pd.DataFrame:
        return self.groups
