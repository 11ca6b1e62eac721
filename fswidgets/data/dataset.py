"""A table, together with the model to fit to it."""

from collections.abc import Hashable, Iterable
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.data.columns import days, numbers, spelling, texts
from fswidgets.data.design import Design, PriceDesign
from fswidgets.mixture.prices import Declared, PriceFit, fit_prices

MODELS = ("prices", "lines", "logarithms")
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


class Dataset:
    """A table and the model to fit to it.

    Args:
        table: A DataFrame. Later changes to it do not reach the Dataset.
        y: The response column. Without it the data are multivariate, for the forward search.
        x: One explanatory column, or several.
        model: "prices" for a value y against a quantity x, with multiplicative scatter; "lines";
            or "logarithms", for lines in the logarithms. By default the options below decide.
        given: For prices: one column or several whose values may each have their own price, such
            as the origin.
        date: For prices: the column of dates along which the price may drift.
        party: For prices: the column that says who declared a row. It never excuses a price.
        intercept: Whether lines have an intercept.
        spread: "constant", or "proportional" to the first x column, as in trade data.
        log: Whether to fit the natural logarithms of y and x.

    Without `model`, `analyze` takes `intercept=False, spread="proportional"` with one x to mean
    prices, while `fit` and the searches take those options literally.

    Rows that the model cannot use are set aside. They keep their place in every result, as <NA>.
    """

    y: Hashable | None
    x: tuple[Hashable, ...]
    model: str
    given: tuple[Hashable, ...]
    date: Hashable | None
    party: Hashable | None
    intercept: bool
    spread: str
    log: bool
    _table: pd.DataFrame
    _usable: Mask
    _reasons: np.ndarray
    _named_model: bool  # whether `model` was given
    _values: tuple[Floats, Floats]  # x (n, q) and y (n,) in their own units

    def __init__(
        self,
        table: pd.DataFrame,
        y: Hashable | None = None,
        x: Hashable | Iterable[Hashable] = (),
        *,
        model: str | None = None,
        given: Hashable | Iterable[Hashable] = (),
        date: Hashable | None = None,
        party: Hashable | None = None,
        intercept: bool = True,
        spread: str = "constant",
        log: bool = False,
    ) -> None:
        names, context = _several(x), _several(given)
        if not names:
            raise InputError("x names no column. Give one, or a list of them.")
        if not all(isinstance(name, Hashable) for name in (y, *names)):
            raise InputError("y takes the name of one column, and x one name or a list of names.")
        if not all(isinstance(name, Hashable) for name in (date, party, *context)):
            raise InputError("date and party take the name of one column, and given one or a list.")
        _require_table(table)
        vars(self).update(
            given=tuple(spelling(table, name) for name in context),
            date=None if date is None else spelling(table, date),
            party=None if party is None else spelling(table, party),
            y=None if y is None else spelling(table, y),
            x=tuple(spelling(table, name) for name in names),
            intercept=checks.flag("intercept", intercept) and y is not None,
            spread=checks.one_of("spread", spread, ("constant", "proportional")),
            log=checks.flag("log", log),
        )
        self._settle_model(model)
        self._check_model()
        x_values, y_values, usable, reasons = self._numbers(table)
        vars(self).update(_table=table.copy(), _values=(x_values, y_values))
        self._keep(usable, reasons)
        self._check_rows()

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the table, with all its rows and columns."""
        return self._table.copy()

    @property
    def n(self) -> int:
        """The number of usable rows."""
        return len(self._values[1])

    @property
    def p(self) -> int:
        """The number of coefficients of a line; for multivariate data, of variables."""
        return len(self.x) + self.intercept

    @property
    def set_aside(self) -> pd.Series:
        """The reason for each row that cannot be used."""
        index = self._table.index[~self._usable]
        return pd.Series(self._reasons, index=index, name="reason", dtype=object, copy=True)

    def __repr__(self) -> str:
        model = listed(self.x) if self.y is None else f"{self.y} on {listed(self.x)}"
        notes = [counted(self.n, "row")]
        notes += [f"{len(self._reasons):,} set aside"] * bool(len(self._reasons))
        if self.model == "prices":
            notes += ["prices", *(f"given {name}" for name in self.given)]
            notes += [f"date {self.date}"] * (self.date is not None)
            notes += [f"party {self.party}"] * (self.party is not None)
            return f"Dataset({model}: {', '.join(notes)})"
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
        options: dict[str, Any] = {"intercept": intercept, "spread": self.spread, "log": self.log}
        if self.model == "prices":
            options |= {"given": list(self.given), "date": self.date, "party": self.party}
        if self.model == "prices" or (self._named_model and self._like_prices):
            options["model"] = self.model
        return {"y": self.y, "x": list(self.x), **options}

    @property
    def _like_prices(self) -> bool:
        return self.p == 1 and self.y is not None and self.spread == "proportional"

    @cached_property
    def _as_prices(self) -> "Dataset":
        """The same rows under the prices model, if the options mean it and the rows allow it."""
        if self._named_model or not self._like_prices or self._why_not_prices():
            return self
        twin = object.__new__(Dataset)
        vars(twin).update(vars(self), model="prices", _named_model=True)
        vars(twin).pop("_design", None)
        return twin

    @cached_property
    def _declared(self) -> Declared:
        return self._with_context(self._table, *self._values, self._usable)

    @cached_property
    def _calendar(self) -> bool:
        """Whether the dates count in days since 1970, and are not plain numbers."""
        return self.date is not None and days(self._table, self.date)[1]

    @property
    def _context(self) -> list[Hashable]:
        """The columns besides the quantity that may explain a price."""
        return [self.date] * (self.date is not None) + list(self.given)

    @cached_property
    def _pricing(self) -> PriceFit:
        """The prices model as fitted to these rows. It sets the scale for every method."""
        return fit_prices(self._declared)

    @cached_property
    def _design(self) -> Design:
        if self.model == "prices":
            return PriceDesign.of(self._values[0], *self._adjusted(self._declared))
        x, y, divisor = self._transformed(*self._values)
        centre = self.intercept or self.y is None
        return Design.build(x, y, intercept=self.intercept, divisor=divisor, centre=centre)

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
        usable, reasons = self._usable.copy(), np.full(len(self._usable), reason, dtype=object)
        reasons[~usable] = self._reasons
        usable[self._usable] = keep
        part = object.__new__(Dataset)
        shared = {"_pricing": self._pricing} if self.model == "prices" else {}
        vars(part).update(vars(self), **shared, _values=tuple(v[keep] for v in self._values))
        for derived in ("_design", "_declared", "_as_prices"):
            vars(part).pop(derived, None)
        part._keep(usable, reasons[~usable])
        return part

    def _read(self, table: pd.DataFrame) -> Rows:
        """Any table's rows on this model's scale: the own one, or next month's."""
        if self.model == "prices":
            declared, usable, reasons = self._declarations(table)
            return Rows(declared.quantity[:, None], *self._adjusted(declared), usable, reasons)
        x, y, usable, reasons = self._numbers(table)
        return Rows(*self._transformed(x, y), usable, reasons)

    def _declarations(self, table: pd.DataFrame) -> tuple[Declared, Mask, np.ndarray]:
        """What any table's usable rows declare, which rows those are, and why not the others."""
        x, y, usable, reasons = self._numbers(table)
        return self._with_context(table, x, y, usable), usable, reasons

    def _with_context(self, table: pd.DataFrame, x: Floats, y: Floats, usable: Mask) -> Declared:
        date = np.full(len(y), np.nan) if self.date is None else days(table, self.date)[0][usable]
        return Declared(y, x[:, 0], date, tuple(texts(table, name)[usable] for name in self.given))

    def _adjusted(self, declared: Declared) -> tuple[Floats, Floats]:
        """A value that has no logarithm counts as a millionth of the lowest price."""
        price, scale = self._pricing.adjust(declared)
        return np.where(declared.value > 0, price, np.log(self._pricing.prices[0] / 1e6)), scale

    def _transformed(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        if self.log:
            x, y = np.log(x), y if self.y is None else np.log(y)
        return x, y, x[:, 0].copy() if self.spread == "proportional" else np.ones(len(y))

    def _numbers(self, table: pd.DataFrame) -> tuple[Floats, Floats, Mask, np.ndarray]:
        """x and y of a table's usable rows, which rows those are, and why the others are not."""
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
        kept = [values[usable] for values in columns]
        y = np.zeros(len(kept[0])) if self.y is None else kept.pop()
        return np.column_stack(kept), y, usable, np.array([*faults], object)[first]

    def _keep(self, usable: Mask, reasons: np.ndarray) -> None:
        vars(self).update(_usable=usable, _reasons=reasons)
        if not self.n:
            raise InputError(f"The table has no usable rows{self._why_few()}.")

    def _why_few(self) -> str:
        if not len(self._reasons):
            return ""
        reason = self.set_aside.value_counts().index[0]
        return f" ({len(self._reasons):,} set aside, most because {reason})"

    def _why_not_prices(self) -> str:
        above, below = int(np.sum(self._values[1] > 0)), int(np.sum(self._values[1] < 0))
        if 2 * below >= above > 0 or above == 0 < below:  # more than credit notes would explain
            return f"{self.y} is negative in {below:,} of {counted(self.n, 'row')}"
        if above < _FEWEST_PRICES:
            return (
                f"{self.y} is above zero in {counted(above, 'row')}, and it takes {_FEWEST_PRICES}"
            )
        return ""

    def _settle_model(self, model: str | None) -> None:
        """Make `model` and the older options agree."""
        context = self._context + [self.party] * (self.party is not None)
        if model is None and context and self._like_prices:
            model = "prices"
        if model is not None:
            checks.one_of("model", model, MODELS)
        if self.log and model in ("prices", "lines"):
            raise InputError(f"log=True contradicts model={model!r}. Give only one of them.")
        if context and model != "prices":
            raise InputError("given, date and party belong to prices. Add model='prices'.")
        if model == "prices":
            if self.y is None or len(self.x) > 1:
                raise InputError("model='prices' takes the value as y, and one quantity as x.")
            vars(self).update(intercept=False, spread="proportional")
        for name in context:
            if [self.y, *self.x, *context].count(name) > 1:
                raise InputError(
                    f"Column {name!r} has two roles among y, x, given, date and party. Give it one."
                )
        log = self.log or model == "logarithms"
        vars(self).update(
            log=log, model=model or ("logarithms" if log else "lines"), _named_model=bool(model)
        )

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
        if self.model == "prices":
            if reason := self._why_not_prices():
                raise InputError(f"These are not prices: {reason}. Try model='lines'.")
            _ = self._declared  # refuses dates that cannot be read
        if self._like_prices:  # one quantity for all rows is enough for a price
            return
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


def _several(names: Any) -> tuple[Any, ...]:
    if names is None:
        return ()
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)


def _require_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The table must be a pandas DataFrame, not {type(table).__name__}. "
            "For a file, use fs.read_table(path)."
        )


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


def require_dataset(data: Any, *, needs_y: str | None = None) -> Dataset:
    """Check a function's first argument. `needs_y` names a method that is for regression only."""
    if not isinstance(data, Dataset):
        raise InputError(
            f"data must be a Dataset, not {type(data).__name__}: fs.Dataset(table, y=..., x=...)."
        )
    if needs_y and data.y is None:
        raise InputError(f"{needs_y} needs a response. Give the Dataset a y column.")
    return data
