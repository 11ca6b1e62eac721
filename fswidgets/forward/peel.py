"""Groups one at a time (Riani et al. 2008, §3.2; Torti, Riani and Morelli 2021, §3.3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, UNASSIGNED, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.forward.bands import FEWEST_SPARE
from fswidgets.forward.engine import Engine
from fswidgets.forward.forward import Search, forward_search
from fswidgets.forward.peeler import Peeler
from fswidgets.forward.starts import MOST_STARTS
from fswidgets.model.dataset import Dataset, only, require_dataset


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
    peeler = Peeler(data, engine, start, count, max(int(min_rows), data.p + 2), seed)
    peeler.run()
    labels = _number(data, peeler.rounds)
    labels[peeler.outliers(labels == UNASSIGNED)] = TRIMMED
    return Peeled(data, peeler.start.replace("auto", "peaks"), labels, peeler.rounds, seed)


def _estimate(data: Dataset, rows: Ints) -> np.ndarray:
    """The line, or the mean, of some rows in the user's units."""
    design = data.internal.design
    if data.y is None:
        return design.x[rows].mean(axis=0)
    beta = np.linalg.lstsq(design.columns[:, rows].T, design.response[rows])[0]
    return design.coef(np.asarray(beta, float))


def _number(data: Dataset, rounds: list[Ints]) -> Ints:
    """Labels in the order of the lines' values at the centre of x, or of the first means."""
    labels = np.full(data.n, UNASSIGNED, np.int64)
    estimates = np.array([_estimate(data, rows) for rows in rounds]).reshape(-1, data.p)
    ranking = (
        np.argsort(estimates[:, 0]) if data.y is None else data.internal.design.ranking(estimates)
    )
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
        return self.data.internal.per_row(self._labels, "group")

    @property
    def outliers(self) -> pd.Index:
        """The left-over rows that fit no group, nor the other left-over rows."""
        return self.data.internal.names(self._labels == TRIMMED)

    @property
    def coef(self) -> pd.DataFrame:
        """Each group's least-squares line; for multivariate data, its mean."""
        estimates = [_estimate(self.data, rows) for rows in self._members]
        return self.data.internal.coef_frame(np.array(estimates).reshape(-1, self.data.p))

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
        return tuple(self.data.internal.names(rows) for rows in self._rounds)

    def search(self, group: int) -> Search:
        """A forward search of one group alone, to see how stable its `coef` and `r2` are."""
        members = self._labels == checks.whole("group", group, 1, self.k)
        alone = only(self.data, members, "it is not in this group")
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
