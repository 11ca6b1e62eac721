"""Fits along the trimming level, or along c_X (Torti, Riani and Morelli 2021, 3.1 and 3.2)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted, listed
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.fit import Fit, FitStore, fit_all
from fswidgets.tclust.fit_grid import SIMILAR, adjusted_rand, overlap, with_criterion
from fswidgets.tclust.fitted import FittedMixture
from fswidgets.tclust.kernel_model import KernelModel
from fswidgets.tclust.options import (
    POWERS_OF_TWO,
    FitOptions,
    Setting,
    checked_alpha,
    checked_c,
    checked_k,
    several,
)

ALPHAS = (0.1, 0.09, 0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01, 0.0)


class FitsAlong(FitStore[float]):
    """The fits of a monitor by level, with matching labels."""

    @classmethod
    def run(cls, model: KernelModel, parameter: str, settings: list[Setting]) -> "FitsAlong":
        fits, failures = fit_all(model, settings, f"Monitoring {parameter}")
        matched = {getattr(fit.setting, parameter): fit for fit in consistent([*fits.values()])}
        return cls(matched, {getattr(s, parameter): reason for s, reason in failures.items()})

    @property
    def labels(self) -> Ints:
        """(levels, usable rows)."""
        return np.array([fit.labels for fit in self.fitted.values()])

    @property
    def switching(self) -> Ints:
        """The positions of the rows of `Monitor.switches`, in its order."""
        labels = self.labels
        moved = np.flatnonzero((labels != labels[0]).any(axis=0) | (labels[0] < 0))
        return moved[np.lexsort(labels[:, moved])]


@dataclass(frozen=True, eq=False, repr=False)
class Monitor(Result):
    """The result of `monitor_alpha` or `monitor_c_x`: a fit at each level of one parameter.

    The levels run from the highest alpha down, or from the lowest c_x up. `trace[0.04]` is the
    `Fit` at that level. A group keeps its label from one level to the next.

    Attributes:
        data: The Dataset that was fitted.
        parameter: The parameter that varies: "alpha" or "c_x".
        k: The number of groups.
        c: The largest ratio allowed between the variances of two groups.
        alpha: The share of rows trimmed, or None if that varies.
        criterion: The information criterion that chooses `best` along c_x. Along alpha it is None.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> trace = fs.monitor_alpha(data, k=2, alphas=[0.05, 0.1])
        >>> trace.levels.tolist()
        [0.1, 0.05]
        >>> len(trace[0.1].outliers)
        20
    """

    data: Dataset
    parameter: str
    k: int
    c: float
    alpha: float | None
    criterion: str | None
    internal: FitsAlong

    def __getitem__(self, level: float) -> Fit:
        for known in (*self.internal.fitted, *self.internal.failures):
            if isinstance(level, Real) and abs(known - float(level)) < 1e-9:  # a slider rounds
                return self.internal.fit(known)
        levels = listed((f"{known:g}" for known in self.levels), "or")
        raise InputError(f"There is no fit at {self.parameter} = {level!r}. Choose {levels}.")

    @property
    def levels(self) -> pd.Index:
        """The values of the parameter that have a fit."""
        return pd.Index(list(self.internal.fitted), name=self.parameter)

    @property
    def alphas(self) -> pd.Index:
        """The trimming level of each fit."""
        return pd.Index([fit.setting.alpha for fit in self._fits], name="alpha")

    @property
    def failures(self) -> pd.Series:
        """Why each level without a fit has none."""
        reasons = pd.Series(self.internal.failures, dtype=object, name="reason")
        return reasons.rename_axis(self.parameter)

    @property
    def changes(self) -> pd.DataFrame:
        r"""How much the fit at each level differs from the one before it. The first row is NaN.

        `ari` is the adjusted Rand index of the two fits' groups, which is 1 for no change. `coef`,
        `sigma2` and `sigma2_corrected` are squared relative changes, which are 0 for none. For the
        coefficients b of all groups (Torti, Riani and Morelli 2021, §3.2), that is

        $$
        \lVert b_\text{before} - b_\text{after} \rVert^2 / \lVert b_\text{before} \rVert^2
        $$
        """
        return changes(self._fits, self.levels)

    @cached_property
    def suggested_alpha(self) -> float:
        """The lowest alpha that is reached, coming down from the highest, before the fit jumps.

        By our own rule, the fit jumps when trimming less changes the groups, or lets in a row that
        is far from every line. Without a jump this is the lowest alpha. Along c_x it is the one
        alpha that was given.
        """
        steps = pairwise(self._fits)
        return next((a for a, b in steps if jumps(a, b)), self._fits[-1]).setting.alpha

    @property
    def best(self) -> Fit:
        """The fit at `suggested_alpha`; along c_x, the first with the lowest criterion."""
        if self.criterion is None:
            return self[self.suggested_alpha]
        return self[self.ic[self.criterion].round(6).idxmin()]

    @property
    def ic(self) -> pd.DataFrame:
        """The information criteria, with a row for each level.

        Low is good, but only fits of the same alpha can be compared.
        """
        return pd.DataFrame([fit.criteria for fit in self._fits], index=self.levels)

    @property
    def sigma2(self) -> pd.DataFrame:
        """The residual variances, with a row for each level and a column for each group."""
        return self._by_group([fit.sigma2 for fit in self._fits])

    @property
    def sigma2_corrected(self) -> pd.DataFrame:
        """Like `sigma2`, but corrected for trimming as in `Fit.sigma2_corrected`."""
        return self._by_group([fit.sigma2_corrected for fit in self._fits])

    @property
    def coef(self) -> pd.DataFrame:
        """The coefficients of the lines, with a row for each level and group."""
        frames = [self.data.internal.coef_frame(fit.coef) for fit in self._fits]
        return pd.concat(frames, keys=self.levels)

    @property
    def labels(self) -> pd.DataFrame:
        """Each row's group, with a column for each level. A trimmed row has −1."""
        columns = [self.data.internal.per_row(fit.labels).array for fit in self._fits]
        table = pd.DataFrame(dict(enumerate(columns)), index=self.data.internal.table.index)
        return table.set_axis(self.levels, axis=1)

    @property
    def switches(self) -> pd.DataFrame:
        """The `labels` of the rows that change group or are ever trimmed.

        Rows that behave alike stand next to each other.
        """
        moved = self.internal.switching
        table = self.internal.labels[:, moved].T.astype(np.int64)
        return pd.DataFrame(table, index=self.data.internal.names(moved), columns=self.levels)

    def posterior(self, group: int) -> pd.DataFrame:
        """Follow each row's probability of belonging to one group from level to level.

        Args:
            group: The number of the group, from 1 to k.

        Returns:
            The probabilities, with the table's index and a column for each level. A row has 0
            where it is trimmed.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> trace = fs.monitor_alpha(data, k=2, alphas=[0.1, 0.05])
            >>> trace.posterior(1).head(3).round(1)
            alpha  0.10  0.05
            0       0.0   0.0
            1       1.0   1.0
            2       0.0   0.0
        """
        j = checks.whole("group", group, 1, self.k) - 1
        values = np.column_stack([fit.posterior[:, j].copy() for fit in self._fits])
        return self.data.internal.per_row_frame(values, self.levels)

    def plot(
        self, kind: str | Sequence[str] | None = None, *, ax: Any = None, group: int = 1
    ) -> Any:
        """Draw how the fit changes from level to level (Torti, Riani and Morelli 2021, §3.2).

        Args:
            kind: "changes", the default along alpha, has the four traces of `changes` on one
                scale: 1 − ARI, and the roots of the others. The paper's four panels are "ari",
                "coef_change", "sigma2_change" and "sigma2_corrected_change". "sigma2" and
                "sigma2_corrected" are the variances, "switches" the rows that change group,
                "posterior" each row's probability, and "lines" the lines at every level. "ic", the
                default along c_x, is the criterion. A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            group: The group whose probability "posterior" shows.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> trace = fs.monitor_alpha(data, k=2, alphas=[0.1, 0.05, 0.04])
            >>> trace.plot(["changes", "sigma2"]).shape
            (2,)
        """
        from fswidgets.report.plotting import plot_monitor

        return plot_monitor(self, kind, ax, group)

    @property
    def _fits(self) -> list[FittedMixture]:
        return list(self.internal.fitted.values())

    def _by_group(self, values: list[np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(values, self.levels, pd.RangeIndex(1, self.k + 1, name="group"))

    def _headline(self) -> str:
        count, setting = len(self._fits), f"for k = {self.k}, c = {self.c:g}"
        if self.parameter == "alpha":
            levels = counted(count, "trimming level")
            return f"{levels} {setting}: alpha = {self.suggested_alpha:g} is suggested"
        return (
            f"{counted(count, 'cluster-weighted fit')} {setting}, alpha = {self.alpha:.3g}: "
            f"c_x = {self.best.c_x:g} is best by {self.criterion}"
        )

    def _overview(self) -> pd.DataFrame:
        return self.changes if self.parameter == "alpha" else self.ic.join(self.changes["ari"])


def monitor_alpha(
    data: Dataset, k: int, c: float = 16, *, alphas: Iterable[float] = ALPHAS, **options: Any
) -> Monitor:
    """Fit at each trimming level, to see at which one the outliers come in.

    While alpha covers the outliers, trimming a little less changes the fit little. Once it no
    longer covers them, the fit jumps (Torti, Riani and Morelli 2021, §3.2).

    Args:
        data: A Dataset with a response.
        k: The number of groups.
        c: The largest ratio allowed between the variances of two groups.
        alphas: The shares of rows to trim, each from 0 to 0.5, in any order.
        **options: Any other option of `fit`.

    Returns:
        A `Monitor`, whose `suggested_alpha` is the last level before the jump.

    Examples:
        In this table, 5% of the rows are outliers.

        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fs.monitor_alpha(data, k=2).suggested_alpha
        0.05
    """
    require_dataset(data, needs_y="TCLUST-REG")
    for name in ("alpha", "trim_count"):
        if options.pop(name, None) is not None:
            raise InputError(f"monitor_alpha varies the trimming: give alphas in place of {name}.")
    shared = FitOptions.checked(data, options)
    k, c = checked_k("k", k), checked_c("c", c)
    levels = several("alphas", alphas, lambda name, value: checks.number(name, value, 0, 0.5))
    settings = [Setting(k, c, alpha, shared.c_x) for alpha in reversed(levels)]
    fits = FitsAlong.run(KernelModel.of(data, shared), "alpha", settings)
    return Monitor(data, "alpha", k, c, None, None, fits)


def monitor_c_x(
    data: Dataset,
    k: int,
    c: float = 16,
    alpha: float = 0.05,
    *,
    c_x: float | Iterable[float] = POWERS_OF_TWO,
    criterion: str | None = None,
    **options: Any,
) -> Monitor:
    r"""Fit the cluster-weighted model under each restriction on the covariances of x.

    In this model x is normal within each group, with the mean m and the covariance S, so a row's x
    also says which group it is in (Torti, Riani and Morelli 2021, eq. 4):

    $$
    p(x, y) = \sum_{j=1}^k \pi_j \phi(y; x^T b_j, s_j^2) \phi(x; m_j, S_j)
    $$

    The other symbols are those of `fit`.

    Args:
        data: A Dataset with a response.
        k: The number of groups.
        c: The largest ratio allowed between the residual variances of two groups.
        alpha: The share of rows to trim.
        c_x: The largest ratios allowed between the eigenvalues of the covariances of x.
        criterion: What to choose the best fit by, as in `fit_grid`.
        **options: Any other option of `fit`.

    Returns:
        A `Monitor`, whose `best` is the fit with the lowest criterion.

    Examples:
        Both groups have the same spread of x, so the tightest restriction is best.

        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fs.monitor_c_x(data, k=2, c_x=[1, 4, 16]).best.c_x
        1
    """
    require_dataset(data, needs_y="TCLUST-REG")
    alpha = checked_alpha(data, alpha, options.pop("trim_count", None))
    k, c, factors = checked_k("k", k), checked_c("c", c), several("c_x", c_x, checked_c)
    criterion, shared = with_criterion(data, criterion, options | {"c_x": factors[0]})
    settings = [Setting(k, c, alpha, factor) for factor in factors]
    fits = FitsAlong.run(KernelModel.of(data, shared), "c_x", settings)
    return Monitor(data, "c_x", k, c, alpha, criterion, fits)


_FALSE_JUMPS = 0.001  # the chance that some row of clean data passes the limit


def consistent(fits: Sequence[FittedMixture]) -> list[FittedMixture]:
    """Relabel each fit after the one before it, so that most rows keep their label."""
    from scipy.optimize import linear_sum_assignment

    done = [fits[0]]
    for fit in fits[1:]:
        counts, k = overlap(done[-1].labels, fit.labels), fit.setting.k
        shared = np.zeros((k, k))
        shared[: counts.shape[0], : counts.shape[1]] = counts
        done.append(fit.reordered(linear_sum_assignment(shared, maximize=True)[1]))
    return done


def changes(fits: Sequence[FittedMixture], index: pd.Index) -> pd.DataFrame:
    """The four traces of change of Torti, Riani and Morelli 2021, section 3.2."""
    rows = [
        [
            adjusted_rand(before.labels, after.labels),
            _relative(before.coef, after.coef),
            _relative(before.sigma2, after.sigma2),
            _relative(before.sigma2_corrected, after.sigma2_corrected),
        ]
        for before, after in pairwise(fits)
    ]
    columns = ["ari", "coef", "sigma2", "sigma2_corrected"]
    return pd.DataFrame([[math.nan] * 4, *rows], index=index, columns=columns)


def _relative(before: Floats, after: Floats) -> float:
    size = math.hypot(*before.flat) or math.hypot(*after.flat) or 1.0
    return (math.hypot(*(after - before).flat) / size) ** 2


def jumps(above: FittedMixture, below: FittedMixture) -> bool:
    """Our own: whether trimming less changes the groups, or lets in a row far from all lines.

    The size of a change in the traces cannot tell: it depends on the units and on n.
    """
    from scipy.special import stdtrit

    before, after = above.labels, below.labels
    if adjusted_rand(before, after) < SIMILAR:
        return True
    design = above.data.internal.design
    new = np.flatnonzero((before < 0) & (after > 0))
    gaps = design.y[new, None] - design.fitted(above.coef, design.x[new])
    sizes = np.bincount(before[before > 0], minlength=above.setting.k + 1)[1:]
    limits = -stdtrit(np.maximum(sizes - design.p, 1), _FALSE_JUMPS / (2 * design.n))
    allowed = limits * np.sqrt(above.sigma2_corrected) * design.divisor[new, None]
    return bool((np.abs(gaps) > allowed).all(axis=1).any())
