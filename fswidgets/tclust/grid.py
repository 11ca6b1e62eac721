"""Fits for every k and c, and the choice among them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted, listed
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.agreement import SIMILAR
from fswidgets.tclust.family import fit_all
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import (
    POWERS_OF_TWO,
    Options,
    Setting,
    checked_alpha,
    checked_c,
    checked_k,
    several,
)
from fswidgets.tclust.result import Fit
from fswidgets.tclust.solutions import Cell, Solution, rank_solutions

KS = (1, 2, 3, 4, 5)
_LIKELIHOOD_OF = {"MIXMIX": "mixture", "MIXCLA": "mixture", "CLACLA": "classification"}


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Result):
    """Fits over k and c. `grid[3, 8]` is the Fit with k = 3 and c = 8.

    Attributes:
        data: The Dataset.
        alpha: The share of rows trimmed in every fit.
        criterion: What ranks the fits: "MIXMIX", "MIXCLA" or "CLACLA".
    """

    data: Dataset
    alpha: float
    criterion: str
    _ks: tuple[int, ...]
    _cs: tuple[float, ...]
    _fits: dict[Cell, Fit]
    _failures: dict[Cell, str]
    _similarity: float

    def __getitem__(self, cell: Cell) -> Fit:
        if isinstance(cell, tuple) and len(cell) == 2:
            if cell in self._fits:
                return self._fits[cell]
            if cell in self._failures:
                raise InputError(self._failures[cell])
        raise InputError(
            f"The grid has no cell {cell!r}. Use grid[k, c] with k from {listed(self._ks, 'or')} "
            f"and c from {listed(self._cs, 'or')}."
        )

    @property
    def ic(self) -> pd.DataFrame:
        """The criterion, rows k and columns c. Low is good; NaN where there is no fit."""
        known = self._ic
        values = [[known.get((k, c), np.nan) for c in self._cs] for k in self._ks]
        return pd.DataFrame(values, pd.Index(self._ks, name="k"), pd.Index(self._cs, name="c"))

    @property
    def failures(self) -> pd.Series:
        """Why each cell without a fit has none, by k and c."""
        index = pd.MultiIndex.from_tuples(list(self._failures), names=["k", "c"])
        return pd.Series(list(self._failures.values()), index, dtype=object, name="reason")

    @property
    def solutions(self) -> pd.DataFrame:
        """The solutions that do not repeat a better one, in rank order.

        `overall_rank` counts the repetitive ones too. From `best_from` to `best_to` in c no other
        k is better, and from `stable_from` to `stable_to` the groups stay essentially the same.
        `width`, `height` and `area` are those of the rectangle in the car-bike plot.
        """
        return pd.DataFrame([one for one in self._ranked if one.rank])

    @property
    def best(self) -> Fit:
        """The fit of the solution with the largest rectangle, and of equals the smallest k."""
        chosen = min(self._ranked, key=lambda one: (-round(one.area, 9), one.k))
        return self._fits[chosen.k, chosen.c]

    def by(self, criterion: str) -> "Grid":
        """The same fits, ranked by another criterion of their likelihood."""
        checks.one_of("criterion", criterion, _LIKELIHOOD_OF)
        if _LIKELIHOOD_OF[criterion] != _LIKELIHOOD_OF[self.criterion]:
            raise InputError(
                f"{criterion} needs fits of the {_LIKELIHOOD_OF[criterion]} likelihood: "
                f"fs.fit_grid(data, criterion={criterion!r})."
            )
        return replace(self, criterion=criterion)

    @property
    def _ic(self) -> dict[Cell, float]:
        return {cell: fit._criteria[self.criterion] for cell, fit in self._fits.items()}

    @cached_property
    def _ranked(self) -> list[Solution]:
        labels = {cell: fit._outcome.labels for cell, fit in self._fits.items()}
        return rank_solutions(self._ic, labels, self._cs, self._similarity)

    @property
    def _plausible(self) -> pd.DataFrame:
        """`solutions` with the repetitive ones too. Their rank is <NA> and their height 0."""
        return pd.DataFrame(self._ranked).astype({"rank": "Int64"})

    def _headline(self) -> str:
        unfit = f"; {counted(len(self._failures), 'cell')} without a fit" * bool(self._failures)
        first = self._ranked[0]
        orders = (
            ". Best means the largest area, which grows with the range of c in which a solution "
            f"wins. Rank goes by the lowest {self.criterion} alone, which k = {first.k}, "
            f"c = {first.c:g} has."
        ) * (self.best is not self._fits[first.k, first.c])
        return (
            f"Grid of {counted(len(self._fits), 'fit')} by {self.criterion}, alpha = "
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
    """Fit every k with every c, and rank the solutions (Torti, Riani and Morelli 2021, 3.1).

    Args:
        data: A Dataset with a response.
        k: The numbers of groups.
        c: The restriction factors.
        alpha: The share of rows to trim.
        criterion: "MIXMIX", "MIXCLA" or "CLACLA". The last implies the classification
            likelihood, and is the default for it; otherwise "MIXMIX" is.
        similarity: The adjusted Rand index from which two partitions are essentially the same.
        options: Any other option of `fit`.
    """
    require_dataset(data, needs_y="TCLUST-REG")
    alpha = checked_alpha(data, alpha, options.pop("trim_count", None))
    criterion, shared = with_criterion(data, criterion, options)
    ks, cs = tuple(several("k", k, checked_k)), tuple(several("c", c, checked_c))
    similarity = checks.number("similarity", similarity, 0, 1)
    settings = [Setting(groups, factor, alpha, shared.c_x) for groups in ks for factor in cs]
    fits, failures = fit_all(Model.of(data, shared), settings, "Fitting the grid")
    by_cell = {(s.k, s.c): fit for s, fit in fits.items()}
    reasons = {(s.k, s.c): reason for s, reason in sorted(failures.items())}
    return Grid(data, alpha, criterion, ks, cs, by_cell, reasons, similarity)


def with_criterion(data: Dataset, criterion: Any, given: dict[str, Any]) -> tuple[str, Options]:
    """The criterion and the options, where either may imply the other's likelihood."""
    if criterion is None:
        options = Options.checked(data, given)
        return "MIXMIX" if options.mixture else "CLACLA", options
    needed = _LIKELIHOOD_OF[checks.one_of("criterion", criterion, _LIKELIHOOD_OF)]
    options = Options.checked(data, {"likelihood": needed} | given)
    if options.likelihood != needed:
        raise InputError(f"criterion={criterion!r} needs likelihood={needed!r}. Leave one out.")
    return criterion, options
