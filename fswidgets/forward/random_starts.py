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
    """Run forward searches from random subsets of the smallest size. Groups show as peaks.

    Args:
        data: A Dataset, with y for regression or without for multivariate data.
        starts: The number of searches. Small groups and many x columns need more.
        order: Rows join by smallest "residual", or by closest "price" (y over the first x).
            Envelopes do not hold for the order of price, so no peak is marked then.
        step: How many rows join at a time. By default one, and more above 2,000 rows.
        seed: Seeds the starts.
    """
    engine = Engine.build(require_dataset(data), order)
    count = checks.whole("starts", starts, 1, MOST_STARTS)
    generator = np.random.default_rng(checks.whole("seed", seed))
    rows = draw(generator, engine.n, engine.p, count)
    return Starts(data, order, ManySearches.follow(engine, rows, step))


@dataclass(frozen=True, eq=False, repr=False)
class Starts(Result):
    """Searches from random starts. `many[i]` is the i-th as a Search, counting from 0.

    Attributes:
        data: The Dataset.
        order: How rows joined: by "residual" or by "price".
    """

    data: Dataset
    order: str
    internal: ManySearches

    @property
    def trajectories(self) -> pd.DataFrame:
        """The trajectory of each search: a row an m, a column a start."""
        index, columns = pd.Index(self.internal.m, name="m"), pd.RangeIndex(len(self), name="start")
        return pd.DataFrame(self.internal.values.T, index, columns, copy=True)

    @property
    def peaks(self) -> pd.DataFrame:
        """The peaks outside the envelopes that luck does not explain, the first one first.

        `many[start].subset(m)` holds the rows of a peak, `value` is its height, and `searches`
        counts the searches that reach it. A later peak may join several groups.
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
