"""The result of one fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import REMOTE, UNASSIGNED, Floats, Ints
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE
from fswidgets.model.dataset import Dataset
from fswidgets.model.frame import per_row
from fswidgets.tclust import densities
from fswidgets.tclust.chains import SAME, winner
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import Options, Setting, trimmed_count
from fswidgets.tclust.outcome import Outcome, classify, outcome
from fswidgets.tclust.stepper import Found, Stepper


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A TCLUST-REG fit.

    Attributes:
        data: The Dataset.
        k: The number of groups.
        c: The largest ratio allowed between the variances of two groups.
        alpha: The share of rows trimmed at the first level.
        c_x: The restriction on the covariances of x, or None unless the fit is cluster-weighted.
        best_start: The start that gave this fit, as numbered in `objectives`.
        best_step: The concentration step of that start that gave it.
    """

    data: Dataset
    k: int
    c: float
    alpha: float
    c_x: float | None
    best_start: int
    best_step: int
    _shared: Options
    _theta: Floats
    _outcome: Outcome
    _gaps: Floats  # of each start, from the best objective
    _subsets: Ints

    @classmethod
    def _of(cls, model: Model, setting: Setting, runs: Sequence[Found]) -> "Fit":
        """The best of `runs`, with its groups from the lowest line up."""
        design = model.data.internal.design
        objectives = [run.objective for run in runs]
        start = winner(objectives)
        theta, best, step, _ = runs[start]
        gaps = np.maximum(best - np.array(objectives), 0)
        theta = theta[design.ranking(design.coef(theta[:, LINE : LINE + design.p]))]
        subsets = np.array([run.subset for run in runs]).reshape(len(runs), -1)
        found = outcome(Stepper(model, setting), theta)
        return cls(model.data, *setting, start, step, model.options, theta, found, gaps, subsets)

    @property
    def likelihood(self) -> str:
        """The likelihood that was maximised: "mixture" or "classification"."""
        return self._shared.likelihood

    @property
    def coef(self) -> pd.DataFrame:
        """The lines, a row a group. For prices, each group's price for the typical row."""
        return self.data.internal.coef_frame(self._coef)

    @property
    def sigma2(self) -> pd.Series:
        """Each group's residual variance. Under proportional spread, that of residual / x.

        For prices it is relative: its root is the scatter as a share of the price.
        """
        return self._by_group(self._sigma2, "sigma2")

    @property
    def sigma2_corrected(self) -> pd.Series:
        """The variances corrected for the tails that trimming cut off (2021, eq. 12)."""
        return self._by_group(self._sigma2_corrected, "sigma2_corrected")

    @property
    def proportions(self) -> pd.Series:
        """Each group's proportion π in the likelihood."""
        return self._by_group(self._theta[:, PROPORTION], "proportion")

    @property
    def x_means(self) -> pd.DataFrame | None:
        """Each group's mean of x in the cluster-weighted model, geometric for prices; else None."""
        if self.c_x is None or not (units := self._outcome.x_units):
            return None
        means, _, _ = densities.x_parameters(self._theta, len(self.data.x))
        return pd.DataFrame(units.restore(means), self._groups, list(self.data.x))

    @property
    def x_covariances(self) -> pd.DataFrame | None:
        """Their restricted covariances of x, or None. `.loc[j]` is the matrix of group j.

        For prices it is the variance of the logarithm of the quantity.
        """
        if self.c_x is None or not (units := self._outcome.x_units):
            return None
        names = list(self.data.x)
        _, values, axes = densities.x_parameters(self._theta, len(names))
        matrices = np.einsum("je,jea,jeb->jab", values * units.scale**2, axes, axes)
        index = pd.MultiIndex.from_product([self._groups, names], names=["group", "x"])
        return pd.DataFrame(matrices.reshape(-1, len(names)), index, names)

    @property
    def labels(self) -> pd.Series:
        """Each row's group 1..k; −1 trimmed, −2 remote in x, 0 thinned out, <NA> unusable."""
        return self.data.internal.per_row(self._outcome.labels, "group")

    @property
    def posterior(self) -> pd.DataFrame:
        """Each row's probability of belonging to each group. Trimmed rows have zeros."""
        return self.data.internal.per_row_frame(self._posterior, self._groups)

    @property
    def weights(self) -> pd.Series:
        """Each row's weight in the estimates, after row weights, thinning and trimming."""
        labels, weights = self._outcome.labels, self._outcome.weights
        return self.data.internal.per_row(
            1.0 * (labels > 0) if weights is None else weights, "weight"
        )

    @property
    def sizes(self) -> pd.DataFrame:
        """The number and the share of rows with each label from −2 to k."""
        rows = np.bincount(self._labels - REMOTE, minlength=self.k + 1 - REMOTE)
        index = pd.RangeIndex(REMOTE, self.k + 1, name="group")
        return pd.DataFrame({"rows": rows, "share": rows / self.data.n}, index=index)

    @property
    def h(self) -> int:
        """The number of rows in a group: neither trimmed nor thinned out."""
        return int(np.count_nonzero(self._outcome.labels > 0))

    @property
    def loglik(self) -> float:
        """The log-likelihood of the untrimmed rows, of the kind in `likelihood`."""
        return self.loglik_mixture if self._shared.mixture else self.loglik_classification

    @property
    def loglik_mixture(self) -> float:
        """Σ log Σ_j π_j φ_j over the untrimmed rows, at these parameters."""
        return self._outcome.loglik_mixture

    @property
    def loglik_classification(self) -> float:
        """Σ max_j log π_j φ_j over the untrimmed rows, at these parameters."""
        return self._outcome.loglik_classification

    @property
    def criteria(self) -> pd.Series:
        """MIXMIX and MIXCLA of a mixture fit, or CLACLA of a classification fit. Low is good."""
        return pd.Series(self._criteria, name="criterion")

    @property
    def objective(self) -> float:
        """The value that was maximised: `loglik`, made comparable where the rows kept can vary.

        Remote rows count as the least likely row that is kept, and `objective_weights` are scaled
        to a fixed total.
        """
        return self._outcome.objective

    @property
    def objectives(self) -> pd.Series:
        """The objective at the end of each start, or NaN if it lost a group.

        Where the search ran on a sample, the distances from the best are scaled up from there.
        """
        values = np.where(np.isinf(self._gaps), np.nan, self.objective - self._gaps)
        return pd.Series(values, name="objective").rename_axis("start")

    @property
    def times_found(self) -> int:
        """How many starts ended within 0.01 of the best objective. If few, raise `effort`."""
        return int(np.count_nonzero(self._gaps < SAME))

    @property
    def subsets(self) -> pd.DataFrame:
        """The k × p rows of each start, by index label. Starts from another fit are left out."""
        drawn = np.flatnonzero(self._subsets[:, 0] >= 0)
        names = self.data.internal.names(self._subsets[drawn].ravel()).to_numpy()
        table = names.reshape(len(drawn), self._subsets.shape[1])
        return pd.DataFrame(table, index=pd.Index(drawn, name="start"))

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        """The labels of other rows. A row less likely than every untrimmed one gets −1."""
        rows = self.data.internal.read(new_rows)
        logs = self._log_densities(rows.x, rows.y, rows.divisor)
        labels = classify(self._outcome, self._shared, logs, rows.x)
        return per_row(labels, rows.usable, new_rows.index, "group")

    # The rest is for the package.

    def _reordered(self, order: Ints) -> "Fit":
        """The same fit, with group `order[j] + 1` as group j + 1."""
        return replace(self, _theta=self._theta[order], _outcome=self._outcome.reordered(order))

    def _log_densities(self, x: Floats, y: Floats, divisor: Floats) -> Floats:
        """log(π_j φ_j) of any rows (k, n), in kernel units."""
        logs = densities.log_densities(
            self._theta, *self.data.internal.design.standardise(x, y, divisor)
        )
        if self.c_x is not None and (units := self._outcome.x_units):
            logs += densities.log_x_densities(self._theta, units.standardise(x))
        return logs

    @property
    def _labels(self) -> Ints:
        return self._outcome.labels.astype(np.int64)

    @property
    def _coef(self) -> Floats:
        return self.data.internal.design.coef(self._theta[:, LINE : LINE + self.data.p])

    @property
    def _sigma2(self) -> Floats:
        return self._theta[:, VARIANCE] * self.data.internal.design.y_scale**2

    @property
    def _sigma2_corrected(self) -> Floats:
        n = self.data.n
        return self._sigma2 / truncated_variance(1 - trimmed_count(n, self.alpha) / n)

    @property
    def _posterior(self) -> Floats:
        design = self.data.internal.design
        logs = self._log_densities(design.x, design.y, design.divisor)
        return densities.posterior(logs) * (self._outcome.labels >= UNASSIGNED)[:, None]

    @property
    def _options(self) -> dict[str, Any]:
        """With these, `fit(data, k, c, alpha, **options)` repeats the call."""
        return self._shared.changed() | ({} if self.c_x is None else {"c_x": self.c_x})

    @cached_property
    def _criteria(self) -> dict[str, float]:
        penalty = math.log(self.data.n) * self._parameters()
        crisp = penalty - 2 * self.loglik_classification
        if self._shared.mixture:
            return {"MIXMIX": penalty - 2 * self.loglik_mixture, "MIXCLA": crisp}
        return {"CLACLA": crisp}

    def _parameters(self) -> float:
        """ν of Torti, Riani and Morelli 2021, section 3.1."""
        k, p, q = self.k, self.data.p, len(self.data.x)
        lines = k + p - 1 if self._shared.common_slope else p * k
        count = lines + (k - 1) + (k - 1) * (1 - 1 / self.c) + 1
        if self.c_x is not None:
            count += q * (q - 1) * k / 2 + (q * k - 1) * (1 - 1 / self.c_x) + 1
        return count

    @property
    def _groups(self) -> pd.Index:
        return pd.RangeIndex(1, self.k + 1, name="group")

    def _by_group(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=self._groups, name=name, copy=True)

    def _headline(self) -> str:
        return (
            f"TCLUST-REG ({self.likelihood}), k = {self.k}, c = {self.c:g}, alpha = "
            f"{self.alpha:.3g}: {counted(int((self._outcome.labels < 0).sum()), 'row')} trimmed, "
            f"log-likelihood {self.loglik:.3f}, found by {self.times_found} of "
            f"{counted(len(self._gaps), 'start')}"
        )

    def _overview(self) -> pd.DataFrame:
        parts = [self.sizes["rows"].loc[1:], self.coef, self.sigma2, self.proportions]
        return pd.concat(parts, axis=1)


def truncated_variance(share: float) -> float:
    """The variance of the central `share` of a standard normal distribution (2021, eq. 12)."""
    if share >= 1:
        return 1.0
    z = NormalDist().inv_cdf((1 + share) / 2)
    return 1 - 2 * z * NormalDist().pdf(z) / share
