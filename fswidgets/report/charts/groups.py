"""The rows in their groups, with the lines, or with the fair prices and their range."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed
from fswidgets.model.classification import Classification
from fswidgets.model.columns import column
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts.chart import (
    Box,
    Chart,
    Colouring,
    Kinds,
    Layer,
    Rows,
    Scale,
    span,
    strokes,
)
from fswidgets.report.charts.colouring import by_column, by_group
from fswidgets.report.charts.placement import Placement, place, side
from fswidgets.report.charts.projection import PLS, Form, Projection, opening_form
from fswidgets.report.palette import GREY, INK, look

_AT_EDGE = 100  # rows that get an arrow
_ARROWS = np.array([["↙", "←", "↖"], ["↓", "", "↑"], ["↘", "→", "↗"]])
_LINEAR = 100  # standard deviations; a wider axis would flatten the groups


def figure_of(shown: Classification, name: str) -> Floats:
    """One of a result's figures, for each usable row."""
    rows = shown.internal.rows if shown.internal.of_prices else shown.rows
    return rows[name].to_numpy(dtype=float)[shown.data.internal.usable]


def placed(
    projection: Projection,
    shown: Classification | None,
    framing: Classification | None,
    everything: bool = False,
) -> Placement:
    """The frame holds the fair range of `framing`, and its errors of units only on request."""
    unit_errors = np.zeros(projection.data.n, dtype=bool)
    if framing is not None and not everything:
        unit_errors = figure_of(framing, "unit_error") > 0
    band = np.empty(0), np.empty(0)
    if framing is not None and projection.of_price:
        band = projection.fair_range(framing)
    return place(projection, shown, unit_errors, band)


class Overlay(NamedTuple):
    """What is drawn with the rows, in the part of the plot that is in sight."""

    projection: Projection
    shown: Classification | None
    placement: Placement
    box: Box
    grey: bool  # Where the colours stand for a column, the groups' lines have none.

    @property
    def layers(self) -> list[Layer]:
        return [*self._band(), *self._edges(), *self._lines()]

    @property
    def notes(self) -> list[str]:
        """What the band, the curves and the arrows stand for."""
        data, typical = self.projection.data, self._typical
        said = f"Band: fair range{typical}." * self._banded
        if typical and not said and self.projection.form != "residuals":
            said = f"Curves: {typical[2:]}."
        trend = "Other x follow their trend." * (len(data.x) > 1 and data.y is not None)
        return [note for note in (said, *self.placement.notes, trend) if note]

    @property
    def _banded(self) -> bool:
        return bool(self.shown and self.shown.internal.of_prices and self.projection.of_price)

    @property
    def _typical(self) -> str:
        shown = self.shown
        context = shown.data.internal.context if shown and shown.internal.of_prices else []
        if shown and context and self.projection.form == "time":
            context = [shown.data.x[0], *context[1:]]
        return f", typical {listed(context)}" if context else ""

    def _colour(self, label: int) -> str:
        return GREY if self.grey else look(label).colour

    def _band(self) -> list[Layer]:
        if self.shown is None or not self._banded:
            return []
        x, y = self.projection.fair_range(self.shown)
        colour, name = self._colour(self.shown.internal.main), f"Fair range{self._typical}"
        return [Layer("areas", x, y, colour, name, width=0, opacity=0.16)]

    def _edges(self) -> list[Layer]:
        """Rule off the strips for zeros, and point to where the rows at the edge belong."""
        across, up = self.placement
        rules: list[Any] = []
        if across.scale.zero:
            rules.append(([across.scale.zero.edge] * 2, up.ends))
        if up.scale.zero:
            rules.append((across.ends, [up.scale.zero.edge] * 2))
        off = np.flatnonzero(self.placement.at_edge)
        off = off[self.box.holds(across.places[off], up.places[off])][:_AT_EDGE]
        arrows = _ARROWS[across.beyond[off].astype(int) + 1, up.beyond[off].astype(int) + 1]
        x, y = across.places[off], up.places[off]
        name = "Unit error, off the scale"
        return [
            Layer("lines", *strokes(rules), width=1, dash="dashed"),
            Layer("texts", x, y, INK, name, size=15, content=arrows, bold=True, offset=(-13, 0)),
        ]

    def _lines(self) -> list[Layer]:
        shown = self.shown
        if shown is None or not shown.k or shown.data.y is None:
            return []
        labels = np.arange(1, shown.k + 1)
        lines = [self.projection.group(shown, label) for label in labels.tolist()]
        x, y = np.array(lines).transpose(1, 0, 2)
        colours = np.array([self._colour(label) for label in labels.tolist()])
        cheap = np.isin(labels - 1, shown.internal.appraiser.cheap if self._banded else [])
        inside = self.box.holds(x, y) & (self.projection.form != "residuals")
        seen = np.flatnonzero(inside.any(axis=1))
        ends = seen, -1 - inside[seen, ::-1].argmax(axis=1)  # each line's last point in sight
        numbers = Layer("texts", x[ends], y[ends], colours[seen].tolist(), size=12, bold=True)
        low = Layer("lines", x[cheap], y[cheap], colours[cheap].tolist(), "Cheap price", 1.75)
        return [
            Layer("lines", x[~cheap], y[~cheap], colours[~cheap].tolist(), width=1.75),
            low._replace(dash="dashed"),
            numbers._replace(content=labels[seen].astype(str), align="start", offset=(5, 0)),
        ]


def overlay(projection: Projection, shown: Classification | None, grey: bool = False) -> Overlay:
    """That of the whole plot."""
    placement = placed(projection, shown, shown if shown and shown.internal.of_prices else None)
    return Overlay(projection, shown, placement, placement.box, grey)


def scatter(over: Overlay, colouring: Colouring | None = None) -> Chart:
    (across, up), data = over.placement, over.projection.data
    rows = Rows(across.places, up.places, colouring or by_group(over.shown, data.n))
    chart = Chart(across.ends, up.ends, across.scale, up.scale, over.layers, rows)
    if over.projection.form == "residuals" and max(map(abs, up.ends)) > _LINEAR:
        ends = min(1.5 * np.nanmin(up.places), -3), max(1.5 * np.nanmax(up.places), 3)
        return replace(chart, y=ends, up=up.scale._replace(kind="wide"))
    if data.y is None and len(data.x) == 1:
        order = rows._replace(x=np.arange(data.n, dtype=float))
        return replace(chart, x=span(order.x), across=Scale("order of the rows"), rows=order)
    return chart


def against_fair(shown: Classification, colouring: Colouring | None = None) -> Chart:
    """Each price as a multiple of its own fair price, which allows for its context."""
    projection = Projection(shown.data, "price")
    across, wrong = placed(projection, shown, shown).across, figure_of(shown, "unit_error") > 0
    y = projection.points(shown)[1] - np.log10(figure_of(shown, "fair_price"))
    up = side(y, projection.unlogged[1], Scale("price / fair price", "log"), np.zeros(1), wrong)
    placement = Placement(across, up)
    layers = Overlay(projection, None, placement, placement.box, False).layers
    layers.append(Layer("lines", across.ends, [0, 0], INK, "Fair price", width=1))
    rows = Rows(across.places, up.places, colouring or by_group(shown, shown.data.n))
    return Chart(across.ends, up.ends, across.scale, up.scale, layers, rows)


def kinds(
    data: Dataset,
    shown: Classification | None,
    x: Hashable | None = None,
    y: Hashable | None = None,
    colour: Hashable | None = None,
) -> Kinds:
    """The figures of a Classification, or without one of a Dataset."""
    several, multivariate = len(data.x) > 1, data.y is None
    across = _place(data, "x", x, PLS if several and not multivariate else 0)
    if y is not None and not multivariate:
        raise InputError(f"y chooses a variable of multivariate data. Here it is {data.y!r}.")
    up = _place(data, "y", y, int(several and across == 0))
    colouring = None if colour is None else by_column(_values(data, colour), shown)
    priced = shown is not None and shown.internal.of_prices

    def form(name: Form) -> Chart:
        over = overlay(Projection(data, name, across, up), shown, colouring is not None)
        return scatter(over, colouring)

    names: list[Form] = ["values", "log"]
    if not multivariate:
        names += ["price"] if across != PLS else []
        names += ["time"] if data.date is not None else []
        names += ["residuals"] if shown is not None else []
    usual = partial(form, "price" if priced else opening_form(data))
    found: Kinds = {"rows" if shown is None else "groups": usual}
    found |= {name: partial(form, name) for name in names}
    if shown is not None and priced:
        found["fair"] = partial(against_fair, shown, colouring)
    return found


def _place(data: Dataset, option: str, name: Hashable | None, default: int) -> int:
    if name is None:
        return default
    if name not in data.x:
        raise InputError(f"{option} must be {listed(map(repr, data.x), 'or')}, not {name!r}.")
    return data.x.index(name)


def _values(data: Dataset, name: Hashable) -> pd.Series:
    table = data.internal.table
    if not isinstance(name, Hashable) or name not in table.columns:
        raise InputError(f"colour must name a column of the table, and there is no {name!r}.")
    return column(table, name)[data.internal.usable].rename(name)
