"""The report's figures, as SVG. No pyplot: it keeps global state and may open a window."""

import base64
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED, Floats, Ints
from fswidgets.base.words import counted, listed
from fswidgets.model.classification import Classification
from fswidgets.model.columns import column
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import is_ratio, priced
from fswidgets.report.palette import look

_MARKS = 5000  # more only darken the figure
_VECTOR_MARKS = 700  # more make the page heavy, so they are drawn as an image
_PANELS = 6
_LINEAR = 100  # standard deviations; a wider axis would flatten the groups
_NAMES = {UNASSIGNED: "Not assigned", TRIMMED: "Flagged", REMOTE: "Remote in x"}
_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,  # "US$ (in $1000)" is a name, not a formula
    "svg.fonttype": "none",  # the browser has the fonts for any script
    "svg.hashsalt": "fswidgets",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
}
_styling = threading.Lock()


class SvgImage(NamedTuple):
    address: str  # a data: URI
    caption: str


class Drawing:
    """Labelled rows and their lines (k, p), in the columns' own units."""

    def __init__(self, data: Dataset, labels: Ints, coef: Floats | None) -> None:
        self.data, self.labels, self.coef = data, labels, coef
        self.x, self.y = data.internal.values
        self.shown = sample(labels)

    @property
    def ratios(self) -> bool:
        """Whether a line is a ratio of y to x, such as a unit price, and each row has one."""
        return is_ratio(self.data) and bool(((self.x[:, 0] > 0) & (self.y > 0)).any())

    def _own(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(values) if self.data.log else values

    def marks(self, axes: Axes, x: Floats, y: Floats, names: tuple[Any, Any]) -> None:
        """The rows, with the largest group at the back."""
        labels = self.labels[self.shown]
        found, counts = np.unique(labels, return_counts=True)
        many = len(labels) > _VECTOR_MARKS
        for label in found[np.lexsort((-counts, found < 0))]:
            rows, style = self.shown[labels == label], look(int(label))
            size = 36 if label < 0 else 7 if many else 15
            axes.scatter(
                x[rows], y[rows], size, style.colour, marker=style.marker, lw=0, alpha=0.8
            ).set_rasterized(many)
        for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
            axis.set_label_text(_label(name))
            dated = name in self.data.x and column(self.data.internal.table, name).dtype.kind == "M"
            if dated and not self.data.log:  # Days since 1970, for matplotlib as for Dataset.
                axis.set_major_locator(days := AutoDateLocator(minticks=3, maxticks=6))
                axis.set_major_formatter(ConciseDateFormatter(days))

    def scatter(self, axes: Axes, place: int = 0) -> None:
        """y on one x, with the lines if that x is the only one."""
        data = self.data
        if data.log:
            axes.set(xscale="log", yscale="log")
        self.marks(axes, self.x[:, place], self.y, (data.x[place], data.y))
        if len(data.x) == 1 and self.coef is not None:
            for label, line in enumerate(self.coef, start=1):
                if len(x := data.internal.design.x[self.labels == label]):
                    ends = np.array([x.min(axis=0), x.max(axis=0)])
                    fitted = self._own(data.internal.design.fitted(line[None], ends))
                    axes.plot(self._own(ends), fitted, color=look(label).colour, lw=1)

    def unit_prices(self, axes: Axes) -> None:
        """y/x on x, on log scales: this spreads out the rows that crowd the origin."""
        x, data = self.x[:, 0], self.data
        with np.errstate(all="ignore"):
            price = np.where((x > 0) & (self.y > 0), self.y / x, np.nan)
        axes.set(xscale="log", yscale="log")
        ratio = f"{data.y} / {data.x[0]}"
        brief = "unit price" if priced(data) else "ratio"
        self.marks(axes, x, price, (data.x[0], ratio if len(ratio) <= 28 else brief))
        for label, line in enumerate([] if self.coef is None else self.coef, start=1):
            if line[0] > 0:
                axes.axhline(line[0], color=look(label).colour, lw=1)

    def residuals(self, axes: Axes, residuals: Floats) -> None:
        if self.data.log or (self.data.spread == "proportional" and self.ratios):
            axes.set_xscale("log")
        if np.nanmax(np.abs(residuals)) > _LINEAR:
            axes.set_yscale("symlog", linthresh=10, linscale=2)
        self.marks(axes, self.x[:, 0], residuals, (self.data.x[0], "standardised residual"))
        axes.axhline(0, color="#555555", lw=0.8)

    def pair(self, axes: Axes, first: int, second: int) -> None:
        """Two variables; the only one goes against the order of the rows."""
        if self.data.log:
            axes.set(xscale="linear" if first == second else "log", yscale="log")
        x = np.arange(self.data.n, dtype=float) if first == second else self.x[:, first]
        name = "order of the rows" if first == second else self.data.x[first]
        self.marks(axes, x, self.x[:, second], (name, self.data.x[second]))

    def picture(self, panels: Sequence[Callable[[Axes], None]], caption: str) -> SvgImage:
        """Panels under one legend."""
        across = min(len(panels), 2 if len(panels) == 4 else 3)
        down = -(-len(panels) // across)
        with _styled():
            figure = Figure((7.4, 0.4 + down * (3.0, 2.6, 2.2)[across - 1]), layout="constrained")
            for place, draw in enumerate(panels, start=1):
                draw(axes := figure.add_subplot(down, across, place))
                _short_ticks(axes, 8 - across)
            self._legend(figure)
            address = _address(figure)
        if len(self.shown) < self.data.n:
            caption += (
                f" A sample of {len(self.shown):,} of the {self.data.n:,} rows is drawn, with small"
                " groups and flagged rows favoured. Lines and counts come from all rows."
            )
        return SvgImage(address, caption)

    def _legend(self, figure: Figure) -> None:
        entries = sorted(zip(*np.unique(self.labels, return_counts=True), strict=True))
        handles = [
            Line2D(
                [], [], ls="", mew=0, color=look(label).colour, marker=look(label).marker,
                label=f"{_NAMES.get(label, f'Group {label}')} ({counted(count, 'row')})",
            )
            for label, count in sorted(entries, key=lambda entry: (entry[0] < 1, abs(entry[0])))
        ]  # fmt: skip
        figure.legend(
            handles=handles[:16], loc="outside upper left", ncols=4, frameon=False, handletextpad=0
        )


def overview(drawing: Drawing) -> SvgImage:
    """The rows in their groups, in the one figure that suits the model."""
    data, q = drawing.data, len(drawing.data.x)
    if data.y is None:
        pairs = list(itertools.combinations(range(min(q, 4)), 2)) or [(0, 0)]
        caption = "The rows by group" + (f", on the first 4 of {q} variables." if q > 4 else ".")
        return drawing.picture(
            [partial(drawing.pair, first=i, second=j) for i, j in pairs], caption
        )
    if q > 1:
        which = f"the first {_PANELS} of the {q} x columns" if q > _PANELS else "each x column"
        panels = [partial(drawing.scatter, place=place) for place in range(min(q, _PANELS))]
        return drawing.picture(panels, f"{data.y} against {which}.")
    caption = f"{data.y} against {data.x[0]}" + ", on logarithmic scales" * data.log
    caption += ", with a line a group." if drawing.labels.max() > 0 else "."
    if not drawing.ratios:
        return drawing.picture([drawing.scatter], caption)
    ratio = "the unit price" if priced(data) else f"{data.y} per {data.x[0]}"
    caption = f"Left: {caption} Right: {ratio} of each row, on logarithmic scales"
    hidden = int(((drawing.x[:, 0] <= 0) | (drawing.y <= 0)).sum())
    caption += f", which leave out {counted(hidden, 'row')} at or below zero." if hidden else "."
    return drawing.picture([drawing.scatter, drawing.unit_prices], caption)


def price_picture(result: Classification) -> SvgImage:
    """Unit prices with each group's curve. Where more than the quantity counts, a second panel."""
    data = result.data
    drawing = Drawing(data, result.internal.labels, None)
    fair = result.internal.rows["fair_price"].to_numpy(dtype=float)[data.internal.usable]
    x, cheap = drawing.x[:, 0], result.groups["cheap"]
    price = np.where(drawing.y > 0, drawing.y / x, np.nan)

    def curves(axes: Axes) -> None:
        drawing.unit_prices(axes)
        for label in np.unique(result.internal.labels[result.internal.labels > 0]).tolist():
            own, colour = x[result.internal.labels == label], look(label).colour
            along = np.geomspace(own.min() / 1.1, own.max() * 1.1, 80)
            curve, reach = result.internal.appraiser.curve(label - 1, along)
            axes.plot(along, curve, color=_darker(colour), lw=1.2, ls="--" if cheap[label] else "-")
            if not cheap[label]:
                band = curve / reach, curve * reach
                axes.fill_between(along, *band, color=colour, alpha=0.15, lw=0, zorder=0.8)

    def against_fair(axes: Axes) -> None:
        axes.set(xscale="log", yscale="log")
        drawing.marks(axes, x, price / fair, (data.x[0], "price / fair price"))
        axes.axhline(1, color="#333333", lw=0.8)

    caption = (
        f"The unit price against {data.x[0]}, on logarithmic scales, with each group's price and "
        "its fair range shaded"
    )
    if data.internal.context:
        caption = (
            f"Left: {caption[0].lower()}{caption[1:]}, for the typical "
            f"{listed(data.internal.context)}. "
            "Right: each price as a multiple of its own fair price"
        )
    caption += "." + " A cheap group's price is dashed." * bool(cheap.any())
    if hidden := int((drawing.y <= 0).sum()):
        caption += f" The scales leave out {counted(hidden, 'row')} at or below zero."
    return drawing.picture([curves, against_fair] if data.internal.context else [curves], caption)


def multiples_of_fair(rows: pd.DataFrame, y: Any) -> SvgImage:
    """Rows of any products. They have the columns of prices, `quantity` and `cheap`."""
    shown = rows[rows["declared_price"] > 0]
    across = shown["fair_price"] * shown["quantity"]
    with _styled():
        axes = _logarithmic(f"{_label(y)} at the fair price", "price / fair price")
        _own_rows(axes, across, shown["declared_price"] / shown["fair_price"], shown["cheap"])
        axes.axhline(1, color="#333333", lw=0.8, label="Fair price")
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 0.8), max(high, 1.25))
        address = _finished(axes)
    caption = (
        "Each row's price as a multiple of its fair price, on logarithmic scales. At 0.5 a row is "
        "declared at half its fair price, and larger rows lie to the right."
    )
    return SvgImage(address, caption + _not_drawn(len(rows) - len(shown)))


def among_others(own: pd.DataFrame, others: pd.DataFrame, x: Any) -> SvgImage:
    """Some such rows with their fair ranges, among the other rows of their product."""
    shown, others = (rows[rows["declared_price"] > 0] for rows in (own, others))
    with _styled():
        axes = _logarithmic(_label(x), "unit price")
        label = f"Rest of the product ({len(others):,})"
        axes.scatter(
            others["quantity"], others["declared_price"], 7, "#9AA0A6", lw=0, alpha=0.6, label=label
        ).set_rasterized(len(others) > _VECTOR_MARKS)
        at, many = shown["quantity"], len(shown) > _VECTOR_MARKS
        axes.vlines(at, shown["fair_low"], shown["fair_high"], "#333333", lw=0.5, rasterized=many)
        axes.scatter(
            at, shown["fair_price"], 45, "#333333", marker="_", label="Fair price", rasterized=many
        )
        _own_rows(axes, at, shown["declared_price"], shown["cheap"])
        address = _finished(axes)
    caption = (
        f"The unit price against {x}, on logarithmic scales. The rows of this report are in "
        "colour. Each has a dash at its fair price, on a line that spans its fair range."
    )
    return SvgImage(address, caption + _not_drawn(len(own) - len(shown)))


def _logarithmic(across: str, up: str) -> Axes:
    figure = Figure((7.4, 2.9), layout="constrained")
    return figure.add_subplot(xscale="log", yscale="log", xlabel=across, ylabel=up)


def _own_rows(axes: Axes, x: pd.Series, y: pd.Series, cheap: pd.Series) -> None:
    kinds = ("Not cheap", ~cheap, "#0072B2", "o"), ("Cheap", cheap, "#D55E00", "v")
    for name, rows, colour, marker in kinds:
        if count := int(rows.sum()):
            label = f"{name} ({counted(count, 'row')})"
            axes.scatter(
                x[rows], y[rows], 24, colour, marker=marker, lw=0, zorder=3, label=label
            ).set_rasterized(count > _VECTOR_MARKS)


def _not_drawn(count: int) -> str:
    return f" Not drawn: {counted(count, 'row')} without a price to compare." * bool(count)


def _finished(axes: Axes) -> str:
    _short_ticks(axes, 7)
    axes.figure.legend(loc="outside upper left", ncols=4, frameon=False)
    return _address(axes.figure)


def _address(figure: Any) -> str:
    figure.savefig(file := BytesIO(), format="svg", dpi=170, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def _darker(colour: str) -> tuple[float, ...]:
    """A curve must show through the rows of its own colour."""
    return tuple(0.55 * part for part in to_rgb(colour))


def residual_picture(drawing: Drawing, residuals: Floats) -> SvgImage:
    caption = "How far each row lies from its line, in standard deviations of the group."
    caption += " Beyond 10 the scale is logarithmic." * bool(np.nanmax(np.abs(residuals)) > _LINEAR)
    return drawing.picture([partial(drawing.residuals, residuals=residuals)], caption)


def sample(labels: Ints) -> Ints:
    """The positions to draw. Labels share the marks equally, so that a small group stays whole."""
    found, counts = np.unique(labels, return_counts=True)
    random, left = np.random.default_rng(0), _MARKS
    chosen = []
    for done, place in enumerate(np.argsort(counts, kind="stable")):
        count = min(counts[place], left // (len(found) - done))
        chosen.append(random.choice(np.flatnonzero(labels == found[place]), count, replace=False))
        left -= count
    return np.sort(np.concatenate(chosen))


@contextmanager
def _styled() -> Iterator[None]:
    with _styling, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _label(name: Any, longest: int = 36) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _short_ticks(axes: Axes, most: int) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_locator(), AutoDateLocator):
            continue
        low, high = axis.get_view_interval()
        if axis.get_scale() == "linear" or (axis.get_scale() == "log" and high < 5 * low):
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        elif axis.get_scale() == "log" and high < 200 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(partial(_tick, max(abs(low), abs(high)))))


def _tick(reach: float, value: float, place: Any = None) -> str:
    """A short number. An axis that stays below 10,000 may be of years, and is left alone."""
    text = f"{value + 0.0:.10g}"
    for unit, letter in ((1e3, "k"), (1e6, "M"), (1e9, "G")):
        if unit <= abs(value) and 1e4 <= reach < 1e13:
            text = f"{value / unit:.10g}{letter}"
    return text.replace("-", "−")
