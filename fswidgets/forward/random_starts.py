"""Searches from many random starts (Riani et al. 2008, §2.2; Torti et al. 2021, §3.3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.forward.engine import Engine
from fswidgets.forward.lms_start import draw
from fswidgets.forward.peaks import ManySearches
from fswidgets.forward.search import Search, SearchCourse
from fswidgets.model.dataset import Dataset, require_dataset

MOST_STARTS = 20_000


def random_starts(
    data: Dataset,
    starts: int = 200,
    *,
    order: str = "residual",
    step: int | None = None,
    seed: int = 0,
) -> "Starts":
    """Run forward searches from many random subsets of the smallest size, to reveal groups.

    A search that starts inside a group takes in that group's rows first. When only rows of other
    groups are left, its trajectory rises to a peak, at about the size of the group (Riani et al.
    2008, §2.2; Torti, Riani and Morelli 2021, §3.3). `forward_search` defines the trajectory.

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        starts: The number of searches. Small groups and many x columns need more. Above 20,000
            rows all are tried on a sample, and only the most different are run on all rows: 16 of
            200. Each of the others repeats the one that it resembles most.
        order: Rows join by smallest "residual", or by closest "price" (y over the first x).
            Envelopes do not hold for the order of price, so no peak is marked then.
        step: How many rows join at a time. By default one, and more above 2,000 rows. With a
            `step`, every start is run on all rows.
        seed: Seeds the starts.

    Returns:
        A `Starts`, with the `trajectories` and their `peaks`.

    Examples:
        Each of the two groups has 95 rows, and the first peak comes near that size.

        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> peaks = fs.random_starts(data, starts=50).peaks
        >>> 90 <= int(peaks["m"].min()) <= 100
        True
    """
    engine = Engine.build(require_dataset(data), order)
    count = checks.whole("starts", starts, 1, MOST_STARTS)
    generator = np.random.default_rng(checks.whole("seed", seed))
    rows = draw(generator, engine.n, engine.p, count)
    return Starts(data, order, ManySearches.follow(engine, rows, step, scout=step is None))


@dataclass(frozen=True, eq=False, repr=False)
class Starts(Result):
    """The result of `random_starts`: many forward searches of the same rows.

    `many[i]` is the i-th search as a `Search`, counting from 0, and `len(many)` is their number.

    Attributes:
        data: The Dataset that was searched.
        order: How rows joined the subset: by "residual" or by "price".

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> many = fs.random_starts(data, starts=20)
        >>> many.trajectories.shape
        (197, 20)
        >>> len(many[0].start)
        2
    """

    data: Dataset
    order: str
    internal: ManySearches

    @property
    def trajectories(self) -> pd.DataFrame:
        """The trajectories, with a row for each subset size m and a column for each start."""
        index, columns = pd.Index(self.internal.m, name="m"), pd.RangeIndex(len(self), name="start")
        return pd.DataFrame(self.internal.values.T, index, columns, copy=True)

    @property
    def peaks(self) -> pd.DataFrame:
        """The peaks outside the envelopes that luck does not explain, the earliest first.

        A peak comes at the subset size `m`, and `value` is its height. `searches` counts the
        searches that reach it, and `start` is the number of one of them, so `many[start].subset(m)`
        gives the peak's rows. A later peak may hold several groups.
        """
        rows = [
            (peak.m, peak.value, peak.start, peak.searches.sum()) for peak in self.internal.peaks
        ]
        types = {"m": np.int64, "value": float, "start": np.int64, "searches": np.int64}
        return pd.DataFrame(rows, columns=list(types)).astype(types).rename_axis("peak")

    def plot(self, *, ax: Any = None) -> Any:
        """Draw up to 50 different trajectories in their envelopes, and mark the peaks.

        Args:
            ax: matplotlib's Axes to draw on. By default pyplot makes a new figure.

        Returns:
            The Axes that it drew on.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.random_starts(data, starts=20).plot()
            >>> ax.get_ylabel()
            'minimum deletion residual'
        """
        from fswidgets.report.plotting import plot_starts

        return plot_starts(self, ax)

    def __len__(self) -> int:
        return len(self.internal.starts)

    def __iter__(self) -> Iterator[Search]:
        return (self[start] for start in range(len(self)))

    def __getitem__(self, start: int) -> Search:
        start = checks.whole("The start's number", start, -len(self), len(self) - 1)
        return Search(
            self.data,
            self.order,
            SearchCourse(self.internal.path(start), self.data.internal.design),
        )

    def _headline(self) -> str:
        opening = f"{counted(len(self), 'search', 'searches')} of {counted(self.data.n, 'row')}"
        if not self.internal.engine.testable:
            return f"{opening} in the order of price: envelopes do not apply, so no peak is marked."
        return f"{opening}: {counted(len(self.internal.peaks), 'peak')} outside the envelopes."

    def _overview(self) -> pd.DataFrame:
        return self.peaks
