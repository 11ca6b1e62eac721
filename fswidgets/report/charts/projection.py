"""Where rows and lines fall in each form of the scatter."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.kernels.prices.levels import FIXED
from fswidgets.kernels.prices.terms import DATE
from fswidgets.model.classification import Classification
from fswidgets.model.columns import column
from fswidgets.model.dataset import Dataset
from fswidgets.prices.price_fit import curve_effect
from fswidgets.report.charts.chart import Scale

Form = Literal["values", "log", "price", "time", "residuals"]
PLS = -1  # in place of a column's number: the first partial least squares score
_LINE_POINTS, _TIME_POINTS = 48, 160
_WIDE = 100  # unit prices further apart than this factor get a log axis under any model


def pls_score(x: Floats, y: Floats) -> Floats:
    """The combination of the standardised x columns that covaries most with y."""
    standard = (x - x.mean(axis=0)) / x.std(axis=0)
    weights = standard.T @ (y - y.mean())
    return standard @ weights / (np.linalg.norm(weights) or 1.0)


def relative_spread(data: Dataset, variances: Any) -> Any:
    """Variances on the scale of prices, as the typical row's spread in a share of its price."""
    return np.sqrt(variances) * np.median(data.internal.design.divisor)


def opening_form(data: Dataset) -> Form:
    return "price" if data.model == "prices" else "log" if data.log else "values"


def plotted(data: Dataset) -> tuple[Floats, Floats]:
    """x (n, q) and y in their own units, or in logarithms if the model is lines in those."""
    return (data.internal.design.x, data.internal.design.y) if data.log else data.internal.values


@dataclass(frozen=True)
class Projection:
    """The x column `across` against y, or against the column `up` of multivariate data."""

    data: Dataset
    form: Form = "values"
    across: int = 0
    up: int = 0

    @classmethod
    def overview(cls, data: Dataset) -> "Projection":
        """The one picture that shows most. Several x become their PLS score."""
        return cls(data, opening_form(data), PLS if len(data.x) > 1 else 0)

    @cached_property
    def _model_x(self) -> Floats:
        x, y = plotted(self.data)
        return pls_score(x, y) if self.across == PLS else x[:, self.across]

    @cached_property
    def _wide(self) -> bool:
        if self.data.model == "prices":
            return True
        prices = self._price(self._model_x, plotted(self.data)[1])
        prices = prices[np.isfinite(prices)]
        return bool(len(prices) and 0 < _WIDE * prices.min() < prices.max())

    @property
    def of_price(self) -> bool:
        """Whether the unit price goes up."""
        return self.form in ("price", "time")

    @property
    def _log_x(self) -> bool:
        logged = self.form in ("log", "price")
        logged |= self.form == "residuals" and self.data.model != "lines"
        return logged and self.across != PLS

    @property
    def _log_y(self) -> bool:
        return self.form == "log" or (self.of_price and self._wide)

    @property
    def scales(self) -> tuple[Scale, Scale]:
        data = self.data
        y = data.x[self.up] if data.y is None else data.y
        if self.across == PLS:
            across = Scale("first PLS score")
        else:
            across = self._scale(data.x[self.across], self._log_x)
        if self.of_price:
            price = Scale(f"{y} per {across.title}", "log" if self._wide else "linear")
            if self.form == "time":
                across = Scale(
                    str(data.internal.date), "date" if data.internal.calendar else "linear"
                )
            return across, price
        if self.form == "residuals":
            return across, Scale("standardised residual")
        return across, self._scale(y, self._log_y)

    def _scale(self, name: Hashable, log: bool) -> Scale:
        dated = column(self.data.internal.table, name).dtype.kind == "M"
        return Scale(str(name), "log" if log else "date" if dated else "linear")

    def points(self, shown: Classification | None) -> tuple[Floats, Floats]:
        """The place of each usable row: NaN where this form has none, as for a zero on log axes."""
        x, y = plotted(self.data)
        if self.form == "time":
            return self.data.internal.declared.date, self._place(self._model_x, y)[1]
        if self.form != "residuals":
            return self._place(self._model_x, x[:, self.up] if self.data.y is None else y)
        residuals = np.full(len(y), np.nan)
        if shown is not None:
            residuals = shown.rows["residual"].to_numpy(dtype=float)[self.data.internal.usable]
            residuals = np.where(shown.internal.of_prices & (y <= 0), np.nan, residuals)
        return self._place(self._model_x, y)[0], _finite(residuals)

    @property
    def unlogged(self) -> tuple[Floats, Floats]:
        """What the two axes would show of each row, without their logarithms."""
        x, y = plotted(self.data)
        return self._values(self._model_x, x[:, self.up] if self.data.y is None else y)

    def curve(self, price: Callable[[Floats], Floats], rows: Mask) -> tuple[Floats, Floats]:
        """A price that depends on the quantity, over the range of these rows."""
        x = self._model_x[rows]
        if not len(x):
            return np.full(_LINE_POINTS, np.nan), np.full(_LINE_POINTS, np.nan)
        room = 1.0 if x.min() < x.max() else 1.02  # one quantity for all still gets a dash
        along = np.geomspace(x.min() / room, x.max() * room, _LINE_POINTS)
        across, up = self._place(along, price(along) * along)
        return across, np.zeros(_LINE_POINTS) if self.form == "residuals" else up

    def group(self, shown: Classification, label: int) -> tuple[Floats, Floats]:
        """A group's line, or the curve of its price."""
        rows = shown.internal.labels == label
        if self.form == "time":
            return self._over_time(shown, label, rows)[:2]
        if shown.internal.of_prices:
            return self.curve(
                lambda quantity: shown.internal.appraiser.curve(label - 1, quantity)[0], rows
            )
        return self.line(shown.internal.coef[label - 1], rows)

    def fair_range(self, shown: Classification) -> tuple[Floats, Floats]:
        """The outline of the range for one row at the main price."""
        rows, curve = shown.internal.labels > 0, shown.internal.appraiser.curve
        main = shown.internal.main - 1
        if self.form == "time":
            x, price, reach = self._over_time(shown, main + 1, rows)
            return np.r_[x, x[::-1]], np.r_[price - reach, price[::-1] + reach]
        x, low = self.curve(lambda at: np.divide(*curve(main, at)), rows)
        _, high = self.curve(lambda at: np.multiply(*curve(main, at)), rows)
        return np.r_[x, x[::-1]], np.r_[low, high[::-1]]

    def _over_time(
        self, shown: Classification, label: int, rows: Mask
    ) -> tuple[Floats, Floats, float]:
        """Dates, a group's log price on them for the typical row, and the reach of its range."""
        dates = self.data.internal.declared.date[rows]
        if not shown.internal.of_prices or np.isnan(dates).all():
            return np.full(_TIME_POINTS, np.nan), np.full(_TIME_POINTS, np.nan), np.nan
        rule, first, last = shown.internal.appraiser, np.nanmin(dates), np.nanmax(dates)
        room = 0.5 * (first == last)
        along, mean = np.linspace(first - room, last + room, _TIME_POINTS), rule.fit.fitted.mean
        price = np.full(_TIME_POINTS, np.log(rule.fit.prices[label - 1]))
        if not rule.fit.model[label - 1, FIXED]:
            price += (
                curve_effect(mean, DATE, along) - curve_effect(mean, DATE, rule.own.date).mean()
            )
        reach = np.median(rule.curve(label - 1, rule.own.quantity)[1])
        return along, price / np.log(10), float(np.log10(reach))

    def line(self, coef: Floats, rows: Mask) -> tuple[Floats, Floats]:
        """One line over the range of these rows. Other x columns follow their trend in them."""
        design, x = self.data.internal.design, self._model_x[rows]
        seen = x[x > 0] if self._log_x and not self.data.log else x
        if not len(seen) or not np.isfinite(coef).all():
            return np.full(_LINE_POINTS, np.nan), np.full(_LINE_POINTS, np.nan)
        space = np.geomspace if self._log_x and not self.data.log else np.linspace
        along = space(seen.min(), seen.max(), _LINE_POINTS)
        others = along[:, None]
        if design.x.shape[1] > 1:
            centred = self.data.intercept or self.across == PLS
            x_mean, means = centred * x.mean(), centred * design.x[rows].mean(axis=0)
            slopes = (x - x_mean) @ (design.x[rows] - means) / (np.sum((x - x_mean) ** 2) or 1.0)
            others = means + np.outer(along - x_mean, slopes)
        across, up = self._place(along, design.fitted(coef[None], others)[:, 0])
        return across, np.zeros(_LINE_POINTS) if self.form == "residuals" else up

    def _price(self, x: Floats, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(y - x) if self.data.log else np.where(x > 0, y / x, np.nan)

    def _values(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            across = np.exp(x) if self.data.log and self.across != PLS else x
            return across, self._price(x, y) if self.of_price else np.exp(y) if self.data.log else y

    def _place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        across, up = self._values(x, y)
        with np.errstate(all="ignore"):
            across = np.log10(across) if self._log_x else across
            return _finite(across), _finite(np.log10(up) if self._log_y else up)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
