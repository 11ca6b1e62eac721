"""The confirmatory search: all groups grow at once (Riani et al. 2008, §5).

Our own are the measure of firmness, and the Population against which a row is judged.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.base.work import checkpoint, progress
from fswidgets.forward.engine import Engine
from fswidgets.forward.lms_start import tightest_half
from fswidgets.forward.order_statistics import FEWEST_SPARE
from fswidgets.kernels.search.subset import FRESH, UNIT
from fswidgets.model.dataset import Dataset, require_dataset

_LEVEL = 0.01  # that any row of a population is taken for an outlier
_RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays are over all rows, in kernel units. No spread is finer than the data's rounding."""

    size: int
    freedom: int
    offsets: Floats  # (1 or v, n): residuals, or differences from the mean
    whitening: Floats  # takes offsets to unit variance; (1, n) in regression, else (v, v)
    leverage: Floats
    squares: Floats  # of the standardised residuals or Mahalanobis distances
    log_density: Floats

    @classmethod
    def fit(cls, engine: Engine, rows: Ints | Mask, consistency: float = 1.0) -> "Population":
        """`consistency` is the share of the variance that these rows have, if they are a core."""
        checkpoint()
        build = cls._scatter if engine.multivariate else cls._line
        return build(engine, rows, consistency)

    @classmethod
    def _line(cls, engine: Engine, rows: Ints | Mask, consistency: float) -> "Population":
        x, y = engine.z[:-1], engine.z[-1]
        own = x[:, rows]
        size, scale = own.shape[1], np.abs(own).max(axis=1, keepdims=True) + _RIDGE
        left, lengths, right = np.linalg.svd(own / scale, full_matrices=False)
        kept = lengths > _RIDGE * lengths[0]
        whitened = (left[:, kept] / scale / lengths[kept]).T @ x
        residuals = y - (right[kept] @ y[rows]) @ whitened
        s2 = np.sum(residuals[rows] ** 2) / (size - engine.p) / consistency
        finest = engine.traits[UNIT] ** 2 / 12 + (engine.noise * (1 + np.abs(y))) ** 2
        whitening = np.maximum(s2, finest) ** -0.5
        squares = (residuals * whitening) ** 2
        leverage, density = np.sum(whitened**2, axis=0), np.log(whitening) - squares / 2
        return cls(
            size, size - engine.p, residuals[None], whitening[None], leverage, squares, density
        )

    @classmethod
    def _scatter(cls, engine: Engine, rows: Ints | Mask, consistency: float) -> "Population":
        points = engine.z[1:-1]
        offsets = points - points[:, rows].mean(axis=1, keepdims=True)
        own = offsets[:, rows]
        v, size = own.shape
        covariance = own @ own.T / (size - 1) / consistency
        finest = engine.grain[1:] ** 2 / 12 + _RIDGE * np.diag(covariance) + _RIDGE**2
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + np.diag(finest)))
        squares = np.sum((whitening @ offsets) ** 2, axis=0)
        density = np.sum(np.log(np.diag(whitening))) - squares / 2
        leverage = np.full(engine.n, 1 / size)
        return cls(size, size - v, offsets, whitening, leverage, squares, density)

    def admits(self, members: int) -> Mask:
        """The rows that would be no outliers among so many members (Bonferroni's t or F test)."""
        v = len(self.offsets)
        share = special.betaincinv(self.freedom / 2, v / 2, _LEVEL / members)
        return self.squares <= (1 + self.leverage) * (self.freedom + v - 1) * (1 / share - 1)

    def gap(self, other: "Population", rows: Ints) -> float:
        """How far the other's line or mean is from this one at these rows, in this one's units."""
        apart = (self.offsets - other.offsets)[:, rows]
        scaled = apart * self.whitening[:, rows] if self._by_row else self.whitening @ apart
        return float(np.sqrt(np.mean(np.sum(scaled**2, axis=0))))

    def gain_over_background(self, rows: Ints) -> float:
        """The log-likelihood ratio of these rows against a uniform scatter over the data."""
        bulk = np.quantile(self.offsets, [0.01, 0.99], axis=1).T
        widths = np.ptp(np.hstack([bulk, self.offsets[:, rows]]), axis=1) + _RIDGE**2
        return float(np.sum(self.log_density[rows] + np.sum(np.log(widths / np.sqrt(2 * np.pi)))))

    @property
    def _by_row(self) -> bool:
        return self.whitening.shape[1] == self.offsets.shape[1]


_STEPS = 21
_FIRM = 0.9


def confirm(data: Dataset, labels: Any) -> "Confirmation":
    """Grow all the groups of a classification at once, and see which rows stay with theirs.

    Each group starts from its tightest half. At each step every row goes to its most likely group,
    and a larger share of each group, the closest rows first, is fitted again. Left-over rows are
    judged at each step but never fitted. Riani et al. (2008, §5) suggest such a search. The measure
    of how firmly a row stays is our own.

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        labels: A result with `labels`, a Series on the table's index, or one label a row.
            Groups are numbered from 1. Rows with 0, less or nothing are left over.

    Returns:
        A `Confirmation`, with the rows that are doubtful and those that could join a group.

    Raises:
        InputError: If the labels do not match the rows, or a group is too small to be fitted.

    Examples:
        A row that is put in the wrong group is the least firm of all.

        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> labels = table["group"].copy()
        >>> labels.loc[7] = 3 - labels.loc[7]  # swaps 1 and 2
        >>> fs.confirm(data, labels).doubtful.index[:1].tolist()
        [7]
    """
    engine = Engine.build(require_dataset(data))
    given = _read_labels(data, labels)
    names = _group_names(given, engine)
    members = given == names[:, None]
    sizes, support = members.sum(axis=1), np.zeros(members.shape)
    with progress("Confirming", _STEPS) as advance:
        populations = [_core(engine, _distinct(engine, rows)) for rows in members]
        for share in np.linspace(0.5, 1, _STEPS):
            nearest = np.argmax(_scores(populations, sizes), axis=0)
            populations = [
                _grow(engine, population, (nearest == j) & (given > 0), share)
                for j, population in enumerate(populations)
            ]
            scores = _scores(populations, sizes)
            odds = np.exp(scores - scores.max(axis=0))
            admitted = np.array([p.admits(m + 1) for p, m in zip(populations, sizes, strict=True)])
            support += admitted * odds / odds.sum(axis=0)
            advance(1)
    nearest, everyone = np.argmax(scores, axis=0), np.arange(data.n)
    own = np.where(given > 0, np.searchsorted(names, given), nearest)
    distance = np.sqrt(np.array([p.squares for p in populations])[nearest, everyone])
    firmness, joins = support[own, everyone] / _STEPS, admitted[nearest, everyone] & (given <= 0)
    return Confirmation(data, given, names[nearest], distance, firmness, joins)


def _scores(populations: list[Population], sizes: Ints) -> Floats:
    densities = np.array([population.log_density for population in populations])
    return np.maximum(densities, -1e300) + np.log(sizes)[:, None]


def _distinct(engine: Engine, rows: Mask) -> Ints:
    """These rows without their repeats, which would pass for a tight core, if enough are left."""
    fresh = np.flatnonzero(rows & (engine.traits[FRESH] > 0))
    return fresh if len(fresh) >= engine.p + FEWEST_SPARE else np.flatnonzero(rows)


def _core(engine: Engine, rows: Ints) -> Population:
    if len(rows) < 2 * (engine.p + FEWEST_SPARE):
        return Population.fit(engine, rows)
    half = rows[tightest_half(engine.only(rows), 0)]
    return Population.fit(engine, half, float(engine.null.consistency(len(half), len(rows))))


def _grow(engine: Engine, population: Population, candidates: Mask, share: float) -> Population:
    """The population of the closest `share` of the candidates that are no outliers of it."""
    rows = _distinct(engine, candidates & population.admits(int(candidates.sum()) + 1))
    m = min(max(round(share * len(rows)), engine.p + FEWEST_SPARE), len(rows))
    if m < engine.p + 2:
        return population
    closest = rows[np.argpartition(population.squares[rows], m - 1)[:m]]
    return Population.fit(engine, closest, float(engine.null.consistency(m, len(rows))))


def _read_labels(data: Dataset, labels: Any) -> Ints:
    """One whole number for each usable row."""
    index = data.internal.table.index
    labels = labels.labels if isinstance(labels, Result) and hasattr(labels, "labels") else labels
    if isinstance(labels, pd.Series) and not labels.index.equals(index):
        if not (labels.index.is_unique and index.is_unique):
            raise InputError("labels must have the table's own index, since a row name repeats.")
        data.internal.named(labels.index, "labels")
        labels = labels.reindex(index)
    if np.ndim(labels) != 1 or len(labels) not in (len(index), data.n):
        raise InputError(f"labels must hold one label for each of the table's {len(index):,} rows.")
    cells = pd.Series(np.asarray(labels, dtype=object))
    cells = cells[data.internal.usable] if len(cells) == len(index) else cells
    numbers = pd.to_numeric(cells.where(cells.notna(), 0), errors="coerce").astype(float)
    if len(wrong := cells[~((numbers == numbers.round()) & (numbers.abs() < 2**53))]):
        raise InputError(
            f"labels must be whole numbers, not {wrong.iloc[0]!r}. Number the groups from 1."
        )
    return numbers.to_numpy(np.int64)


def _group_names(given: Ints, engine: Engine) -> Ints:
    names, sizes = np.unique(given[given > 0], return_counts=True)
    if not len(names):
        raise InputError("labels has no group to confirm. Number the groups from 1.")
    if sizes.min() <= engine.p:
        raise InputError(
            f"Group {names[sizes.argmin()]} has {counted(sizes.min(), 'row')}, and a group needs "
            f"at least {engine.p + 1}. Label its rows 0, as left over."
        )
    return names


@dataclass(frozen=True, eq=False, repr=False)
class Confirmation(Result):
    """The result of `confirm`: how firmly each row belongs to the group that it was given.

    Attributes:
        data: The Dataset that was searched.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fs.confirm(data, table["group"]).groups[["rows", "doubtful", "candidates"]]
               rows  doubtful  candidates
        group
        1        95         1           0
        2        95         0           0
    """

    data: Dataset
    _given: Ints
    _nearest: Ints
    _distance: Floats
    _firmness: Floats
    _joins: Mask

    @property
    def firmness(self) -> pd.Series:
        """Each row's probability of being in its own group, averaged over the search.

        It runs from 0 to 1. A step at which the row is an outlier of that group counts as 0. A
        left-over row is judged for its nearest group.
        """
        return self.data.internal.per_row(self._firmness, "firmness")

    @property
    def rows(self) -> pd.DataFrame:
        """The verdict on each row of the table.

        `group` is the label that was given, and `firmness` says how well it held. `nearest` is the
        most likely group at the end of the search. `distance` is how far the row is from that
        group, as a standardised residual or, without y, a Mahalanobis distance.
        """
        frame = self.data.internal
        arrays = {name: frame.per_row(values).array for name, values in self._columns.items()}
        return pd.DataFrame(arrays, index=frame.table.index)

    @property
    def doubtful(self) -> pd.DataFrame:
        """The `rows` that have a group and a firmness below 0.9, the least firm first."""
        return self._some(self._doubtful).sort_values("firmness", kind="stable")

    @property
    def candidates(self) -> pd.DataFrame:
        """The left-over `rows` that could join their nearest group, the firmest first."""
        return self._some(self._joins).sort_values("firmness", ascending=False, kind="stable")

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's size and mean firmness, and its numbers of doubtful rows and candidates."""
        names, own = np.unique(self._given[self._given > 0]), self._given
        columns = {
            "rows": [np.sum(own == j) for j in names],
            "firmness": [self._firmness[own == j].mean() for j in names],
            "doubtful": [np.sum(self._doubtful & (own == j)) for j in names],
            "candidates": [np.sum(self._joins & (self._nearest == j)) for j in names],
        }
        return pd.DataFrame(columns, pd.Index(names, name="group"))

    def plot(self, *, ax: Any = None) -> Any:
        """Draw each row's firmness against its distance from the nearest group.

        Args:
            ax: matplotlib's Axes to draw on. By default pyplot makes a new figure.

        Returns:
            The Axes that it drew on.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.confirm(data, table["group"]).plot()
            >>> ax.get_ylabel()
            'firmness'
        """
        from fswidgets.report.plotting import plot_confirmation

        return plot_confirmation(self, ax)

    @property
    def _doubtful(self) -> Mask:
        return (self._given > 0) & (self._firmness < _FIRM)

    @property
    def _columns(self) -> dict[str, np.ndarray]:
        own = {"group": self._given, "firmness": self._firmness}
        return own | {"nearest": self._nearest, "distance": self._distance}

    def _some(self, rows: Mask) -> pd.DataFrame:
        columns = {name: values[rows] for name, values in self._columns.items()}
        return pd.DataFrame(columns, self.data.internal.names(rows))

    def _headline(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """Say how many rows are firm in their group, and how many could join one.

        Returns:
            One sentence, or two if some rows are left over.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> print(fs.confirm(data, table["group"]).summary())
            Firm in their group: 189 of 190 rows. Could join a group: 0 of 10 left over.
        """
        grouped, left = int(np.sum(self._given > 0)), int(np.sum(self._given <= 0))
        firm = f"Firm in their group: {grouped - np.sum(self._doubtful):,} of {grouped:,} rows."
        joining = f" Could join a group: {np.sum(self._joins):,} of {left:,} left over."
        return firm + joining * bool(left)

    def _overview(self) -> pd.DataFrame:
        return self.groups
