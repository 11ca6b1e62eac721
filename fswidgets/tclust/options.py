"""The options of a fit, checked once for `fit`, the grid and the monitors."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.model.columns import numbers
from fswidgets.model.dataset import Dataset
from fswidgets.model.tables import as_native

T = TypeVar("T", int, float)

LIKELIHOODS = ("mixture", "classification")
THINNINGS = (None, "probability", "bernoulli", "tandem")
OBJECTIVE_WEIGHTS = (None, "none", "user", "probability", "bernoulli", "both")
POWERS_OF_TWO = (1, 2, 4, 8, 16, 32, 64, 128)


class Setting(NamedTuple):
    """What varies between the fits of a grid or a monitor."""

    k: int
    c: float
    alpha: float
    c_x: float | None = None


@dataclass(frozen=True, eq=False)
class FitOptions:
    """What the fits of one call share. `fit` describes each."""

    likelihood: str = "mixture"
    trim_by: str | None = None
    common_slope: bool = False
    equal_weights: bool = False
    x_trim: float = 0.0
    x_trim_level: float | None = None
    c_x: float | None = None
    weights: Any = None
    thinning: str | None = None
    thinning_cap: float = 1.0
    thinning_share: float = 1.0
    objective_weights: str | None = None
    starts: Any = None
    steps: int | None = None
    tolerance: float | None = None
    effort: float = 1.0
    seed: int = 0
    row_weights: Floats | None = field(default=None, metadata={"derived": True})
    subsets: Ints | None = field(default=None, metadata={"derived": True})

    @classmethod
    def checked(cls, data: Dataset, given: dict[str, Any]) -> "FitOptions":
        for name in given.keys() - _DEFAULTS.keys():
            raise InputError(f"There is no option {name!r}. Choose from {listed(_DEFAULTS)}.")
        values = {
            name: value if value is _DEFAULTS[name] else _CHECKS[name](name, as_native(value))
            for name, value in given.items()
        }
        if values.get("weights") is not None:
            values["row_weights"] = _row_weights(data, values["weights"])
        if pd.api.types.is_list_like(values.get("starts")):
            values["subsets"] = _subsets(data, values["starts"])
        options = cls(**values)
        options._check_together(data)
        return options

    @property
    def mixture(self) -> bool:
        return self.likelihood == "mixture"

    @property
    def trim_by_mixture(self) -> bool:
        return self.mixture and self.trim_by != "classification"

    @property
    def second_level(self) -> bool:
        return self.x_trim > 0 or self.x_trim_level is not None

    @property
    def thinned_by_group(self) -> bool:
        return self.thinning in ("probability", "bernoulli")

    @property
    def reweighted(self) -> bool:
        """Whether the total weight in the objective can change from step to step."""
        return self.second_level or self.thinned_by_group or self.objective_weights is not None

    @property
    def plain(self) -> bool:
        """Whether to run just the starts and steps asked for, in place of the adaptive search."""
        return self.starts is not None or self.steps is not None

    def changed(self) -> dict[str, Any]:
        """The keyword arguments that differ from their defaults."""
        return {
            name: value
            for name, default in _DEFAULTS.items()
            if (value := getattr(self, name)) is not None and (default is None or value != default)
        }

    def _check_together(self, data: Dataset) -> None:
        thinned = self.thinned_by_group
        faults = {
            "common_slope does not apply to prices: their groups share all but the level.": (
                self.common_slope and data.model == "prices"
            ),
            "common_slope needs an intercept: without one the lines would be the same.": (
                self.common_slope and not data.intercept
            ),
            "trim_by='mixture' needs likelihood='mixture'.": (
                self.trim_by == "mixture" and not self.mixture
            ),
            "x_trim, x_trim_level and c_x are three ways to treat remote x. Give one of them.": (
                (self.x_trim > 0) + (self.x_trim_level is not None) + (self.c_x is not None) > 1
            ),
            "thinning_cap and thinning_share need thinning. Choose a form of it.": (
                self.thinning is None and min(self.thinning_cap, self.thinning_share) < 1
            ),
            "objective_weights='user' needs weights.": (
                self.objective_weights == "user" and self.weights is None
            ),
            f"objective_weights={self.objective_weights!r} needs thinning='probability' or "
            "'bernoulli'.": self.objective_weights in OBJECTIVE_WEIGHTS[3:] and not thinned,
        }
        for message, found in faults.items():
            if found:
                raise InputError(message)


def trimmed_count(n: int, alpha: float) -> int:
    """⌊nα⌋, where 100 × 0.29 is 29."""
    return math.floor(n * alpha * (1 + 1e-12))


def share_trimming(n: int, count: int) -> float:
    """An alpha that trims `count` of n rows, or up to 3 more if that saves decimals."""
    shares = (-(-count * 10**digits // n) / 10**digits for digits in range(2, 16))
    return next(share for share in shares if trimmed_count(n, share) <= count + 3)


def checked_alpha(data: Dataset, alpha: Any, trim_count: Any = None) -> float:
    """The share to trim. A count takes the place of alpha."""
    if trim_count is not None:
        return checks.whole("trim_count", trim_count, 0, data.n // 2) / data.n
    try:
        return checks.number("alpha", alpha, 0, 0.5)
    except InputError as error:
        raise InputError(f"{error} It is a share; for a number of rows, use trim_count.") from None


def checked_c(name: str, value: Any) -> float:
    """A restriction factor. A whole one stays whole, so that it prints as 8."""
    c = checks.number(name, value, 1, 1e30)
    return int(c) if c.is_integer() and c < 1e15 else c


def checked_k(name: str, value: Any) -> int:
    return checks.whole(name, value, 1)


def several(name: str, values: Any, check: Callable[[str, Any], T]) -> list[T]:
    """One value or many, as a rising list without repeats."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    found = sorted({check(name, value) for value in (values if many else [values])})
    if not found:
        raise InputError(f"{name} is empty. Give at least one value.")
    return found


def _row_weights(data: Dataset, given: Any) -> Floats:
    index = data.internal.table.index
    if isinstance(given, Hashable) and (
        not isinstance(given, tuple) or given in data.internal.table
    ):
        values = numbers(data.internal.table, given)
    else:
        if isinstance(given, pd.Series) and not given.index.equals(index):
            if not given.index.is_unique:
                raise InputError("weights repeats a label in its index. Give each row one weight.")
            given = given.reindex(index)
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError("weights must be a column name, or a number for each row.") from None
        if values.shape != (len(index),):
            raise InputError(
                f"weights has {counted(values.size, 'value')}, and the table "
                f"{counted(len(index), 'row')}. Give one for each row, in one column."
            )
    values = values[data.internal.usable]
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        raise InputError(
            f"weights must be finite and not negative, but row "
            f"{data.internal.names(bad).tolist()[0]!r} "
            f"has {values[bad][0]:g}."
        )
    if not values.any():
        raise InputError("weights are all zero. Give some rows a weight above zero.")
    values = values / values.max()
    return values / values.mean()


def _subsets(data: Dataset, given: Any) -> Ints:
    rows = given.to_numpy().tolist() if isinstance(given, pd.DataFrame) else list(given)
    if not rows or not all(pd.api.types.is_list_like(r) and len(r) == len(rows[0]) for r in rows):
        raise InputError(
            "starts must be a number, 'all', or a table with k × p rows named a start."
        )
    names = [name for row in rows for name in row]
    positions = data.internal.positions(names, "starts")
    found = data.internal.names(positions)
    if not found.is_unique:
        raise InputError("starts names a label that several rows share. Reset the table's index.")
    return positions[found.get_indexer(pd.Index(names))].reshape(len(rows), -1)


def _starts(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return checks.one_of(name, value, ("all",))
    if pd.api.types.is_list_like(value):
        return _own(name, value if hasattr(value, "copy") else list(value))
    return checks.whole(name, value, 1, 1_000_000)


def _own(name: str, value: Any) -> Any:
    """A copy, so that later changes to the argument do not reach the result."""
    return value.copy() if hasattr(value, "copy") else value


_DEFAULTS: dict[str, Any] = {
    item.name: item.default for item in fields(FitOptions) if not item.metadata
}
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "likelihood": lambda name, value: checks.one_of(name, value, LIKELIHOODS),
    "trim_by": lambda name, value: checks.one_of(name, value, LIKELIHOODS),
    "common_slope": checks.flag,
    "equal_weights": checks.flag,
    "x_trim": lambda name, value: checks.number(name, value, 0, 0.5),
    "x_trim_level": lambda name, value: checks.number(name, value, 0.5, 1),
    "c_x": checked_c,
    "weights": _own,
    "thinning": lambda name, value: checks.one_of(name, value, THINNINGS),
    "thinning_cap": lambda name, value: checks.number(name, value, 0.01, 1),
    "thinning_share": lambda name, value: checks.number(name, value, 0, 1),
    "objective_weights": lambda name, value: checks.one_of(name, value, OBJECTIVE_WEIGHTS),
    "starts": _starts,
    "steps": lambda name, value: checks.whole(name, value, 0, 1_000_000),
    "tolerance": lambda name, value: checks.number(name, value, 0),
    "effort": lambda name, value: checks.number(name, value, 0.01, 10_000),
    "seed": lambda name, value: checks.whole(name, value, 0),
}
