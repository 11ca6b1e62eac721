"""One TCLUST-REG fit, and the road from settings to fits that the grid and monitors share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from fswidgets.base.arrays import REMOTE, Floats
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.base.work import spread
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.kernels.tclust.layout import PROPORTION
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.model.frame import per_row
from fswidgets.model.grouping import Grouping, Placed
from fswidgets.model.priced import PriceGrouping
from fswidgets.model.tables import as_frame
from fswidgets.tclust.adaptive_search import SAME, best_of, optima
from fswidgets.tclust.fitted import FittedMixture, x_parameters
from fswidgets.tclust.kernel_model import KernelModel
from fswidgets.tclust.options import FitOptions, Setting, checked_alpha, checked_c, checked_k


@dataclass(frozen=True, eq=False, repr=False)
class _MixtureGrouping(Grouping):
    """A row's probability is the mixture's own posterior."""

    fitted: FittedMixture

    def placed(self) -> Placed:
        placed = super().placed()
        own = self.fitted.posterior[np.arange(self.data.n), placed.nearest]
        return placed._replace(probability=np.where(self.labels > 0, own, 0.0))


def _as_fit(fitted: FittedMixture) -> "Fit":
    k, c, alpha, c_x = fitted.setting
    plain = {n: v for n, v in fitted.keywords.items() if isinstance(v, str | int | float | None)}
    settings = {"method": "fit", "k": k, "c": c, "alpha": alpha, "seed": 0, **plain}
    found = fitted.data, fitted.labels.astype(np.int64), fitted.coef, settings
    prices = fitted.data.model == "prices"
    grouping = PriceGrouping(*found) if prices else _MixtureGrouping(*found, fitted)
    return Fit(grouping, c, alpha, c_x, fitted.best_start, fitted.best_step, fitted)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Classification):
    """The result of `fit`: k regression lines, the rows of each, and the rows that were trimmed.

    It has all that a `Classification` has. In `labels`, −1 marks a trimmed row, −2 a row that is
    remote in x, and 0 a row that was thinned out. The intervals in `groups` take the groups as
    given, so they leave out any doubt about which row belongs where. For prices, `coef` holds each
    group's price for the typical row.

    Attributes:
        c: The largest ratio allowed between the variances of two groups.
        alpha: The share of rows trimmed for being unlikely. Rows remote in x come on top of it.
        c_x: The restriction on the covariances of x, or None unless the fit is cluster-weighted.
        best_start: The start that gave this fit, as numbered in `objectives`.
        best_step: The concentration step of that start that gave it.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fit = fs.fit(data, k=2)
        >>> fit.sizes["rows"].to_dict()
        {-2: 0, -1: 10, 0: 0, 1: 95, 2: 95}
        >>> fit.sigma2.round(1).tolist()
        [0.8, 0.6]
    """

    c: float
    alpha: float
    c_x: float | None
    best_start: int
    best_step: int
    _fitted: FittedMixture

    @property
    def likelihood(self) -> str:
        """The likelihood that was maximised: "mixture" or "classification"."""
        return self._fitted.options.likelihood

    @property
    def sigma2(self) -> pd.Series:
        """Each group's residual variance: the square of its standard deviation around its line.

        Under proportional spread it is the variance of residual / x. For prices it is relative: its
        root is the scatter as a share of the price.
        """
        return self._by_group(self._fitted.sigma2, "sigma2")

    @property
    def sigma2_corrected(self) -> pd.Series:
        r"""Each group's variance, corrected for the tails that trimming cut off.

        With h of the n rows left after trimming, `sigma2` is divided by the variance of the central
        h/n of a standard normal distribution (Torti, Riani and Morelli 2021, eq. 12):

        $$
        \sigma^2(h) = 1 - \frac{2n}{h} z \phi(z), \qquad z = \Phi^{-1}\left(\frac{n+h}{2n}\right)
        $$
        """
        return self._by_group(self._fitted.sigma2_corrected, "sigma2_corrected")

    @property
    def proportions(self) -> pd.Series:
        """Each group's estimated share of the untrimmed rows, which is π in the likelihood."""
        return self._by_group(self._fitted.theta[:, PROPORTION], "proportion")

    @property
    def x_means(self) -> pd.DataFrame | None:
        """Each group's mean of x, or None unless the fit is cluster-weighted (see `c_x`).

        For prices it is the geometric mean.
        """
        if self.c_x is None or not (units := self._fitted.assigned.x_units):
            return None
        means, _, _ = x_parameters(self._fitted.theta, len(self.data.x))
        return pd.DataFrame(units.restore(means), self._groups, list(self.data.x))

    @property
    def x_covariances(self) -> pd.DataFrame | None:
        """Each group's restricted covariance matrix of x, or None unless it is cluster-weighted.

        `.loc[j]` is the matrix of group j. For prices it is the variance of the logarithm of the
        quantity.
        """
        if self.c_x is None or not (units := self._fitted.assigned.x_units):
            return None
        names = list(self.data.x)
        _, values, axes = x_parameters(self._fitted.theta, len(names))
        matrices = np.einsum("je,jea,jeb->jab", values * units.scale**2, axes, axes)
        index = pd.MultiIndex.from_product([self._groups, names], names=["group", "x"])
        return pd.DataFrame(matrices.reshape(-1, len(names)), index, names)

    @property
    def posterior(self) -> pd.DataFrame:
        """Each row's probability of belonging to each group. Trimmed rows have zeros."""
        return self.data.internal.per_row_frame(self._fitted.posterior, self._groups)

    @property
    def weights(self) -> pd.Series:
        """Each row's weight in the estimates, after row weights, thinning and trimming."""
        labels, own = self.internal.labels, self._fitted.assigned.weights
        return self.data.internal.per_row(1.0 * (labels > 0) if own is None else own, "weight")

    @property
    def sizes(self) -> pd.DataFrame:
        """The number and the share of rows with each label from −2 to k."""
        rows = np.bincount(self.internal.labels - REMOTE, minlength=self.k + 1 - REMOTE)
        index = pd.RangeIndex(REMOTE, self.k + 1, name="group")
        return pd.DataFrame({"rows": rows, "share": rows / self.data.n}, index=index)

    @property
    def h(self) -> int:
        """The number of rows in a group: neither trimmed nor thinned out."""
        return int(np.count_nonzero(self.internal.labels > 0))

    @property
    def loglik(self) -> float:
        """The log-likelihood of the untrimmed rows, of the kind in `likelihood`."""
        return self.loglik_mixture if self._fitted.options.mixture else self.loglik_classification

    @property
    def loglik_mixture(self) -> float:
        r"""The mixture log-likelihood of the untrimmed rows, in which a row counts in every group.

        $$
        \sum_{i \text{ kept}} \log \sum_{j=1}^k \pi_j \phi(y_i; x_i^T b_j, s_j^2)
        $$

        This is eq. 9 of Torti, Riani and Morelli (2021), with the symbols explained in `fit`. A
        cluster-weighted fit multiplies each term of the inner sum by the density of x.
        """
        return self._fitted.assigned.loglik_mixture

    @property
    def loglik_classification(self) -> float:
        r"""The log-likelihood of the untrimmed rows, with each row in its most likely group alone.

        $$
        \sum_{i \text{ kept}} \max_j \log \pi_j \phi(y_i; x_i^T b_j, s_j^2)
        $$

        This is eq. 7 of Torti, Riani and Morelli (2021), with the symbols explained in `fit`. A
        cluster-weighted fit multiplies each group's density by its density of x.
        """
        return self._fitted.assigned.loglik_classification

    @property
    def criteria(self) -> pd.Series:
        """The information criteria, by which fits of the same alpha are compared. Low is good.

        A mixture fit has MIXMIX and MIXCLA, and a classification fit has CLACLA. `fit_grid` gives
        their formula.
        """
        return pd.Series(self._fitted.criteria, name="criterion")

    @property
    def objective(self) -> float:
        """The value that the search maximised. With the default options it equals `loglik`.

        Where the rows that are kept can vary, it is adjusted so that fits stay comparable: rows
        remote in x count as the least likely row that is kept, and `objective_weights` are scaled
        to a fixed total.
        """
        return self._fitted.assigned.objective

    @property
    def objectives(self) -> pd.Series:
        """The objective at the end of each start, or NaN if it lost a group.

        Where the search ran on a sample, the distances from the best are scaled up from there.
        """
        values = np.where(np.isinf(self._fitted.gaps), np.nan, self.objective - self._fitted.gaps)
        return pd.Series(values, name="objective").rename_axis("start")

    @property
    def times_found(self) -> int:
        """How many starts ended within 0.01 of the best objective. If few, raise `effort`."""
        return int(np.count_nonzero(self._fitted.gaps < SAME))

    @property
    def subsets(self) -> pd.DataFrame:
        """The index labels of the k × p rows through which each start drew its first lines.

        The table has a row for each start. Starts that were taken from another fit are left out.
        """
        drawn = np.flatnonzero(self._fitted.subsets[:, 0] >= 0)
        names = self.data.internal.names(self._fitted.subsets[drawn].ravel()).to_numpy()
        table = names.reshape(len(drawn), self._fitted.subsets.shape[1])
        return pd.DataFrame(table, index=pd.Index(drawn, name="start"))

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        """Put other rows in the groups of this fit, without fitting again.

        Args:
            new_rows: A table with the columns that the model uses.

        Returns:
            Each row's most likely group, on the index of `new_rows`. A row that is less likely than
            every untrimmed row of the fit gets −1, and a row that cannot be used gets `<NA>`.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> new = pd.DataFrame({"x": [5, 5, 5], "y": [14.2, 18.6, 40.0]})
            >>> fs.fit(data, k=2).classify(new).tolist()
            [1, 2, -1]
        """
        rows = self.data.internal.read(new_rows := as_frame(new_rows))
        labels = self._fitted.classify(rows.x, rows.y, rows.divisor)
        return per_row(labels, rows.usable, new_rows.index, "group")

    @property
    def _groups(self) -> pd.Index:
        return pd.RangeIndex(1, self.k + 1, name="group")

    def _by_group(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=self._groups, name=name, copy=True)

    def _headline(self) -> str:
        return (
            f"TCLUST-REG ({self.likelihood}), k = {self.k}, c = {self.c:g}, alpha = "
            f"{self.alpha:.3g}: {counted(int((self.internal.labels < 0).sum()), 'row')} trimmed, "
            f"log-likelihood {self.loglik:.3f}, found by {self.times_found} of "
            f"{counted(len(self._fitted.gaps), 'start')}"
        )

    def _overview(self) -> pd.DataFrame:
        scatter = self.sigma2
        if self.data.model == "prices":  # its variance is of the logarithm, not in money
            share = np.sqrt(scatter) * np.median(self.data.internal.design.divisor)
            scatter = (100 * share).map("{:.3g}% of the price".format).rename("scatter")
        parts = [self.sizes["rows"].loc[1:], self.coef, scatter, self.proportions]
        return pd.concat(parts, axis=1)


def fit(
    data: Dataset,
    k: int,
    c: float = 16,
    alpha: float = 0.05,
    *,
    likelihood: str = "mixture",
    trim_by: str | None = None,
    trim_count: int | None = None,
    common_slope: bool = False,
    equal_weights: bool = False,
    x_trim: float = 0.0,
    x_trim_level: float | None = None,
    c_x: float | None = None,
    weights: Any = None,
    thinning: str | None = None,
    thinning_cap: float = 1.0,
    thinning_share: float = 1.0,
    objective_weights: str | None = None,
    starts: Any = None,
    steps: int | None = None,
    tolerance: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Fit:
    r"""Fit k regression lines, with the least likely rows trimmed (TCLUST-REG).

    Use it when you want to choose the settings yourself. `analyze` chooses them for you. By default
    the fit maximises the trimmed mixture log-likelihood (Torti, Riani and Morelli 2021, eq. 9,
    without its density of x):

    $$
    \sum_{i \text{ kept}} \log \sum_{j=1}^k \pi_j \phi(y_i; x_i^T b_j, s_j^2),
    \qquad \max_j s_j^2 \le c \min_j s_j^2
    $$

    Group j has the proportion π, the coefficients b and the variance s², and φ is the normal
    density. The sum leaves out the ⌊nα⌋ least likely rows, so that outliers cannot pull the lines.
    The bound c stops a group from shrinking onto a few rows that happen to line up.

    Args:
        data: A Dataset with a response.
        k: The number of groups.
        c: The largest ratio allowed between the variances of two groups, 1 or more.
        alpha: The share of rows to trim, from 0 to 0.5.
        likelihood: "mixture", or "classification", which gives each row to one group.
        trim_by: The likelihood by which rows are ranked for trimming, if not the same.
        trim_count: A number of rows to trim. It takes the place of alpha.
        common_slope: Whether the lines differ in their intercepts only.
        equal_weights: Whether every group has the proportion 1/k.
        x_trim: The share of each group to trim as remote in x, at a second level.
        x_trim_level: Trim as remote in x those rows that are outliers at this simultaneous
            confidence level, such as 0.95.
        c_x: Fit the cluster-weighted model, in which x is normal within each group, with at most
            this ratio between the eigenvalues of its covariances.
        weights: A weight for each row: a column name, a Series, or values in the table's order.
        thinning: Play down dense regions. "probability" weights a row by its probability of
            being retained, "bernoulli" draws whether it is, and "tandem" draws once beforehand.
        thinning_cap: The quantile at which the density is capped.
        thinning_share: The share of rows that take part in thinning.
        objective_weights: The weights in the objective, if not those of the estimates: "none",
            "user", "probability", "bernoulli", or "both" for the product of the last two.
        starts: In place of the adaptive search, run this many random starts, "all" of them, or
            those in a table with k × p index labels a row.
        steps: The most concentration steps of each such start. Alone, it implies 300 starts.
            By default they run until they converge.
        tolerance: Steps end when the objective gains no more than this. By default 1e-14 n²,
            which is about 1e-9 for 300 rows and 0.01 for a million.
        effort: How hard to search, as a multiple of the default.
        seed: The seed of all random draws.

    Returns:
        A `Fit`, with its groups numbered from the lowest line up.

    Raises:
        InputError: If an option is not valid, or the rows are too few for k groups.

    Examples:
        The table has two parallel lines of slope 1.57, and 10 outliers.

        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fit = fs.fit(data, k=2, alpha=0.05)
        >>> fit.coef.round(1)
               intercept    x
        group
        1            6.4  1.6
        2           10.8  1.6
        >>> len(fit.outliers)
        10
    """
    given = {name: value for name, value in locals().items() if name not in _NOT_SHARED}
    options = FitOptions.checked(require_dataset(data, needs_y="TCLUST-REG"), given)
    share = checked_alpha(data, alpha, trim_count)
    setting = Setting(checked_k("k", k), checked_c("c", c), share, options.c_x)
    fits, _ = fit_all(KernelModel.of(data, options), [setting], "Fitting")
    return _as_fit(fits[setting])


_NOT_SHARED = ("data", "k", "c", "alpha", "trim_count")


Key = TypeVar("Key")


@dataclass(frozen=True, eq=False, repr=False)
class FitStore(Generic[Key]):
    """The fits of a grid or a monitor. Each becomes a public Fit when it is first asked for."""

    fitted: dict[Key, FittedMixture]
    failures: dict[Key, str]
    _built: dict[Key, Fit] = field(default_factory=dict)

    def fit(self, key: Key) -> Fit:
        if key in self.failures:
            raise InputError(self.failures[key])
        return self._built.get(key) or self._built.setdefault(key, _as_fit(self.fitted[key]))


def fit_all(
    model: KernelModel, settings: Sequence[Setting], label: str
) -> tuple[dict[Setting, FittedMixture], dict[Setting, str]]:
    """The fits, and the reason for each setting that has none. InputError if none has one."""
    _check_subsets(model, max(setting.k for setting in settings))
    failures = {s: reason for s in settings if (reason := model.shortage(s))}
    # One group has one variance, so c changes nothing.
    lowest = min(setting.c for setting in settings)
    source = {s: s._replace(c=lowest) if s.k == 1 else s for s in settings if s not in failures}
    runs = optima(model, list(dict.fromkeys(source.values())), label) if source else {}
    good = [setting for setting in runs if best_of(runs[setting]).objective > FAILED]
    found = dict(
        zip(good, spread(lambda s: FittedMixture.best_of(model, s, runs[s]), good), strict=True)
    )
    fits = {s: replace(found[same], setting=s) for s, same in source.items() if same in found}
    failures |= {setting: _lost(model, setting) for setting in source if setting not in fits}
    if not fits:
        raise InputError(failures[settings[0]])
    _carry_over(fits)
    return fits, failures


def _carry_over(fits: dict[Setting, FittedMixture]) -> None:
    """Where the fit under a tighter restriction has the higher objective, it stands for both.

    The search has seen to that in kernel units. Under proportional spread the objective in the
    units of y also depends on which rows are trimmed.
    """
    tighter: dict[tuple[int, float], FittedMixture] = {}
    for setting in sorted(fits):
        other = tighter.get((setting.k, setting.alpha))
        if other is not None and other.assigned.objective > fits[setting].assigned.objective:
            fits[setting] = replace(other, setting=setting)
        tighter[setting.k, setting.alpha] = fits[setting]


def _check_subsets(model: KernelModel, k: int) -> None:
    subsets, p = model.options.subsets, model.data.p
    if subsets is not None and subsets.shape[1] != k * p:
        raise InputError(
            f"starts must name k × p = {k} × {p} = {k * p} rows for each start, "
            f"not {subsets.shape[1]}."
        )


def _lost(model: KernelModel, setting: Setting) -> str:
    more = "starts" if model.options.plain else "effort"
    way_out = f"Lower k, trim more if there are wild values, or try more {more}."
    if setting.k == 1:
        way_out = "Trim fewer rows, or spread the weights over more."
    return (
        f"The data do not support k = {setting.k} with c = {setting.c:g}: in every start a group "
        f"shrank to {model.data.p + 1} rows or fewer. {way_out}"
    )
