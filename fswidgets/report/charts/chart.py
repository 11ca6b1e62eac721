"""A figure as plain data. `views/plot.py` draws it with bqplot, and `painting.py` with matplotlib.

All places are linear: on a log axis they are logarithms to base 10, and dates are days since 1970.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.report.palette import GREY, HIGHLIGHT, Look

Span = tuple[float, float]


class Zero(NamedTuple):
    """A strip at the low end of a log axis, for the values that have no logarithm."""

    place: float
    edge: float  # where the strip ends and the logarithms begin
    text: str


class Scale(NamedTuple):
    title: str
    # Only matplotlib has "wide", which is linear up to 10 and logarithmic beyond.
    kind: Literal["linear", "log", "date", "whole", "percent", "wide"] = "linear"
    zero: Zero | None = None


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    def holds(self, x: Floats, y: Floats) -> Mask:
        return (x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top)


class Layer(NamedTuple):
    """Marks of one kind. Lines and areas are a row of `y` each, and may share one row of `x`.

    They can have a `colour` and a `label` each. Sizes are in pixels of the screen.
    """

    kind: Literal["lines", "areas", "dots", "texts", "image"]
    x: Any
    y: Any
    colour: str | Sequence[str] = GREY
    label: str | Sequence[str] = ""  # in the legend
    width: float = 1.5  # of lines and outlines
    dash: str = "solid"
    opacity: float = 1.0  # of an area's filling, or of lines
    shape: str | None = None  # of markers, as bqplot names it
    size: float = 16  # the area of a marker, or the height of a text
    hollow: bool = False  # dots that are rings; texts that stand in a ring
    content: Any = ()  # the texts; for an image its rows from the top, from 0 to 1
    bold: bool = False
    align: str = "middle"
    offset: tuple[float, float] = (0, 0)  # of texts, to the right and down


class Colouring(NamedTuple):
    marks: Ints  # a key of `looks` for each row; negative where it is flagged
    looks: Mapping[int, Look]
    entries: Ints  # a key of `names` and of `looks` for each row
    names: Mapping[int, str]
    counted: bool = True  # whether each mark is one row, so that the legend can count them
    column: str | None = None  # whose values the names are


class Rows(NamedTuple):
    """Every row's mark. Whoever draws them may take a sample."""

    x: Floats
    y: Floats
    colouring: Colouring


@dataclass(frozen=True, eq=False)
class Chart:
    x: Span
    y: Span
    across: Scale | None = None  # None for a chart without axes
    up: Scale | None = None
    layers: Sequence[Layer] = ()
    rows: Rows | None = None  # above the areas, and below the other layers
    x_ticks: Mapping[float, str] | None = None
    y_ticks: Mapping[float, str] | None = None
    crowded: bool = False  # whether a legend needs room of its own
    heading: str = ""


Kinds = dict[str, Callable[[], Chart]]  # the figures of one result, by name


def span(*values: Any, pad: float = 0.04) -> Span:
    """The range of the finite values, a little wider."""
    flat = np.concatenate([np.asarray(part, dtype=float).ravel() for part in values])
    finite = flat[np.isfinite(flat)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if high - low <= 1e-11 * size:
        return low - (0.05 * size or 1), high + (0.05 * size or 1)
    return low - pad * (high - low), high + pad * (high - low)


def strokes(pairs: Sequence[Any]) -> tuple[Floats, Floats]:
    """The x and the y of straight strokes, each given as its two x and its two y."""
    x, y = np.array(pairs, dtype=float).reshape(-1, 2, 2).transpose(1, 0, 2)
    return x, y


@lru_cache(maxsize=4)
def _shuffled(n: int) -> Ints:
    return np.random.default_rng(0).permutation(n)


def sample(among: Mask, most: int) -> Ints:
    """The positions of at most `most` of these rows, the same ones each time."""
    if np.count_nonzero(among) <= most:
        return np.flatnonzero(among)
    order = _shuffled(len(among))
    return np.sort(order[among[order]][:most])


def sample_note(shown: int, total: int) -> str:
    return "" if shown >= total else f"A sample of {shown:,} of the {total:,} rows is drawn."


PLAIN_CURVES, NOTABLE_CURVES = 80, 40


class Curves(NamedTuple):
    """A curve a row. `values(rows)` gives (rows, len(x))."""

    x: Floats
    values: Callable[[Ints], Floats]
    notable: Mask

    @property
    def drawn(self) -> tuple[Ints, Ints]:
        """Some of the ordinary rows, and some of the notable ones."""
        return sample(~self.notable, PLAIN_CURVES), sample(self.notable, NOTABLE_CURVES)

    def layer(self, rows: Ints, colour: str, label: str, **style: Any) -> Layer:
        values = self.values(rows) if len(rows) else np.empty((0, len(self.x)))
        return Layer("lines", self.x, values, colour, label, **style)

    def layers(self, name: str) -> list[Layer]:
        """`name` says what makes a row notable."""
        (plain, notable), total = self.drawn, np.count_nonzero(self.notable)

        def named(name: str, rows: Ints, total: int) -> str:
            return f"{name} ({f'{len(rows)} of ' * (len(rows) < total)}{total:,})"

        others = named("Other rows", plain, len(self.notable) - int(total))
        return [
            self.layer(plain, GREY, others, width=1, opacity=0.35),
            self.layer(notable, HIGHLIGHT, named(name, notable, int(total)), width=1, opacity=0.8),
        ]
