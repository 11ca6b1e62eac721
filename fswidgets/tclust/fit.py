"""One TCLUST-REG fit."""

from typing import Any

from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.family import fit_all
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import Options, Setting, checked_alpha, checked_c, checked_k
from fswidgets.tclust.result import Fit

__all__ = ["Fit", "fit"]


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
    """Fit k regression lines, with the least likely rows trimmed (TCLUST-REG).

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
    """
    given = {name: value for name, value in locals().items() if name not in _NOT_SHARED}
    options = Options.checked(require_dataset(data, needs_y="TCLUST-REG"), given)
    share = checked_alpha(data, alpha, trim_count)
    setting = Setting(checked_k("k", k), checked_c("c", c), share, options.c_x)
    fits, _ = fit_all(Model.of(data, options), [setting], "Fitting")
    return fits[setting]


_NOT_SHARED = ("data", "k", "c", "alpha", "trim_count")
