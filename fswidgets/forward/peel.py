"""Our own: rules that remove one group after another without a person.

Riani et al. (2008, §3.2) and Torti, Riani and Morelli (2021, §3.3) do this by hand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, UNASSIGNED, Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.forward.confirm import Population
from fswidgets.forward.engine import Engine, Path, schedule
from fswidgets.forward.lms_start import draw, robust_start
from fswidgets.forward.order_statistics import FEWEST_SPARE
from fswidgets.forward.outlier_test import outlier_test, watched_from
from fswidgets.forward.peaks import ManySearches
from fswidgets.forward.random_starts import MOST_STARTS
from fswidgets.forward.search import Search, forward_search
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset, only, require_dataset
from fswidgets.model.estimates import least_squares
from fswidgets.model.grouping import Grouping
from fswidgets.model.priced import PriceGrouping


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

    Each round runs the forward search on the rows that are left. Riani et al. (2008, §3.2) and
    Torti, Riani and Morelli (2021, §3.3) do this by hand. The rules that do it without a person are
    our own.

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

    Returns:
        A `Peeled`, with its groups numbered from the lowest line up. Without y they are in the
        order of their means of the first variable.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, overlap=0.0001)
        >>> peeled = fs.peel(fs.Dataset(table, y="y", x="x"))
        >>> peeled.k
        2
        >>> peeled.coef["x"].round(1).tolist()
        [1.6, 1.6]
    """
    engine = Engine.build(require_dataset(data), order)
    engine.require_envelopes("Peeling")
    start = checks.one_of("start", start, ("auto", "peaks", "lms"))
    if min_rows is None:
        min_rows = min(max(engine.p + FEWEST_SPARE, min(data.n // 20, 20)), data.n * 3 // 4)
    elif checks.whole("min_rows", min_rows, engine.p + 2) > data.n:
        raise InputError(f"min_rows={min_rows} is more than the {data.n:,} usable rows. Lower it.")
    count, seed = checks.whole("starts", starts, 1, MOST_STARTS), checks.whole("seed", seed)
    peeler = Peeler(data, engine, start, count, max(int(min_rows), data.p + 2), seed)
    peeler.run()
    labels, coef = number_groups(data, peeler.rounds)
    labels[peeler.outliers(labels == UNASSIGNED)] = TRIMMED
    kind = PriceGrouping if data.model == "prices" and len(coef) else Grouping
    grouping = kind(data, labels, coef, {"method": "labels", "k": len(coef)})
    return Peeled(grouping, peeler.start.replace("auto", "peaks"), peeler.rounds, seed)


def number_groups(data: Dataset, rounds: Sequence[Ints]) -> tuple[Ints, Floats]:
    """Labels and estimates, in the order of the lines at the centre of x, or of the first means."""
    labels = np.full(data.n, UNASSIGNED, np.int64)
    members = (np.bincount(rows, minlength=data.n).astype(float) for rows in rounds)
    estimates = np.array([least_squares(data, rows) for rows in members]).reshape(-1, data.p)
    ranking = (
        np.argsort(estimates[:, 0]) if data.y is None else data.internal.design.ranking(estimates)
    )
    for label, place in enumerate(ranking, 1):
        labels[rounds[place]] = label
    return labels, estimates[ranking]


@dataclass(frozen=True, eq=False, repr=False)
class Peeled(Classification):
    """The result of `peel`: groups, each with its least-squares line or, without y, its mean.

    It has all that a `Classification` has. In `labels`, 0 marks a row that is left over. The
    `outliers` fit neither a group nor the other left-over rows.

    Attributes:
        start: How the rounds started: from the "peaks" of random starts, or by "lms", which is
            least median of squares.

    Examples:
        >>> table = fs.datasets.simulate_clusters(200, k=2, separation=10)
        >>> peeled = fs.peel(fs.Dataset(table, x=["x1", "x2", "x3", "x4"]))
        >>> peeled.groups["rows"].tolist()
        [100, 100]
    """

    start: str
    _rounds: list[Ints]
    _seed: int

    @property
    def groups(self) -> pd.DataFrame:
        """The table of `Classification.groups`, with the `round` that found each group.

        For multivariate data, `mean_<column>` repeats each group's `coef`.
        """
        table = super().groups
        table.insert(1, "round", np.argsort([self.internal.labels[r[0]] for r in self._rounds]) + 1)
        return table.join(self.coef.add_prefix("mean_")) if self.data.y is None else table

    @property
    def rounds(self) -> tuple[pd.Index, ...]:
        """The rows of each group, in the order in which they were removed."""
        return tuple(self.data.internal.names(rows) for rows in self._rounds)

    def search(self, group: int) -> Search:
        """Run a forward search of one group alone, to see how stable its `coef` and `r2` are.

        Args:
            group: The number of the group, from 1 to k.

        Returns:
            A `Search` in which all other rows are set aside.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, overlap=0.0001)
            >>> search = fs.peel(fs.Dataset(table, y="y", x="x")).search(1)
            >>> search.data.n
            100
        """
        members = self.internal.labels == checks.whole("group", group, 1, self.k)
        alone = only(self.data, members, "it is not in this group")
        return forward_search(alone, seed=self._seed)

    def agreement(self) -> NoReturn:
        """Refuse to compare, since the forward search cannot check its own groups.

        Use `confirm` on these groups, or the `agreement` of an answer or a fit.

        Raises:
            InputError: Always.

        Examples:
            >>> peeled = fs.peel(fs.Dataset(fs.datasets.simulate_lines(100, k=1), y="y", x="x"))
            >>> try:
            ...     peeled.agreement()
            ... except fs.InputError as error:
            ...     print(str(error).split(".")[0])
            These groups are the forward search's own, so it cannot check them
        """
        raise InputError(
            "These groups are the forward search's own, so it cannot check them. "
            "Use fs.analyze(data).agreement(), or fs.confirm(data, peeled)."
        )

    def _headline(self) -> str:
        left = counted(np.sum(self.internal.labels == UNASSIGNED), "row")
        outliers = counted(len(self.outliers), "outlier")
        return f"Peeling found {counted(self.k, 'group')}, with {left} left over and {outliers}."

    def _overview(self) -> pd.DataFrame:
        estimates = self.coef.add_prefix("mean_" if self.data.y is None else "coef_")
        return self.groups[["rows", "round"]].join(estimates)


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
        many = ManySearches.follow(engine, draw(generator, engine.n, engine.p, self.starts), None)
        for peak in many.peaks:
            if peak.m >= self.min_rows:
                path = many.path(peak.start)
                size = outlier_test(path, max(self.min_rows, peak.m // 2)).homogeneous
                return path.subset(min(peak.m, size))
        return None

    def _homogeneous(self, engine: Engine) -> Mask:
        start = robust_start(engine, self.seed)
        path = Path.follow(engine, start, schedule(engine.p, engine.n, None))
        first = self.min_rows if engine.multivariate else watched_from(engine.null, engine.n)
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
        return (self.engine.null.parameters + 2 - self.engine.multivariate) / 2 * np.log(size)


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
