"""The rounds of peeling: what each takes, and whether that is a group."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.work import progress
from fswidgets.forward.bundle import Bundle
from fswidgets.forward.engine import Engine
from fswidgets.forward.outlier_test import outlier_test, watched_from
from fswidgets.forward.path import Path, schedule
from fswidgets.forward.peaks import find_peaks
from fswidgets.forward.population import Population
from fswidgets.forward.robust import draw, robust_start
from fswidgets.model.dataset import Dataset

_APART = 2.0  # standard deviations between the lines, or means, of two groups
_CROWDED = 0.2  # of the interquartile range of x


class Peeler:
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
        for j in reversed(range(len(self.rounds))):
            self._dissolve_if_needless(j)

    def _dissolve_if_needless(self, j: int) -> None:
        """Rows that line up by luck across several groups go back to those, once all are known."""
        others = self.populations[:j] + self.populations[j + 1 :]
        grouped, rows = np.concatenate(self.rounds), self.rounds[j]
        if len(others) < 2:
            return
        with_it, without = (
            np.logaddexp.reduce(_scores(some, grouped)).sum() for some in (self.populations, others)
        )
        if with_it - without < self._penalty(len(grouped)):
            del self.rounds[j]
            homes = _scores(others, rows).argmax(axis=0)
            self.rounds = [np.union1d(own, rows[homes == i]) for i, own in enumerate(self.rounds)]
            self.populations = [Population.fit(self.engine, own) for own in self.rounds]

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
        one, other = _scores([self.populations[j], population], both)
        together = Population.fit(self.engine, both).log_density[both]
        return float(np.sum(np.logaddexp(one, other) - together)) - self._penalty(len(both))

    def _stands_out(self, rows: Ints, population: Population) -> bool:
        apart = all(other.gap(population, rows) >= _APART for other in self.populations)
        return apart and population.gain_over_background(rows) > self._penalty(len(rows))

    def _penalty(self, size: int) -> float:
        """The BIC's price of one more group."""
        return (self.engine.law.parameters + 2 - self.engine.multivariate) / 2 * np.log(size)


def _scores(populations: list[Population], rows: Ints) -> Floats:
    """The log of each population's share times its density, (populations, rows)."""
    total = sum(population.size for population in populations)
    return np.array([part.log_density[rows] + np.log(part.size / total) for part in populations])


def _is_crowd(data: Dataset, rows: Mask) -> bool:
    """Whether rows are too close together in x to say much of a line (Torti et al. 2021, §3.3)."""
    if data.y is None or data.spread == "proportional":
        return False
    own, overall = (
        np.ptp(np.quantile(x, [0.25, 0.75], axis=0), axis=0)
        for x in (data.internal.design.x[rows], data.internal.design.x)
    )
    return bool(np.all(own < _CROWDED * overall))
