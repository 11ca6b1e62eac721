"""A table, together with the model to fit to it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import FrozenInstanceError
from typing import Any

import pandas as pd

from fswidgets.base.arrays import Mask
from fswidgets.base.errors import InputError
from fswidgets.base.result import Public
from fswidgets.base.words import counted, listed
from fswidgets.model.formula import Formula
from fswidgets.model.frame import ModelFrame


class Dataset(Public):
    """A table and the model to fit to it. Every analysis starts from one.

    Rows that the model cannot use, such as those with an empty cell, are set aside. They keep their
    place in every result, as `<NA>`.

    Without `model`, `analyze` takes `intercept=False, spread="proportional"` with one x to mean
    prices, while `fit` and the searches take those options literally.

    Args:
        table: A pandas DataFrame, or a Polars or Arrow table. Later changes to it do not reach the
            Dataset.
        y: The response column. Without it the data are multivariate, for the forward search.
        x: One explanatory column, or several.
        model: "prices" for a value y against a quantity x, with multiplicative scatter; "lines"; or
            "logarithms", for lines in the logarithms. By default the options below decide.
        given: For prices: one column or several whose values may each have their own price, such as
            the origin.
        date: For prices: the column of dates along which the price may drift.
        party: For prices: the column that says who declared a row. It never excuses a price.
        intercept: Whether lines have an intercept.
        spread: How the scatter around a line behaves: "constant", or "proportional" to the first x
            column, as in trade data.
        log: Whether to fit the natural logarithms of y and x.

    Raises:
        InputError: If a column is not in the table, or the options contradict each other.

    Examples:
        >>> table = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [2.1, 3.9, None, 8.2, 9.8, 12.1]})
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> data
        Dataset(y on x: 5 rows, 1 set aside)
        >>> data.set_aside.to_dict()
        {2: 'y is missing'}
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
    internal: ModelFrame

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
        _hold(self, ModelFrame(table, y, x, model, given, date, party, intercept, spread, log))

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the table, with all its rows and columns."""
        return self.internal.table.copy()

    @property
    def n(self) -> int:
        """The number of usable rows."""
        return self.internal.n

    @property
    def p(self) -> int:
        """The number of coefficients of a line; for multivariate data, of variables."""
        return self.internal.p

    @property
    def set_aside(self) -> pd.Series:
        """The reason why each row that cannot be used was set aside, by index label."""
        return self.internal.set_aside

    def plot(
        self,
        kind: str | Sequence[str] = "rows",
        *,
        ax: Any = None,
        x: Hashable | None = None,
        y: Hashable | None = None,
        colour: Hashable | None = None,
    ) -> Any:
        """Draw the usable rows, before any analysis.

        Args:
            kind: "values" is y on x, "log" the same on log axes, "price" y per x against x, and
                "time" that against the date. "rows" is whichever of the first three suits the
                model. A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            x: The x column to put across. By default several x become the one combination that
                goes most with y, their first partial least squares score.
            y: For multivariate data, the variable to put up. By default the first two are drawn.
            colour: A column whose values give the colours.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> ax = data.plot("log", colour="origin")
            >>> ax.get_xscale()
            'log'
        """
        from fswidgets.report.plotting import plot_rows

        return plot_rows(self, None, kind, ax, x, y, colour)

    def __repr__(self) -> str:
        model = listed(self.x) if self.y is None else f"{self.y} on {listed(self.x)}"
        notes = [counted(self.n, "row")]
        notes += [f"{len(self.internal.reasons):,} set aside"] * bool(len(self.internal.reasons))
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


def _hold(data: Dataset, frame: ModelFrame) -> Dataset:
    formula = {name: getattr(frame, name) for name in Formula.__annotations__}
    del formula["named_model"]
    vars(data).update(formula, internal=frame)
    return data


def as_prices(data: Dataset) -> Dataset:
    """The same rows under the prices model, if the options mean it and the rows allow it."""
    frame = data.internal.as_prices
    return data if frame is data.internal else _hold(object.__new__(Dataset), frame)


def only(data: Dataset, keep: Mask, reason: str = "it was removed") -> Dataset:
    """The same table with only these positions usable. Nothing is checked of them."""
    return _hold(object.__new__(Dataset), data.internal.only(keep, reason))


def require_dataset(data: Any, *, needs_y: str | None = None) -> Dataset:
    """Check a function's first argument. `needs_y` names a method that is for regression only."""
    if not isinstance(data, Dataset):
        raise InputError(
            f"data must be a Dataset, not {type(data).__name__}: fs.Dataset(table, y=..., x=...)."
        )
    if needs_y and data.y is None:
        raise InputError(f"{needs_y} needs a response. Give the Dataset a y column.")
    return data
