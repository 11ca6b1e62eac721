"""Fits along the trimming level (Torti, Riani and Morelli 2021, section 3.2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.changes import changes, consistent, jumps, look_up
from fswidgets.tclust.family import fit_all
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import Options, Setting, checked_c, checked_k, several
from fswidgets.tclust.result import Fit

ALPHAS = (0.1, 0.09, 0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01, 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Monitor(Result):
    """Fits from the highest alpha down. `trace[0.04]` is a Fit. A group keeps its label throughout.

    Attributes:
        data: The Dataset.
        k: The number of groups.
        c: The restriction factor.
    """

    data: Dataset
    k: int
    c: float
    _fits: dict[float, Fit]
    _failures: dict[float, str]

    def __getitem__(self, alpha: float) -> Fit:
        return look_up("alpha", alpha, self._fits, self._failures)

    @property
    def alphas(self) -> pd.Index:
        """The levels that have a fit, highest first."""
        return pd.Index(list(self._fits), name="alpha")

    @property
    def failures(self) -> pd.Series:
        """Why each level without a fit has none."""
        return pd.Series(self._failures, dtype=object, name="reason").rename_axis("alpha")

    @property
    def changes(self) -> pd.DataFrame:
        """Each level against the one above it, so the first row is NaN.

        `ari` is the adjusted Rand index, 1 for no change. `coef`, `sigma2` and `sigma2_corrected`
        are squared relative changes, 0 for none.
        """
        return changes(list(self._fits.values()), self.alphas)

    @cached_property
    def suggested_alpha(self) -> float:
        """The last level before the first jump, coming down; without a jump, the lowest."""
        for above, below in pairwise(self._fits.values()):
            if jumps(above, below):
                return above.alpha
        return min(self._fits)

    @property
    def sigma2(self) -> pd.DataFrame:
        """The variances, rows alpha and a column a group."""
        return self._by_group([fit._sigma2 for fit in self._fits.values()])

    @property
    def sigma2_corrected(self) -> pd.DataFrame:
        """The variances corrected for trimming, rows alpha and a column a group."""
        return self._by_group([fit._sigma2_corrected for fit in self._fits.values()])

    @property
    def coef(self) -> pd.DataFrame:
        """The lines, a row for each alpha and group."""
        return pd.concat({alpha: fit.coef for alpha, fit in self._fits.items()}, names=["alpha"])

    @property
    def labels(self) -> pd.DataFrame:
        """Each row's label, a column an alpha."""
        columns = {alpha: fit.labels.array for alpha, fit in self._fits.items()}
        return pd.DataFrame(columns, index=self.data.internal.table.index).rename_axis(
            columns="alpha"
        )

    @property
    def switches(self) -> pd.DataFrame:
        """`labels` of the rows that change group or are ever trimmed, like rows side by side."""
        labels = np.array([fit._outcome.labels for fit in self._fits.values()])
        moved = np.flatnonzero((labels != labels[0]).any(axis=0) | (labels[0] < 0))
        moved = moved[np.lexsort(labels[:, moved])]
        table = labels[:, moved].T.astype(np.int64)
        return pd.DataFrame(table, index=self.data.internal.names(moved), columns=self.alphas)

    def posterior(self, group: int) -> pd.DataFrame:
        """Each row's probability of belonging to `group`, a column an alpha. 0 where trimmed."""
        j = checks.whole("group", group, 1, self.k) - 1
        values = np.column_stack([fit._posterior[:, j].copy() for fit in self._fits.values()])
        return self.data.internal.per_row_frame(values, self.alphas)

    def _by_group(self, values: list[np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(values, self.alphas, pd.RangeIndex(1, self.k + 1, name="group"))

    def _headline(self) -> str:
        return (
            f"{counted(len(self._fits), 'trimming level')} for k = {self.k}, c = {self.c:g}: "
            f"alpha = {self.suggested_alpha:g} is suggested"
        )

    def _overview(self) -> pd.DataFrame:
        return self.changes


def monitor_alpha(
    data: Dataset, k: int, c: float = 16, *, alphas: Iterable[float] = ALPHAS, **options: Any
) -> Monitor:
    """Fit at each trimming level, to see at which one the outliers come in.

    Args:
        data: A Dataset with a response.
        k: The number of groups.
        c: The restriction factor.
        alphas: The levels, in any order.
        options: Any other option of `fit`.
    """
    require_dataset(data, needs_y="TCLUST-REG")
    for name in ("alpha", "trim_count"):
        if options.pop(name, None) is not None:
            raise InputError(f"monitor_alpha varies the trimming: give alphas in place of {name}.")
    shared = Options.checked(data, options)
    k, c = checked_k("k", k), checked_c("c", c)
    levels = several("alphas", alphas, lambda name, value: checks.number(name, value, 0, 0.5))
    settings = [Setting(k, c, alpha, shared.c_x) for alpha in reversed(levels)]
    fits, failures = fit_all(Model.of(data, shared), settings, "Monitoring alpha")
    by_alpha = {fit.alpha: fit for fit in consistent(list(fits.values()))}
    return Monitor(data, k, c, by_alpha, {s.alpha: reason for s, reason in failures.items()})
