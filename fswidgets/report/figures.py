"""Charts as files, and the report's figures with their captions.

There is no pyplot here: it keeps global state, and may open a window.
"""

import base64
import itertools
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fswidgets.base.words import counted, listed
from fswidgets.model.classification import Classification
from fswidgets.model.wording import is_ratio, priced
from fswidgets.report.charts import groups, stakes
from fswidgets.report.charts.chart import Chart
from fswidgets.report.charts.projection import Form, Projection
from fswidgets.report.painting import MOST_MARKS, Entries, add_legend, paint

_PANELS = 6
_STYLE = {
    "font.size": 8.5,
    "lines.markersize": 5.5,
    "svg.fonttype": "none",  # the browser has the fonts for any script
    "svg.hashsalt": "fswidgets",
    "pdf.fonttype": 42,  # text that journals accept, and readers can search
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_styling = threading.Lock()


class SvgImage(NamedTuple):
    address: str  # a data: URI
    caption: str


def grid_shape(count: int) -> tuple[int, int]:
    """The rows and columns for so many panels."""
    across = min(count, 2 if count == 4 else 3)
    return -(-count // across), across


def saved(charts: Sequence[Chart], kind: str, size: tuple[float, float], dpi: int) -> bytes:
    """A file of these charts in the style in force, each of this size and with its own legend."""
    down, across = grid_shape(len(charts))
    figure = Figure((size[0] * across, size[1] * down), layout="constrained")
    for place, chart in enumerate(charts, start=1):
        paint(chart, figure.add_subplot(down, across, place))
    return _file(figure, kind, dpi)


def exported(chart: Chart, kind: str) -> bytes:
    """One chart as "png", "svg" or "pdf", on white whatever the screen's theme."""
    with _styled():
        return saved([chart], kind, (6.0, 4.0), 300)


def _picture(charts: Sequence[Chart], caption: str) -> SvgImage:
    """Panels under one legend."""
    down, across = grid_shape(len(charts))
    with _styled():
        figure = Figure((7.4, 0.5 + down * (3.0, 2.6, 2.2)[across - 1]), layout="constrained")
        entries: Entries = {}
        for place, chart in enumerate(charts, start=1):
            entries |= paint(chart, figure.add_subplot(down, across, place), legend=False)
        if entries:
            add_legend(figure, entries, loc="outside upper left", ncols=4, frameon=False)
        address = base64.b64encode(_file(figure, "svg", 170)).decode()
    rows = charts[0].rows
    if rows is not None and (n := int(np.isfinite(rows.x + rows.y).sum())) > MOST_MARKS:
        caption += (
            f" A sample of {MOST_MARKS:,} of the {n:,} rows is drawn, with small groups and"
            " flagged rows favoured. Lines and counts come from all rows."
        )
    return SvgImage(f"data:image/svg+xml;base64,{address}", caption)


def _scatter(
    result: Classification, form: Form | None = None, across: int = 0, up: int = 0
) -> Chart:
    form = form or ("log" if result.data.log else "values")
    return groups.scatter(groups.overlay(Projection(result.data, form, across, up), result))


def overview(result: Classification) -> SvgImage:
    """The rows in their groups, in the one figure that suits the model."""
    data, q = result.data, len(result.data.x)
    if result.internal.of_prices:
        return _prices(result)
    if data.y is None:
        pairs = list(itertools.combinations(range(min(q, 4)), 2)) or [(0, 0)]
        caption = "The rows by group" + (f", on the first 4 of {q} variables." if q > 4 else ".")
        return _picture([_scatter(result, None, *pair) for pair in pairs], caption)
    if q > 1:
        which = f"the first {_PANELS} of the {q} x columns" if q > _PANELS else "each x column"
        trend = " Along a line, the other x follow their trend in its group." * bool(result.k)
        panels = [_scatter(result, across=place) for place in range(min(q, _PANELS))]
        return _picture(panels, f"{data.y} against {which}.{trend}")
    caption = f"{data.y} against {data.x[0]}" + ", on logarithmic scales" * data.log
    caption += ", with a line a group." if result.internal.labels.max() > 0 else "."
    x, y = data.internal.values
    if not (is_ratio(data) and ((x[:, 0] > 0) & (y > 0)).any()):
        return _picture([_scatter(result)], caption)
    ratio = "the unit price" if priced(data) else f"{data.y} per {data.x[0]}"
    caption = f"Left: {caption} Right: {ratio} of each row."
    return _picture([_scatter(result), _scatter(result, "price")], caption)


def _prices(result: Classification) -> SvgImage:
    """Unit prices with each group's curve. Where more than the quantity counts, a second panel."""
    data, charts = result.data, [_scatter(result, "price")]
    caption = (
        f"The unit price against {data.x[0]}, on logarithmic scales, with each group's price and "
        "the fair range shaded"
    )
    if data.internal.context:
        charts.append(groups.against_fair(result))
        caption = (
            f"Left: {caption[0].lower()}{caption[1:]}, for the typical "
            f"{listed(data.internal.context)}. "
            "Right: each price as a multiple of its own fair price"
        )
    if hidden := int((data.internal.values[1] <= 0).sum()):
        caption += f". The strip below the scale holds {counted(hidden, 'row')} at or below zero"
    return _picture(charts, f"{caption}.")


def residual_picture(result: Classification) -> SvgImage:
    chart = _scatter(result, "residuals")
    caption = "How far each row lies from its line, in standard deviations of the group."
    wide = chart.up is not None and chart.up.kind == "wide"
    return _picture([chart], caption + " Beyond 10 the scale is logarithmic." * wide)


def multiples_of_fair(rows: pd.DataFrame, y: Any) -> SvgImage:
    shown = rows[rows["declared_price"] > 0]
    caption = (
        "Each row's price as a multiple of its fair price, on logarithmic scales. At 0.5 a row is "
        "declared at half its fair price, and larger rows lie to the right."
    )
    chart = stakes.multiples_of_fair(shown, y)
    return _picture([chart], caption + _not_drawn(len(rows) - len(shown)))


def among_others(own: pd.DataFrame, others: pd.DataFrame, x: Any) -> SvgImage:
    shown, others = (rows[rows["declared_price"] > 0] for rows in (own, others))
    caption = (
        f"The unit price against {x}, on logarithmic scales. The rows of this report are in "
        "colour. Each has a dash at its fair price, on a line that spans its fair range."
    )
    chart = stakes.among_others(shown, others, x)
    return _picture([chart], caption + _not_drawn(len(own) - len(shown)))


def _not_drawn(count: int) -> str:
    return f" Not drawn: {counted(count, 'row')} without a price to compare." * bool(count)


def _file(figure: Figure, kind: str, dpi: int) -> bytes:
    figure.savefig(file := BytesIO(), format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return file.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with _styling, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
