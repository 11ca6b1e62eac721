"""Fits for every k and c, and their ranked solutions (Torti, Riani and Morelli 2021, 3.1)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted, listed
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.fit import Fit, FitStore, fit_all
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

SIMILAR = 0.7  # the index from which two partitions are "essentially the same" (2021, 3.1)


def overlap(first: np.ndarray, second: np.ndarray) -> Ints:
    """The rows in each pair of groups, from label 1 up. Rows in no group in either are left out."""
    a, b = np.maximum(first, 0).astype(np.intp), np.maximum(second, 0)
    rows, columns = int(a.max()) + 1, int(b.max()) + 1
    counts = np.bincount(a * columns + b, minlength=rows * columns)
    return counts.reshape(rows, columns)[1:, 1:]


def adjusted_rand(first: np.ndarray, second: np.ndarray) -> float:
    """The adjusted Rand index (Hubert and Arabie 1985) of the rows that both put in a group."""
    table = overlap(first, second).tolist()
    together = sum(_pairs(count) for row in table for count in row)
    in_first = sum(_pairs(sum(row)) for row in table)
    in_second = sum(_pairs(sum(column)) for column in zip(*table, strict=True))
    if together == in_first == in_second:
        return 1.0
    expected = in_first * in_second / _pairs(sum(map(sum, table)))
    return (together - expected) / ((in_first + in_second) / 2 - expected)


def _pairs(count: int) -> int:
    return count * (count - 1) // 2


Cell = tuple[int, float]


class Solution(NamedTuple):
    rank: int | None  # among the non-repetitive solutions
    overall_rank: int
    k: int
    c: float
    ic: float
    best_from: float
    best_to: float
    stable_from: float
    stable_to: float
    width: int
    height: float
    area: float


def rank_solutions(
    ic: Mapping[Cell, float],
    labels: Mapping[Cell, np.ndarray],
    cs: Sequence[float],
    similarity: float,
) -> list[Solution]:
    """All plausible solutions, best first. One that repeats a better one has no rank or height."""

    def alike(first: Cell, second: Cell) -> bool:
        return adjusted_rand(labels[first], labels[second]) >= similarity

    plausible: list[Solution] = []
    left = dict(ic)
    while left:
        plausible.append(_take_best(left, ic, cs, alike, len(plausible) + 1))
    distinct: list[Solution] = []
    for one in plausible:
        if not any(alike((one.k, one.c), (better.k, better.c)) for better in distinct):
            distinct.append(one)
    for above, one in enumerate(distinct):
        height = _goodness(one.ic, ic) / (above + 1)
        plausible[one.overall_rank - 1] = one._replace(
            rank=above + 1, height=height, area=height * one.width
        )
    return plausible


def _goodness(value: float, ic: Mapping[Cell, float]) -> float:
    """Our own: from 1 for the best cell to 0.2 for the worst.

    The last solutions have no rivals left, and so the full width. By rank alone, a far worse one
    could have the largest rectangle.
    """
    best, worst = min(ic.values()), max(ic.values())
    return 1 - 0.8 * (value - best) / (worst - best) if worst > best else 1.0


def _take_best(
    left: dict[Cell, float],
    ic: Mapping[Cell, float],
    cs: Sequence[float],
    alike: Callable[[Cell, Cell], bool],
    overall_rank: int,
) -> Solution:
    """The best cell of those `left`, which loses the cells of its best and stable intervals."""
    k, c = min(left, key=lambda cell: (left[cell], cell))
    rival = min((value for cell, value in left.items() if cell[0] != k), default=np.inf)
    best = _interval(cs, c, lambda other: (k, other) in left and left[k, other] <= rival)
    stable = _interval(cs, c, lambda other: (k, other) in ic and alike((k, c), (k, other)))
    for other in (*best, *stable):
        left.pop((k, other), None)
    intervals = best[0], best[-1], stable[0], stable[-1]
    return Solution(None, overall_rank, k, c, ic[k, c], *intervals, len(best), 0.0, 0.0)


def _interval(cs: Sequence[float], c: float, holds: Callable[[float], bool]) -> Sequence[float]:
    """The consecutive values around c for which `holds`."""
    low = high = cs.index(c)
    while low > 0 and holds(cs[low - 1]):
        low -= 1
    while high + 1 < len(cs) and holds(cs[high + 1]):
        high += 1
    return cs[low : high + 1]


KS = (1, 2, 3, 4, 5)
_LIKELIHOOD_OF = {"MIXMIX": "mixture", "MIXCLA": "mixture", "CLACLA": "classification"}


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Result):
    """The result of `fit_grid`: a fit for every k and c, and a ranking of their solutions.

    `grid[3, 8]` is the `Fit` with k = 3 and c = 8.

    Attributes:
        data: The Dataset that was fitted.
        alpha: The share of rows trimmed in every fit.
        criterion: The information criterion that ranks the fits: "MIXMIX", "MIXCLA" or "CLACLA".

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> grid = fs.fit_grid(data, k=[1, 2], c=[1, 4])
        >>> grid.ic.shape
        (2, 2)
        >>> grid[2, 4].coef["x"].round(1).tolist()
        [1.6, 1.6]
    """

    data: Dataset
    alpha: float
    criterion: str
    _ks: tuple[int, ...]
    _cs: tuple[float, ...]
    _fits: FitStore[Cell]
    _similarity: float

    def __getitem__(self, cell: Cell) -> Fit:
        if isinstance(cell, tuple) and (cell in self._fits.fitted or cell in self._fits.failures):
            return self._fits.fit(cell)
        raise InputError(
            f"The grid has no cell {cell!r}. Use grid[k, c] with k from {listed(self._ks, 'or')} "
            f"and c from {listed(self._cs, 'or')}."
        )

    @property
    def ic(self) -> pd.DataFrame:
        """The criterion of each fit, with a row for each k and a column for each c.

        Low is good. A cell without a fit holds NaN.
        """
        known = self._ic
        values = [[known.get((k, c), np.nan) for c in self._cs] for k in self._ks]
        return pd.DataFrame(values, pd.Index(self._ks, name="k"), pd.Index(self._cs, name="c"))

    @property
    def failures(self) -> pd.Series:
        """Why each cell without a fit has none, by k and c."""
        index = pd.MultiIndex.from_tuples(list(self._fits.failures), names=["k", "c"])
        return pd.Series(list(self._fits.failures.values()), index, dtype=object, name="reason")

    @property
    def solutions(self) -> pd.DataFrame:
        r"""The solutions that do not repeat a better one, in rank order.

        A solution is a way to group the rows, found at some `k` and `c` with the criterion `ic`.
        A fit with an empty group is none, unless every fit has one. `overall_rank` counts the
        repetitive solutions too. For c from `best_from` to `best_to`, no other k that is still
        unranked does better (Torti, Riani and Morelli 2021, eq. 10). From `stable_from` to
        `stable_to` the groups stay essentially the same (eq. 11):

        $$
        \{c : \mathrm{ARI}(P(k, c), P(k, c_\text{opt})) \ge \varepsilon\}
        $$

        P is a fit's partition of the rows, ARI the adjusted Rand index, and ε the `similarity`.
        `width`, `height` and `area` are those of the solution's rectangle in the car-bike plot.
        """
        return pd.DataFrame([one for one in self._ranked if one.rank])

    @property
    def best(self) -> Fit:
        """The fit of the solution with the largest `area`. Of equal ones, the smallest k wins.

        This favours a solution that holds for many values of c, so it need not be the fit with the
        lowest criterion.
        """
        chosen = min(self._ranked, key=lambda one: (-round(one.area, 9), one.k))
        return self[chosen.k, chosen.c]

    def by(self, criterion: str) -> "Grid":
        """Rank the same fits by another criterion, without fitting again.

        Args:
            criterion: "MIXMIX" or "MIXCLA" for mixture fits, and "CLACLA" for classification fits.

        Returns:
            Another `Grid`. This one is unchanged.

        Raises:
            InputError: If the criterion needs fits of the other likelihood.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> grid = fs.fit_grid(data, k=[1, 2], c=[1, 4]).by("MIXCLA")
            >>> grid.criterion, grid.best.k
            ('MIXCLA', 2)
        """
        checks.one_of("criterion", criterion, _LIKELIHOOD_OF)
        if _LIKELIHOOD_OF[criterion] != _LIKELIHOOD_OF[self.criterion]:
            raise InputError(
                f"{criterion} needs fits of the {_LIKELIHOOD_OF[criterion]} likelihood: "
                f"fs.fit_grid(data, criterion={criterion!r})."
            )
        return replace(self, criterion=criterion)

    def plot(self, kind: str | Sequence[str] = "car-bike", *, ax: Any = None) -> Any:
        """Draw the solutions (Torti, Riani and Morelli 2021, §3.1).

        Args:
            kind: "car-bike" has a box for each solution, over the c at which its k is best, and a
                line over those at which its groups stay the same. "elbow" is the criterion against
                k, with a curve for each c. A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.fit_grid(data, k=[1, 2, 3], c=[1, 4]).plot("elbow")
            >>> ax.get_ylabel()
            'MIXMIX'
        """
        from fswidgets.report.plotting import plot_grid

        return plot_grid(self, kind, ax)

    @property
    def _ic(self) -> dict[Cell, float]:
        return {cell: fit.criteria[self.criterion] for cell, fit in self._fits.fitted.items()}

    @cached_property
    def _ranked(self) -> list[Solution]:
        labels = {cell: fit.labels for cell, fit in self._fits.fitted.items()}
        # Our own: a line that wins no row only reshapes the scatter of another, and is no group.
        filled = {
            (k, c): value
            for (k, c), value in self._ic.items()
            if all((labels[k, c] == group).any() for group in range(1, k + 1))
        }
        return rank_solutions(filled or self._ic, labels, self._cs, self._similarity)

    def _headline(self) -> str:
        unfit = f"; {counted(len(self._fits.failures), 'cell')} without a fit" * bool(
            self._fits.failures
        )
        first = self._ranked[0]
        orders = (
            ". Best means the largest area, which grows with the range of c in which a solution "
            f"wins. Rank goes by the lowest {self.criterion} alone, which k = {first.k}, "
            f"c = {first.c:g} has."
        ) * (self.best is not self[first.k, first.c])
        return (
            f"Grid of {counted(len(self._fits.fitted), 'fit')} by {self.criterion}, alpha = "
            f"{self.alpha:.3g}: k = {self.best.k}, c = {self.best.c:g} is best{unfit}{orders}"
        )

    def _overview(self) -> pd.DataFrame:
        return self.solutions.set_index("rank").drop(columns=["overall_rank", "width", "height"])


def fit_grid(
    data: Dataset,
    *,
    k: int | Iterable[int] = KS,
    c: float | Iterable[float] = POWERS_OF_TWO,
    alpha: float = 0.05,
    criterion: str | None = None,
    similarity: float = SIMILAR,
    **options: Any,
) -> Grid:
    r"""Fit every k with every c, and rank the solutions, to choose the number of groups.

    Fits are compared by an information criterion (Torti, Riani and Morelli 2021, §3.1), which sets
    the log-likelihood L against the number of free parameters ν. Low is good.

    $$
    -2L + \nu \log n, \qquad \nu = pk + (k - 1) + (k - 1)(1 - 1/c) + 1
    $$

    Here n counts all usable rows, and p the coefficients of a line. A common slope lowers ν, and
    the cluster-weighted model raises it. MIXMIX takes L from the mixture likelihood. MIXCLA takes
    the classification likelihood of the same fit, and so prefers groups that are well apart. CLACLA
    both fits and judges by the classification likelihood.

    Args:
        data: A Dataset with a response.
        k: The numbers of groups to try.
        c: The restriction factors to try. Each is the largest ratio allowed between the variances
            of two groups.
        alpha: The share of rows to trim in every fit.
        criterion: "MIXMIX", "MIXCLA" or "CLACLA". The last implies the classification likelihood,
            and is the default for it; otherwise "MIXMIX" is.
        similarity: Two fits have essentially the same groups if their adjusted Rand index is at
            least this. The index is 1 for equal groups, and near 0 for unrelated ones.
        **options: Any other option of `fit`.

    Returns:
        A `Grid`, whose `best` is the fit to look at first.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> grid = fs.fit_grid(data, k=[1, 2, 3], c=[1, 4, 16])
        >>> grid.best.k
        2
    """
    require_dataset(data, needs_y="TCLUST-REG")
    alpha = checked_alpha(data, alpha, options.pop("trim_count", None))
    criterion, shared = with_criterion(data, criterion, options)
    ks, cs = tuple(several("k", k, checked_k)), tuple(several("c", c, checked_c))
    similarity = checks.number("similarity", similarity, 0, 1)
    settings = [Setting(groups, factor, alpha, shared.c_x) for groups in ks for factor in cs]
    fits, failures = fit_all(KernelModel.of(data, shared), settings, "Fitting the grid")
    by_cell = {(s.k, s.c): fit for s, fit in fits.items()}
    reasons = {(s.k, s.c): reason for s, reason in sorted(failures.items())}
    return Grid(data, alpha, criterion, ks, cs, FitStore(by_cell, reasons), similarity)


def with_criterion(data: Dataset, criterion: Any, given: dict[str, Any]) -> tuple[str, FitOptions]:
    """The criterion and the options, where either may imply the other's likelihood."""
    if criterion is None:
        options = FitOptions.checked(data, given)
        return "MIXMIX" if options.mixture else "CLACLA", options
    needed = _LIKELIHOOD_OF[checks.one_of("criterion", criterion, _LIKELIHOOD_OF)]
    options = FitOptions.checked(data, {"likelihood": needed} | given)
    if options.likelihood != needed:
        raise InputError(f"criterion={criterion!r} needs likelihood={needed!r}. Leave one out.")
    return criterion, options
