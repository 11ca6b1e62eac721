"""Fits of the cluster-weighted model along c_X (Torti, Riani and Morelli 2021, section 3.1)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.changes import changes, consistent, look_up
from fswidgets.tclust.family import fit_all
from fswidgets.tclust.grid import with_criterion
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import (
    POWERS_OF_TWO,
    Setting,
    checked_alpha,
    checked_c,
    checked_k,
    several,
)
from fswidgets.tclust.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class MonitorX(Result):
    """Fits from the lowest c_x up. `trace[16]` is a Fit. A group keeps its label throughout.

    Attributes:
        data: The Dataset.
        k: The number of groups.
        c: The restriction factor of the residual variances.
        alpha: The share of rows trimmed.
        criterion: What `best` is chosen by.
    """

    data: Dataset
    k: int
    c: float
    alpha: float
    criterion: str
    _fits: dict[float, Fit]
    _failures: dict[float, str]

    def __getitem__(self, c_x: float) -> Fit:
        return look_up("c_x", c_x, self._fits, self._failures)

    @property
    def ic(self) -> pd.DataFrame:
        """The criteria, rows c_x and a column a criterion. Low is good."""
        return pd.DataFrame([fit._criteria for fit in self._fits.values()], index=self._index)

    @property
    def changes(self) -> pd.DataFrame:
        """Each fit against the one before it, with the columns of `monitor_alpha`'s changes."""
        return changes(list(self._fits.values()), self._index)

    @property
    def best(self) -> Fit:
        """The fit with the lowest criterion, and of equals the smallest c_x."""
        return min(self._fits.values(), key=lambda fit: round(fit._criteria[self.criterion], 6))

    @property
    def failures(self) -> pd.Series:
        """Why each c_x without a fit has none."""
        return pd.Series(self._failures, dtype=object, name="reason").rename_axis("c_x")

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._fits), name="c_x")

    def _headline(self) -> str:
        return (
            f"{counted(len(self._fits), 'cluster-weighted fit')} for k = {self.k}, "
            f"c = {self.c:g}, alpha = {self.alpha:.3g}: c_x = {self.best.c_x:g} is best by "
            f"{self.criterion}"
        )

    def _overview(self) -> pd.DataFrame:
        return self.ic.join(self.changes["ari"])


def monitor_c_x(
    data: Dataset,
    k: int,
    c: float = 16,
    alpha: float = 0.05,
    *,
    c_x: float | Iterable[float] = POWERS_OF_TWO,
    criterion: str | None = None,
    **options: Any,
) -> MonitorX:
    """Fit the cluster-weighted model under each restriction on the covariances of x.

    Args:
        data: A Dataset with a response.
        k: The number of groups.
        c: The restriction factor of the residual variances.
        alpha: The share of rows to trim.
        c_x: The largest ratios allowed between the eigenvalues of the covariances of x.
        criterion: What to choose the best fit by, as in `fit_grid`.
        options: Any other option of `fit`.
    """
    require_dataset(data, needs_y="TCLUST-REG")
    alpha = checked_alpha(data, alpha, options.pop("trim_count", None))
    k, c, factors = checked_k("k", k), checked_c("c", c), several("c_x", c_x, checked_c)
    criterion, shared = with_criterion(data, criterion, options | {"c_x": factors[0]})
    settings = [Setting(k, c, alpha, factor) for factor in factors]
    fits, failures = fit_all(Model.of(data, shared), settings, "Monitoring c_x")
    by_factor = {fit.c_x or 0: fit for fit in consistent(list(fits.values()))}
    reasons = {setting.c_x or 0: reason for setting, reason in failures.items()}
    return MonitorX(data, k, c, alpha, criterion, by_factor, reasons)
