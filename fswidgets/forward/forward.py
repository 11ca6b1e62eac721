"""One forward search (Riani et al. 2008, §1 and §3.1)."""

from collections.abc import Hashable, Iterable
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
from fswidgets.forward import monitoring
from fswidgets.forward.engine import Engine
from fswidgets.forward.guide import guide
from fswidgets.forward.outlier_test import Verdict, outlier_test
from fswidgets.forward.path import Path, schedule
from fswidgets.forward.robust import robust_start
from fswidgets.kernels.search.advance import EVIDENCE, EXPLAINED, SPREAD, VALUE
from fswidgets.model.dataset import Dataset, require_dataset

_MOST_CELLS = 50_000_000


def forward_search(
    data: Dataset,
    *,
    start: Iterable[Hashable] | None = None,
    order: str = "residual",
    step: int | None = None,
    seed: int = 0,
) -> "Search":
    """Fit a small subset of the rows and let it grow, the closest rows first.

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        start: Index labels of the first subset: at least p rows, or p + 1 without y. By default
            least median of squares chooses them.
        order: Rows join by smallest "residual", or by closest "price" (y over the first x).
            Envelopes do not hold for the order of price, so there is no outlier test then.
        step: How many rows join at a time. By default one, and more above 5,000 rows.
            The outlier test finds the exact row either way.
        seed: Seeds extra draws for the robust start. They change it only if they find a clearly
            tighter half of the rows than the fixed draws do.
    """
    engine = Engine.build(require_dataset(data), order)
    seed = checks.whole("seed", seed)
    rows = robust_start(engine, seed) if start is None else _given_start(data, engine, start)
    return Search(data, order, Path.follow(engine, rows, schedule(len(rows), data.n, step)))


def _given_start(data: Dataset, engine: Engine, start: Any) -> Ints:
    rows = data.internal.positions(start, "start")
    if not engine.p <= len(rows) < data.n:
        raise InputError(
            f"start names {counted(len(rows), 'row')}. Give from {engine.p} to {data.n - 1:,} "
            "different rows, or leave it out for a robust start."
        )
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class Search(Result):
    """One forward search. What is monitored is indexed by m, the size of the subset.

    Attributes:
        data: The Dataset.
        order: How rows joined: by "residual" or by "price".
    """

    data: Dataset
    order: str
    _path: Path

    @property
    def start(self) -> pd.Index:
        """The rows of the first subset."""
        return self.data.internal.names(self._path.start)

    @property
    def trajectory(self) -> pd.Series:
        """The minimum deletion residual, or Mahalanobis distance, of the rows outside the subset.

        It is NaN where it is undefined: for a singular subset, an exact fit, or a value that
        only ties lift out of the envelopes.
        """
        name = "distance" if self.data.y is None else "residual"
        return pd.Series(self._values, pd.Index(self._steps, name="m"), name=name, copy=True)

    def subset(self, m: int) -> pd.Index:
        """The m rows in the subset at step m."""
        return self.data.internal.names(
            self._subset(checks.whole("m", m, self._first, self.data.n))
        )

    @property
    def outliers(self) -> pd.Index:
        """The rows that the test leaves out of the homogeneous subset."""
        return self.data.internal.names(~self._path.subset(self._verdict.homogeneous))

    @property
    def signal(self) -> int | None:
        """The step at which the test signalled, or None if the rows are homogeneous."""
        return self._verdict.signal

    @property
    def coef(self) -> pd.DataFrame:
        """The subset's line at each step; for multivariate data, its mean. NaN if singular."""
        coef = monitoring.coefficients(self.data.internal.design, self._path.fits)
        coef[np.isnan(self._path.records[SPREAD])] = np.nan
        return pd.DataFrame(coef[self._fitted], self._index, self.data.internal.terms)

    @property
    def s2(self) -> pd.Series:
        """RSS/(m − p) at each step; for multivariate data, the p-th root of det(covariance)."""
        design = self.data.internal.design
        scales = design.column_scale if self.data.y is None else design.y_scale
        s2 = self._path.records[SPREAD] * np.exp(2 * np.mean(np.log(scales)))
        return pd.Series(s2[self._fitted], self._index, name="s2")

    @property
    def r2(self) -> pd.Series:
        """R² of the subset at each step. Without an intercept it is measured from zero.

        For prices it is the share of the squared prices that one price explains, exp(−s²).
        """
        if require_dataset(self.data, needs_y="R²").model == "prices":
            return pd.Series(np.exp(-self.s2), name="r2")
        records = self._path.records[:, self._fitted]
        rss = records[SPREAD] * (self._index.to_numpy() - self.data.p)
        total = rss + records[EXPLAINED]
        varies = total > self._index.to_numpy() * self._path.engine.noise**2
        return pd.Series(1 - rss / np.where(varies, total, np.nan), self._index, name="r2")

    @property
    def joined(self) -> pd.Series:
        """For each row, the step from which it stays in the subset."""
        return self.data.internal.per_row(self._joined, "joined")

    def residuals(
        self, rows: Iterable[Hashable] | None = None, *, steps: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """Each row's residual from the subset's line, over the s of all rows: a column a step.

        For multivariate data it is the Mahalanobis distance, scaled to the covariance of all rows.

        Args:
            rows: Index labels. By default all rows.
            steps: Values of m. By default all steps.
        """
        data = self.data
        positions = np.arange(data.n) if rows is None else data.internal.positions(rows)
        sizes = self._index
        if steps is not None:
            given = steps if isinstance(steps, Iterable) else [steps]
            checked = [checks.whole("Each of steps", m, self._first, data.n) for m in given]
            sizes = pd.Index(checked, name="m", dtype=np.int64)
        if len(positions) * len(sizes) > _MOST_CELLS:
            raise InputError(
                f"{len(positions):,} rows at {len(sizes):,} steps are too many residuals to hold. "
                "Choose some with rows= or steps=."
            )
        values = self._residuals(positions, sizes.to_numpy())
        if rows is None:
            return data.internal.per_row_frame(values, sizes)
        return pd.DataFrame(values, data.internal.names(positions), sizes)

    # The rest is for the package. Any m from the start's size to n will do, also between steps.

    @property
    def _steps(self) -> Ints:
        """The m of `trajectory`."""
        return self._path.steps[self._fitted][:-1]

    @cached_property
    def _values(self) -> Floats:
        """The values of `trajectory`."""
        engine, records = self._path.engine, self._path.records[:, self._fitted][:, :-1]
        if not engine.testable:
            return records[VALUE]
        return guide(engine.law, engine.n, self._steps).shown(records[VALUE], records[EVIDENCE])

    @property
    def _testable(self) -> bool:
        """Whether the envelopes, and so `outliers`, mean anything."""
        return self._path.engine.testable

    def _subset(self, m: int) -> Ints:
        return np.flatnonzero(self._path.subset(m))

    def _coef_at(self, m: int) -> Floats:
        """The line (p,), or the mean, in the user's units. A singular subset has one too."""
        return monitoring.coefficients(self.data.internal.design, self._path.at([m])[1])[0]

    def _residuals(self, positions: Ints, steps: Ints) -> Floats:
        """(positions, steps)."""
        return monitoring.scaled_residuals(self._path, positions, steps)

    def _membership(self, positions: Ints, steps: Ints) -> Mask:
        """(positions, steps)."""
        return monitoring.membership(self._path, positions, steps)

    @cached_property
    def _joined(self) -> Ints:
        return monitoring.joining_steps(self._path)

    @cached_property
    def _verdict(self) -> Verdict:
        self._path.engine.require_envelopes("The outlier test")
        return outlier_test(self._path)

    @property
    def _first(self) -> int:
        return len(self._path.start)

    @property
    def _fitted(self) -> Mask:
        return self._path.steps > self.data.p

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._path.steps[self._fitted], name="m")

    def _headline(self) -> str:
        opening = f"Forward search of {counted(self.data.n, 'row')}"
        if not self._testable:
            return f"{opening} in the order of price: envelopes and the outlier test do not apply."
        if self.signal is None:
            return f"{opening}: no outliers."
        outliers = counted(self.data.n - self._verdict.homogeneous, "outlier")
        return f"{opening}: {outliers}, after a signal at m = {self.signal:,}."

    def _overview(self) -> pd.DataFrame:
        return pd.concat([self.trajectory, self.coef, self.s2], axis=1).iloc[:-1].tail(6)
