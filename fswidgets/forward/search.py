"""One forward search (Riani et al. 2008, §1 and §3.1)."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.forward.engine import Engine, Path, schedule
from fswidgets.forward.lms_start import robust_start
from fswidgets.forward.order_statistics import envelopes_for
from fswidgets.forward.outlier_test import Verdict, outlier_test
from fswidgets.kernels.search.advance import EVIDENCE, EXPLAINED, REACH, SPREAD, VALUE
from fswidgets.kernels.search.subset import position_bits
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.model.design import Design

_MOST_CELLS = 50_000_000


def forward_search(
    data: Dataset,
    *,
    start: Iterable[Hashable] | None = None,
    order: str = "residual",
    step: int | None = None,
    seed: int = 0,
) -> "Search":
    r"""Fit a small subset of the rows and let it grow, the closest rows first.

    Outliers join last. At each size m of the subset S(m), the search records how far away the
    nearest row outside it is. These values are its trajectory. With a response, that is the minimum
    deletion residual (Riani et al. 2008, eq. 8):

    $$
    r_{\min}(m) = \min_{i \notin S(m)}
    \frac{|e_i(m)|}{s(m) \sqrt{1 + x_i^T \{X(m)^T X(m)\}^{-1} x_i}}
    $$

    Here e is a row's residual from the subset's line, s the subset's residual standard deviation,
    and X(m) its explanatory columns. Without a response it is the smallest Mahalanobis distance d
    from the subset (eq. 3):

    $$
    d_{\min}(m) = \min_{i \notin S(m)} d_i(m)
    $$

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        start: Index labels of the first subset: at least p rows, or p + 1 without y. By default
            least median of squares chooses them.
        order: Rows join by smallest "residual", or by closest "price", which is y over the first x
            (Torti, Riani and Morelli 2021, eq. 13). Envelopes do not hold for the order of price,
            so there is no outlier test then.
        step: How many rows join at a time. By default one, and more above 5,000 rows. The outlier
            test finds the exact row either way.
        seed: Seeds extra draws for the robust start. They change it only if they find a clearly
            tighter half of the rows than the fixed draws do.

    Returns:
        A `Search`, with the `trajectory`, the estimates at each step, and the `outliers`.

    Examples:
        The search finds the five outliers that were put in the table.

        >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> search = fs.forward_search(data)
        >>> table.loc[search.outliers, "group"].tolist()
        [-1, -1, -1, -1, -1]
    """
    engine = Engine.build(require_dataset(data), order)
    seed = checks.whole("seed", seed)
    rows = robust_start(engine, seed) if start is None else _given_start(data, engine, start)
    path = Path.follow(engine, rows, schedule(len(rows), data.n, step))
    return Search(data, order, SearchCourse(path, data.internal.design))


def _given_start(data: Dataset, engine: Engine, start: Any) -> Ints:
    rows = data.internal.positions(start, "start")
    if not engine.p <= len(rows) < data.n:
        raise InputError(
            f"start names {counted(len(rows), 'row')}. Give from {engine.p} to {data.n - 1:,} "
            "different rows, or leave it out for a robust start."
        )
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class SearchCourse:
    """What can be read off a search afterwards, from the fit that it kept for each step.

    Rows are positions. Any m from the start's size to n will do, also between steps.
    """

    path: Path
    design: Design

    @property
    def first(self) -> int:
        return len(self.path.start)

    @property
    def has_fit(self) -> Mask:
        """The steps of the path that leave a residual."""
        return self.path.steps > self.path.engine.null.p

    @property
    def m(self) -> Ints:
        """The steps of the trajectory."""
        return self.path.steps[self.has_fit][:-1]

    @cached_property
    def values(self) -> Floats:
        """The trajectory."""
        engine, records = self.path.engine, self.path.records[:, self.has_fit][:, :-1]
        if not engine.testable:
            return records[VALUE]
        return envelopes_for(engine.null, engine.n, self.m).shown(records[VALUE], records[EVIDENCE])

    @property
    def testable(self) -> bool:
        """Whether the envelopes, and so the outlier test, mean anything."""
        return self.path.engine.testable

    @cached_property
    def verdict(self) -> Verdict:
        self.path.engine.require_envelopes("The outlier test")
        return outlier_test(self.path)

    def subset(self, m: int) -> Ints:
        return np.flatnonzero(self.path.subset(m))

    def coef_at(self, m: int) -> Floats:
        """The line (p,), or the mean, in the user's units. A singular subset has one too."""
        return coefficients(self.design, self.path.at([m])[1])[0]

    def residuals(self, positions: Ints, steps: Ints) -> Floats:
        """(positions, steps). All steps share one scale, so that they can be compared."""
        records, fits = self.path.at(steps)
        z, spreads = self.path.engine.z[:, positions], self.path.records[SPREAD]
        scale = np.r_[1.0, spreads[spreads > 0]][-1]
        if not self.path.engine.multivariate:
            return (z[-1] - fits[:, 0] @ z[:-1]).T / np.sqrt(scale)
        distances = np.empty((z.shape[1], len(fits)))
        for t, root in enumerate(fits):
            distances[:, t] = np.linalg.norm(root[1:] @ z[:-1], axis=0)
        return distances * np.sqrt((np.asarray(steps) - 1) * records[SPREAD] / scale)

    def membership(self, positions: Ints, steps: Ints) -> Mask:
        """(positions, steps): whether each row is in each subset. Only these rows are measured."""
        positions, steps = np.asarray(positions, np.int64), np.asarray(steps, np.int64)
        some, bits = self.path.engine.only(positions), position_bits(self.path.engine.n)
        edges = self.path.at(steps)[0][REACH].view(np.int64)
        inside = np.empty((len(positions), len(steps)), bool)
        for t, (fit, edge) in enumerate(zip(self.path.chooser(steps), edges, strict=True)):
            inside[:, t] = (some.keys(fit) & ~bits | positions) <= edge
        inside[:, steps == len(self.path.start)] = np.isin(positions, self.path.start)[:, None]
        return inside

    @cached_property
    def joined(self) -> Ints:
        """For each row, the step after the last at which it is outside the subset."""
        joined = np.where(
            self.path.subset(self.path.steps[0]), self.path.steps[0], self.path.steps[1]
        )
        edges = self.path.records[REACH].view(np.int64)
        with progress("Order of entry", len(self.path.steps) - 2) as advance:
            for t in range(1, len(self.path.steps) - 1):
                np.putmask(
                    joined,
                    self.path.engine.keys(self.path.fits[t - 1]) > edges[t],
                    self.path.steps[t + 1],
                )
                advance(1)
        return joined


@dataclass(frozen=True, eq=False, repr=False)
class Search(Result):
    """The result of `forward_search`. What it records is indexed by m, the size of the subset.

    Attributes:
        data: The Dataset that was searched.
        order: How rows joined the subset: by "residual" or by "price".

    Examples:
        The trajectory jumps at m = 95, when only the five outliers are left outside.

        >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> search = fs.forward_search(data)
        >>> search.signal
        95
        >>> search.trajectory.loc[93:95].round(1).to_dict()
        {93: 3.1, 94: 3.0, 95: 8.9}
    """

    data: Dataset
    order: str
    internal: SearchCourse

    @property
    def start(self) -> pd.Index:
        """The index labels of the rows in the first subset."""
        return self.data.internal.names(self.internal.path.start)

    @property
    def trajectory(self) -> pd.Series:
        """At each step, how far the nearest row outside the subset is from the subset's fit.

        This is the minimum deletion residual (Riani et al. 2008, eq. 8) or, without y, the minimum
        Mahalanobis distance (eq. 3). It is NaN where it is undefined: for a singular subset, an
        exact fit, or a value that only ties lift out of the envelopes.
        """
        name = "distance" if self.data.y is None else "residual"
        return pd.Series(
            self.internal.values, pd.Index(self.internal.m, name="m"), name=name, copy=True
        )

    def subset(self, m: int) -> pd.Index:
        """List the rows that are in the subset at one step.

        Args:
            m: The size of the subset, from that of `start` up to the number of usable rows.

        Returns:
            The index labels of those m rows.

        Examples:
            >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> inside = fs.forward_search(data).subset(95)
            >>> table.loc[inside, "group"].value_counts().to_dict()
            {1: 95}
        """
        return self.data.internal.names(
            self.internal.subset(checks.whole("m", m, self.internal.first, self.data.n))
        )

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the rows that the outlier test leaves out of the homogeneous subset.

        A search in the order of price may have no test, and then this raises an InputError.
        """
        return self.data.internal.names(
            ~self.internal.path.subset(self.internal.verdict.homogeneous)
        )

    @property
    def signal(self) -> int | None:
        """The step at which the outlier test gave its signal, or None if it found no outliers."""
        return self.internal.verdict.signal

    @property
    def coef(self) -> pd.DataFrame:
        """The subset's line at each step; for multivariate data, its mean. NaN if singular."""
        coef = coefficients(self.data.internal.design, self.internal.path.fits)
        coef[np.isnan(self.internal.path.records[SPREAD])] = np.nan
        return pd.DataFrame(coef[self.internal.has_fit], self._index, self.data.internal.terms)

    @property
    def s2(self) -> pd.Series:
        """The subset's residual variance at each step: its sum of squared residuals over m − p.

        For multivariate data it is the p-th root of the determinant of the covariance matrix.
        """
        design = self.data.internal.design
        scales = design.column_scale if self.data.y is None else design.y_scale
        s2 = self.internal.path.records[SPREAD] * np.exp(2 * np.mean(np.log(scales)))
        return pd.Series(s2[self.internal.has_fit], self._index, name="s2")

    @property
    def r2(self) -> pd.Series:
        """R² of the subset at each step. Without an intercept it is measured from zero.

        For prices it is the share of the squared prices that one price explains, exp(−s²).
        """
        if require_dataset(self.data, needs_y="R²").model == "prices":
            return pd.Series(np.exp(-self.s2), name="r2")
        records = self.internal.path.records[:, self.internal.has_fit]
        rss = records[SPREAD] * (self._index.to_numpy() - self.data.p)
        total = rss + records[EXPLAINED]
        varies = total > self._index.to_numpy() * self.internal.path.engine.noise**2
        return pd.Series(1 - rss / np.where(varies, total, np.nan), self._index, name="r2")

    @property
    def joined(self) -> pd.Series:
        """For each row, the step from which it stays in the subset."""
        return self.data.internal.per_row(self.internal.joined, "joined")

    def residuals(
        self, rows: Iterable[Hashable] | None = None, *, steps: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """Follow each row's residual from the subset's line along the search.

        Every residual is divided by the residual standard deviation of the fit to all rows, so that
        steps can be compared. For multivariate data it is the Mahalanobis distance, scaled to the
        covariance of all rows.

        Args:
            rows: The index labels of the rows to follow. By default all rows.
            steps: The subset sizes m. By default all steps.

        Returns:
            A table with those rows, and a column for each step.

        Raises:
            InputError: If the table would have more than 50 million cells.

        Examples:
            >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> fs.forward_search(data).residuals([0, 1], steps=[95, 100]).round(1)
            m  95   100
            0  0.4  0.4
            1  0.0 -0.2
        """
        data = self.data
        positions = np.arange(data.n) if rows is None else data.internal.positions(rows)
        sizes = self._index
        if steps is not None:
            given = steps if isinstance(steps, Iterable) else [steps]
            checked = [checks.whole("Each of steps", m, self.internal.first, data.n) for m in given]
            sizes = pd.Index(checked, name="m", dtype=np.int64)
        if len(positions) * len(sizes) > _MOST_CELLS:
            raise InputError(
                f"{len(positions):,} rows at {len(sizes):,} steps are too many residuals to hold. "
                "Choose some with rows= or steps=."
            )
        values = self.internal.residuals(positions, sizes.to_numpy())
        if rows is None:
            return data.internal.per_row_frame(values, sizes)
        return pd.DataFrame(values, data.internal.names(positions), sizes)

    def plot(
        self,
        kind: str | Sequence[str] = "trajectory",
        *,
        ax: Any = None,
        n: int | None = None,
        term: Hashable | None = None,
    ) -> Any:
        """Draw a forward plot (Riani et al. 2008, figures 5, 7 and 8).

        Args:
            kind: "trajectory" comes with its envelopes and any signal. "coef", "s2" and "r2" are
                the estimates along the search, "residuals" has a curve for each row, and "entry"
                shows when each row is in the subset. A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            n: The trajectory stops here, in the envelopes for a sample of this size.
            term: The column of `coef` to draw. By default the first slope.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.forward_search(data).plot()
            >>> ax.get_ylabel()
            'minimum deletion residual'
        """
        from fswidgets.report.plotting import plot_search

        return plot_search(self, kind, ax, n, term)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self.internal.path.steps[self.internal.has_fit], name="m")

    def _headline(self) -> str:
        opening = f"Forward search of {counted(self.data.n, 'row')}"
        if not self.internal.testable:
            return f"{opening} in the order of price: envelopes and the outlier test do not apply."
        if self.signal is None:
            return f"{opening}: no outliers."
        outliers = counted(self.data.n - self.internal.verdict.homogeneous, "outlier")
        return f"{opening}: {outliers}, after a signal at m = {self.signal:,}."

    def _overview(self) -> pd.DataFrame:
        return pd.concat([self.trajectory, self.coef, self.s2], axis=1).iloc[:-1].tail(6)


def coefficients(design: Design, fits: Floats) -> Floats:
    """Lines, or the means of multivariate subsets, (fits, p) in the user's units."""
    if fits.shape[1] == 1:
        return design.coef(fits[:, 0])
    point = np.ones(fits.shape[:2])
    for j in range(1, fits.shape[1]):  # whitening takes the mean to zero
        point[:, j] = -np.sum(fits[:, j, :j] * point[:, :j], axis=1) / fits[:, j, j]
    return point[:, 1:] * design.column_scale + design.x_centre
