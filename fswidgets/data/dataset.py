"""A table, together with the model to fit to it."""

from collections.abc import Hashable, Iterable
from dataclasses import FrozenInstanceError
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.data.columns import numbers, spelling
from fswidgets.data.design import Design

_COLLINEAR = 1e-7  # of a column's length; the kernels' cross-products square it
_LARGEST = 1e150  # squares of larger values overflow


class Rows(NamedTuple):
    """The usable rows of some table, read under a Dataset's model."""

    x: Floats
    y: Floats
    divisor: Floats
    usable: Mask  # over all rows of that table
    reasons: np.ndarray  # one for each unusable row


class Dataset:
    """A table and the model to fit to it.

    Args:
        table: A DataFrame. Later changes to it do not reach the Dataset.
        y: The response column. Without it the data are multivariate, for the forward search.
        x: One explanatory column, or several.
        intercept: Whether lines have an intercept. Prices have none.
        spread: "constant", or "proportional" to the first x column, as in trade data.
        log: Whether to fit the natural logarithms of y and x.

    Rows that the model cannot use are set aside. They keep their place in every result, as <NA>.
    """

    y: Hashable | None
    x: tuple[Hashable, ...]
    intercept: bool
    spread: str
    log: bool
    _table: pd.DataFrame
    _usable: Mask
    _reasons: np.ndarray
    _design: Design

    def __init__(
        self,
        table: pd.DataFrame,
        y: Hashable | None = None,
        x: Hashable | Iterable[Hashable] = (),
        *,
        intercept: bool = True,
        spread: str = "constant",
        log: bool = False,
    ) -> None:
        several = isinstance(x, Iterable) and not isinstance(x, str)
        names: tuple[Any, ...] = tuple(x) if several else (x,)  # type: ignore[arg-type]
        if not names or x is None:
            raise InputError("x names no column. Give one, or a list of them.")
        if not all(isinstance(name, Hashable) for name in (y, *names)):
            raise InputError("y takes the name of one column, and x one name or a list of names.")
        _require_table(table)
        vars(self).update(
            y=None if y is None else spelling(table, y),
            x=tuple(spelling(table, name) for name in names),
            intercept=checks.flag("intercept", intercept) and y is not None,
            spread=checks.one_of("spread", spread, ("constant", "proportional")),
            log=checks.flag("log", log),
        )
        self._check_model()
        rows = self._read(table)
        vars(self)["_table"] = table.copy()
        self._take(rows)
        self._check_rows()

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the table, with all its rows and columns."""
        return self._table.copy()

    @property
    def n(self) -> int:
        """The number of usable rows."""
        return self._design.n

    @property
    def p(self) -> int:
        """The number of coefficients of a line; for multivariate data, of variables."""
        return self._design.p

    @property
    def set_aside(self) -> pd.Series:
        """The reason for each row that cannot be used."""
        index = self._table.index[~self._usable]
        return pd.Series(self._reasons, index=index, name="reason", dtype=object, copy=True)

    def __repr__(self) -> str:
        model = listed(self.x) if self.y is None else f"{self.y} on {listed(self.x)}"
        notes = [counted(self.n, "row")]
        notes += [f"{len(self._reasons):,} set aside"] * bool(len(self._reasons))
        notes += ["no intercept"] * (self.y is not None and not self.intercept)
        notes += ["proportional spread"] * (self.spread == "proportional")
        notes += ["logarithms"] * self.log
        return f"Dataset({model}: {', '.join(notes)})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: make a new Dataset")

    # The rest is for the package. A "position" counts the usable rows from 0.

    @property
    def _model(self) -> dict[str, Any]:
        """The arguments that put another table under the same model."""
        intercept = self.intercept or self.y is None
        options = {"intercept": intercept, "spread": self.spread, "log": self.log}
        return {"y": self.y, "x": list(self.x), **options}

    @property
    def _terms(self) -> list[Hashable]:
        """The names of the coefficients."""
        return ["intercept", *self.x] if self.intercept else list(self.x)

    def _names(self, positions: Ints | Mask) -> pd.Index:
        """The index labels at these positions."""
        return self._table.index[np.flatnonzero(self._usable)[positions]]

    def _named(self, rows: Any, option: str = "rows") -> Mask:
        """Which of all rows have these index labels. A repeated label names all its rows."""
        if isinstance(rows, pd.DataFrame):
            rows = rows.index
        names = pd.Index(list(rows) if pd.api.types.is_list_like(rows) else [rows])
        if names.dtype == bool and self._table.index.dtype != bool:
            raise InputError(f"{option} takes index labels, not True and False: table.index[mask].")
        unknown = names[~names.isin(self._table.index)]
        if len(unknown):
            raise InputError(
                f"{option}: the table has no row {unknown.tolist()[0]!r} in its index."
            )
        return np.asarray(self._table.index.isin(names) if len(names) else self._usable & False)

    def _positions(self, rows: Any, option: str = "rows") -> Ints:
        """The positions of rows given by index label, in the table's order. All must be usable."""
        named = self._named(rows, option)
        for name, reason in self.set_aside[named[~self._usable]].items():
            raise InputError(f"{option}: row {name!r} is set aside, because {reason}.")
        return np.flatnonzero(named[self._usable])

    def _per_row(self, values: np.ndarray, name: Hashable = None) -> pd.Series:
        """One value a usable row, as a Series over all rows."""
        return per_row(values, self._usable, self._table.index, name)

    def _per_row_frame(self, values: Floats, columns: Any) -> pd.DataFrame:
        """Several floats a usable row, as a DataFrame over all rows."""
        full = np.full((len(self._usable), values.shape[1]), np.nan)
        full[self._usable] = values
        return pd.DataFrame(full, index=self._table.index, columns=columns)

    def _coef_frame(self, coef: Floats) -> pd.DataFrame:
        """Lines (k, p) in the user's units, with a row a group."""
        groups = pd.RangeIndex(1, len(coef) + 1, name="group")
        return pd.DataFrame(coef, index=groups, columns=self._terms, copy=True)

    def _only(self, keep: Mask, reason: str = "it was removed") -> "Dataset":
        """The same table with only these positions usable. Nothing is checked of them."""
        design, usable = self._design, self._usable.copy()
        reasons = np.full(len(usable), reason, dtype=object)
        reasons[~usable] = self._reasons
        usable[self._usable] = keep
        part = object.__new__(Dataset)
        vars(part).update(vars(self))
        part._take(
            Rows(design.x[keep], design.y[keep], design.divisor[keep], usable, reasons[~usable])
        )
        return part

    def _read(self, table: pd.DataFrame) -> Rows:
        """Any table's rows under this model: the own one, or next month's."""
        _require_table(table)
        names = [*self.x] if self.y is None else [*self.x, self.y]
        columns = [numbers(table, name) for name in names]
        faults: dict[str, Mask] = {}
        for name, values in zip(names, columns, strict=True):
            faults[f"{name} is missing"] = np.isnan(values)
            faults[f"{name} is infinite"] = np.isinf(values)
            faults[f"{name} is too large to compute with"] = np.abs(values) > _LARGEST
            if self.log:
                faults[f"{name} is not above zero, so it has no logarithm"] = values <= 0
        if self.spread == "proportional":
            faults[f"{names[0]} is not above zero"] = columns[0] <= 0
        usable = ~np.any(list(faults.values()), axis=0)
        first = np.argmax([fault[~usable] for fault in faults.values()], axis=0)
        kept = [np.log(values[usable]) if self.log else values[usable] for values in columns]
        y = np.zeros(len(kept[0])) if self.y is None else kept.pop()
        divisor = kept[0] if self.spread == "proportional" else np.ones(len(y))
        return Rows(np.column_stack(kept), y, divisor, usable, np.array([*faults], object)[first])

    def _take(self, rows: Rows) -> None:
        vars(self).update(_usable=rows.usable, _reasons=rows.reasons)
        if not len(rows.y):
            raise InputError(f"The table has no usable rows{self._why_few()}.")
        centre = self.intercept or self.y is None
        vars(self)["_design"] = Design.build(
            rows.x, rows.y, intercept=self.intercept, divisor=rows.divisor, centre=centre
        )

    def _why_few(self) -> str:
        if not len(self._reasons):
            return ""
        reason = self.set_aside.value_counts().index[0]
        return f" ({len(self._reasons):,} set aside, most because {reason})"

    def _check_model(self) -> None:
        if self.y in self.x:
            raise InputError(f"Column {self.y!r} is both y and x. Choose different columns.")
        for name in self.x:
            if self.x.count(name) > 1:
                raise InputError(f"Column {name!r} is in x twice. Give it once.")
        if self.intercept and "intercept" in self.x:
            raise InputError(
                "A column named 'intercept' cannot be x beside the intercept. Rename it."
            )
        if self.spread == "proportional" and (self.log or self.y is None):
            raise InputError(
                "spread='proportional' needs a y column and log=False. Use spread='constant'."
            )

    def _check_rows(self) -> None:
        if self.n < self.p + 2:
            raise InputError(
                f"Too few rows: {self.n} usable{self._why_few()}, and this model needs at least "
                f"{self.p + 2}."
            )
        for name, values in zip(self.x, self._design.x.T, strict=True):
            if values.min() == values.max():
                raise InputError(
                    f"Column {name!r} is constant (the same in every usable row). "
                    "Choose an x that varies."
                )
        columns = self._design.columns
        if self.y is None:
            columns = np.vstack([np.ones(self.n), columns])
        # Rows of equal length: one wild row must not make the others look collinear.
        columns = columns / np.maximum(np.abs(columns).max(axis=0), 1.0)
        triangle = np.linalg.qr((columns / np.linalg.norm(columns, axis=1)[:, None]).T, mode="r")
        for j, length in enumerate(np.abs(np.diagonal(triangle))[-len(self.x) :]):
            if length < _COLLINEAR:
                others = listed(map(repr, self.x[:j])) or "the intercept"
                raise InputError(
                    f"Column {self.x[j]!r} is collinear with {others}: it adds nothing. "
                    "Leave it out of x."
                )


def _require_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The table must be a pandas DataFrame, not {type(table).__name__}. "
            "For a file, use fs.read_table(path)."
        )


def per_row(values: np.ndarray, usable: Mask, index: pd.Index, name: Hashable = None) -> pd.Series:
    """One value a usable row, as a Series over all rows: <NA>, NaN or None for the others."""
    if values.dtype.kind in "iu":
        whole = np.zeros(len(usable), dtype=np.int64)
        whole[usable] = values
        return pd.Series(pd.arrays.IntegerArray(whole, ~usable), index=index, name=name)
    floats = values.dtype.kind == "f"
    full = np.full(len(usable), np.nan if floats else None)
    full[usable] = values
    return pd.Series(full, index=index, name=name, dtype=full.dtype)


def require_dataset(data: Any, *, needs_y: str | None = None) -> Dataset:
    """Check a function's first argument. `needs_y` names a method that is for regression only."""
    if not isinstance(data, Dataset):
        raise InputError(
            f"data must be a Dataset, not {type(data).__name__}: fs.Dataset(table, y=..., x=...)."
        )
    if needs_y and data.y is None:
        raise InputError(f"{needs_y} needs a response. Give the Dataset a y column.")
    return data
