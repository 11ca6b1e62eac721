"""A table under a model, as arrays: what the package sees of a Dataset."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.model.columns import days, numbers, texts
from fswidgets.model.design import Design, PriceDesign
from fswidgets.model.formula import Formula
from fswidgets.model.tables import as_frame, as_native, is_foreign_table, matching
from fswidgets.prices.declared import Declared
from fswidgets.prices.price_fit import PriceFit, fit_prices

_FEWEST_PRICES = 3
_COLLINEAR = 1e-7  # of a column's length; the kernels' cross-products square it
_LARGEST = 1e150  # squares of larger values overflow


class Rows(NamedTuple):
    """The usable rows of some table, read under a Dataset's model."""

    x: Floats
    y: Floats
    divisor: Floats
    usable: Mask  # over all rows of that table
    reasons: np.ndarray  # one for each unusable row


class ModelFrame(Formula):
    """The usable rows of a table. A "position" counts them from 0."""

    table: pd.DataFrame
    usable: Mask
    reasons: np.ndarray  # one for each unusable row
    values: tuple[Floats, Floats]  # x (n, q) and y (n,) in their own units

    def __init__(self, table: pd.DataFrame, *formula: Any) -> None:
        table = as_frame(table)
        super().__init__(table, *formula)
        x, y, usable, reasons = self._numbers(table)
        self.table, self.values = table.copy(), (x, y)
        self.usable, self.reasons = usable, reasons
        self.checked()
        self._check_rows()

    @property
    def n(self) -> int:
        return len(self.values[1])

    @property
    def set_aside(self) -> pd.Series:
        index = self.table.index[~self.usable]
        return pd.Series(self.reasons, index=index, name="reason", dtype=object, copy=True)

    @cached_property
    def as_prices(self) -> "ModelFrame":
        """The same rows under the prices model, if the options mean it and the rows allow it."""
        if self.named_model or not self.like_prices or why_not_prices(self.values[1], self.y):
            return self
        twin = object.__new__(ModelFrame)
        vars(twin).update(vars(self), model="prices", named_model=True)
        vars(twin).pop("design", None)
        return twin

    @cached_property
    def declared(self) -> Declared:
        return self._with_context(self.table, *self.values, self.usable)

    @cached_property
    def calendar(self) -> bool:
        """Whether the dates count in days since 1970, and are not plain numbers."""
        return self.date is not None and days(self.table, self.date)[1]

    @cached_property
    def pricing(self) -> PriceFit:
        """The prices model as fitted to these rows. It sets the scale for every method."""
        return fit_prices(self.declared)

    @cached_property
    def design(self) -> Design:
        if self.model == "prices":
            return PriceDesign.of(self.values[0], *self._adjusted(self.declared))
        x, y, divisor = self._transformed(*self.values)
        centre = self.intercept or self.y is None
        return Design.build(x, y, intercept=self.intercept, divisor=divisor, centre=centre)

    def names(self, positions: Ints | Mask) -> pd.Index:
        """The index labels at these positions."""
        return self.table.index[np.flatnonzero(self.usable)[positions]]

    def named(self, rows: Any, option: str = "rows") -> Mask:
        """Which of all rows have these index labels. A repeated label names all its rows."""
        if is_foreign_table(rows):
            return matching(self.table, rows, option)
        rows = rows.index if isinstance(rows, pd.DataFrame) else as_native(rows)
        names = pd.Index(list(rows) if pd.api.types.is_list_like(rows) else [rows])
        if names.dtype == bool and self.table.index.dtype != bool:
            raise InputError(f"{option} takes index labels, not True and False: table.index[mask].")
        unknown = names[~names.isin(self.table.index)]
        if len(unknown):
            raise InputError(
                f"{option}: the table has no row {unknown.tolist()[0]!r} in its index."
            )
        return np.asarray(self.table.index.isin(names) if len(names) else self.usable & False)

    def positions(self, rows: Any, option: str = "rows") -> Ints:
        """The positions of rows given by index label, in the table's order. All must be usable."""
        named = self.named(rows, option)
        for name, reason in self.set_aside[named[~self.usable]].items():
            raise InputError(f"{option}: row {name!r} is set aside, because {reason}.")
        return np.flatnonzero(named[self.usable])

    def per_row(self, values: np.ndarray, name: Hashable = None) -> pd.Series:
        """One value a usable row, as a Series over all rows."""
        return per_row(values, self.usable, self.table.index, name)

    def per_row_frame(self, values: Floats, columns: Any) -> pd.DataFrame:
        """Several floats a usable row, as a DataFrame over all rows."""
        full = np.full((len(self.usable), values.shape[1]), np.nan)
        full[self.usable] = values
        return pd.DataFrame(full, index=self.table.index, columns=columns)

    def coef_frame(self, coef: Floats) -> pd.DataFrame:
        """Lines (k, p) in the user's units, with a row a group."""
        groups = pd.RangeIndex(1, len(coef) + 1, name="group")
        return pd.DataFrame(coef, index=groups, columns=self.terms, copy=True)

    def only(self, keep: Mask, reason: str) -> "ModelFrame":
        """The same table with only these positions usable. Nothing is checked of them."""
        usable, reasons = self.usable.copy(), np.full(len(self.usable), reason, dtype=object)
        reasons[~usable] = self.reasons
        usable[self.usable] = keep
        part = object.__new__(ModelFrame)
        shared = {"pricing": self.pricing} if self.model == "prices" else {}
        vars(part).update(vars(self), **shared, values=tuple(v[keep] for v in self.values))
        for derived in ("design", "declared", "as_prices"):
            vars(part).pop(derived, None)
        part.usable, part.reasons = usable, reasons[~usable]
        return part.checked()

    def read(self, table: pd.DataFrame) -> Rows:
        """Any table's rows on this model's scale: the own one, or next month's."""
        table = as_frame(table)
        if self.model == "prices":
            declared, usable, reasons = self.declarations(table)
            return Rows(declared.quantity[:, None], *self._adjusted(declared), usable, reasons)
        x, y, usable, reasons = self._numbers(table)
        return Rows(*self._transformed(x, y), usable, reasons)

    def declarations(self, table: pd.DataFrame) -> tuple[Declared, Mask, np.ndarray]:
        """What any table's usable rows declare, which rows those are, and why not the others."""
        table = as_frame(table)
        x, y, usable, reasons = self._numbers(table)
        return self._with_context(table, x, y, usable), usable, reasons

    def _with_context(self, table: pd.DataFrame, x: Floats, y: Floats, usable: Mask) -> Declared:
        date = np.full(len(y), np.nan) if self.date is None else days(table, self.date)[0][usable]
        return Declared.of(y, x[:, 0], date, [texts(table, name)[usable] for name in self.given])

    def _adjusted(self, declared: Declared) -> tuple[Floats, Floats]:
        """A value that has no logarithm counts as a millionth of the lowest price."""
        price, scale = self.pricing.adjust(declared)
        return np.where(declared.value > 0, price, np.log(self.pricing.prices[0] / 1e6)), scale

    def _transformed(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        if self.log:
            x, y = np.log(x), y if self.y is None else np.log(y)
        return x, y, x[:, 0].copy() if self.spread == "proportional" else np.ones(len(y))

    def _numbers(self, table: pd.DataFrame) -> tuple[Floats, Floats, Mask, np.ndarray]:
        """x and y of a table's usable rows, which rows those are, and why the others are not."""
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
        kept = [values[usable] for values in columns]
        y = np.zeros(len(kept[0])) if self.y is None else kept.pop()
        return np.column_stack(kept), y, usable, np.array([*faults], object)[first]

    def checked(self) -> "ModelFrame":
        if not self.n:
            raise InputError(f"The table has no usable rows{self._why_few()}.")
        return self

    def _why_few(self) -> str:
        if not len(self.reasons):
            return ""
        reason = self.set_aside.value_counts().index[0]
        return f" ({len(self.reasons):,} set aside, most because {reason})"

    def _check_rows(self) -> None:
        if self.n < self.p + 2:
            raise InputError(
                f"Too few rows: {self.n} usable{self._why_few()}, and this model needs at least "
                f"{self.p + 2}."
            )
        if self.model == "prices":
            if reason := why_not_prices(self.values[1], self.y):
                raise InputError(f"These are not prices: {reason}. Try model='lines'.")
            _ = self.declared  # refuses dates that cannot be read
        if self.like_prices:  # one quantity for all rows is enough for a price
            return
        for name, values in zip(self.x, self.design.x.T, strict=True):
            if values.min() == values.max():
                raise InputError(
                    f"Column {name!r} is constant (the same in every usable row). "
                    "Choose an x that varies."
                )
        columns = self.design.columns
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


def why_not_prices(values: Floats, name: Hashable) -> str:
    """Nothing, if these values can be those of goods."""
    above, below = int(np.count_nonzero(values > 0)), int(np.count_nonzero(values < 0))
    if 2 * below >= above > 0 or above == 0 < below:  # more than credit notes would explain
        return f"{name} is negative in {below:,} of {counted(len(values), 'row')}"
    if above < _FEWEST_PRICES:
        return f"{name} is above zero in {counted(above, 'row')}, and it takes {_FEWEST_PRICES}"
    return ""


def per_row(values: np.ndarray, usable: Mask, index: pd.Index, name: Hashable = None) -> pd.Series:
    """One value a usable row, as a Series over all rows: <NA>, NaN or None for the others."""
    full = with_gaps(values, usable)
    return pd.Series(full, index=index, name=name, dtype=full.dtype)


def with_gaps(values: np.ndarray, usable: Mask) -> Any:
    """The same as an array."""
    if values.dtype.kind in "iu":
        whole = np.zeros(len(usable), dtype=np.int64)
        whole[usable] = values
        return pd.arrays.IntegerArray(whole, ~usable)
    full = np.full(len(usable), np.nan if values.dtype.kind == "f" else None)
    full[usable] = values
    return full
