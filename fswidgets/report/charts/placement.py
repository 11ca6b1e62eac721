"""The scatter's frame, and a place in it for rows that would have none or would squash the rest."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.words import counted
from fswidgets.model.classification import Classification
from fswidgets.report.charts.chart import Box, Scale, Span, Zero, span
from fswidgets.report.charts.projection import Projection

_EDGE, _STRIP = 0.07, 0.1  # shares of an axis, for rows off the scale and for zeros


class Side(NamedTuple):
    """The rows along one axis."""

    places: Floats
    ends: Span
    scale: Scale
    beyond: Floats  # -1 or 1 for a row that is drawn at the edge, and else 0


class Placement(NamedTuple):
    across: Side
    up: Side

    @property
    def box(self) -> Box:
        return Box(*self.across.ends, *self.up.ends)

    @property
    def at_edge(self) -> Mask:
        return (self.across.beyond != 0) | (self.up.beyond != 0)

    @property
    def notes(self) -> list[str]:
        off, lost = self.at_edge.sum(), np.isnan(self.across.places + self.up.places).sum()
        notes = [f"Arrows: {counted(int(off), 'error')} of units, off the scale."] * bool(off)
        return notes + [f"{counted(int(lost), 'row')} cannot be placed on these axes."] * bool(lost)


def place(
    projection: Projection,
    shown: Classification | None,
    unit_errors: Mask,
    band: tuple[Floats, Floats],
) -> Placement:
    """The frame holds the band, and all rows but the errors of units."""
    sides = zip(projection.points(shown), projection.unlogged, projection.scales, band, strict=True)
    return Placement(*(side(*one, unit_errors) for one in sides))


def side(places: Floats, values: Floats, scale: Scale, band: Floats, unit_errors: Mask) -> Side:
    low, high = span(places[~unit_errors], band)
    size, true = high - low, places
    places = true.clip(low - _EDGE * size / 2, high + _EDGE * size / 2)
    beyond = 1.0 * (true > places) - (true < places)
    low = np.nanmin([low, *(places[unit_errors] - _EDGE * size / 2)])
    high = np.nanmax([high, *(places[unit_errors] + _EDGE * size / 2)])
    if scale.kind == "log" and np.any(values <= 0):
        zero = Zero(low - _STRIP * size / 2, low, "≤ 0" if np.any(values < 0) else "0")
        places, scale = np.where(values <= 0, zero.place, places), scale._replace(zero=zero)
        low -= _STRIP * size
    return Side(places, (float(low), float(high)), scale, beyond)
