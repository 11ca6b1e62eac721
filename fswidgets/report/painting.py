"""A Chart on matplotlib's Axes, in the style that is in force.

Sizes are multiples of the style's own. Groups differ in marker and dash as well as in colour, so
that a figure reads in greyscale.
"""

import itertools
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.words import counted
from fswidgets.report.charts.chart import Box, Chart, Layer, Rows, Scale, Span
from fswidgets.report.charts.ticks import scale_ticks
from fswidgets.report.palette import ACCENT, COLOURS, HIGHLIGHT, INK, MARKERS

MOST_MARKS = 5000  # more only darken the figure
_VECTOR_MARKS = 2000  # more make a file heavy, so they are drawn as an image
_MOST_ENTRIES, _LINE = 20, 26  # of a legend, and the letters in one of its lines
_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
_CORNERS = ("upper left", "upper right", "lower right", "lower left")
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # "US$ (in $1000)" is a name

Entries = dict[str, Artist]  # of a legend


def paint(chart: Chart, axes: Axes, legend: bool = True) -> Entries:
    """Draw the chart, and return the entries of its legend."""
    painter = _Painter(chart, axes)
    painter.frame()
    if chart.heading:
        axes.set_title(chart.heading, **_PLAIN)
    if chart.rows is not None:
        painter.rows(chart.rows)
    for layer in chart.layers:
        if np.size(layer.y):
            getattr(painter, layer.kind)(layer)
    if legend and painter.entries:
        painter.legend()
    return painter.entries


def add_legend(owner: Any, entries: Entries, **options: Any) -> Legend:
    """On an Axes or a Figure. matplotlib would leave out a name that begins with "_"."""
    names = list(entries)[:_MOST_ENTRIES]
    legend = owner.legend([entries[name] for name in names], ["-"] * len(names), **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        lines = textwrap.fill(name.replace(" = ", _EQUALS), _LINE)
        text.set(text=lines.replace(_EQUALS, " = "), **_PLAIN)
    legend.get_title().set(**_PLAIN)
    return legend


def sample(labels: Ints) -> Ints:
    """The positions to draw. Labels share the marks equally, so that a small group stays whole."""
    found, counts = np.unique(labels, return_counts=True)
    random, left = np.random.default_rng(0), MOST_MARKS
    chosen = [np.empty(0, dtype=np.int64)]
    for done, place in enumerate(np.argsort(counts, kind="stable")):
        count = min(counts[place], left // (len(found) - done))
        chosen.append(random.choice(np.flatnonzero(labels == found[place]), count, replace=False))
        left -= count
    return np.sort(np.concatenate(chosen))


class _Painter:
    def __init__(self, chart: Chart, axes: Axes) -> None:
        self.chart, self.axes = chart, axes
        self.entries: Entries = {}
        self._rows = np.empty((0, 2))
        self._width = 0.55 * mpl.rcParams["lines.linewidth"]  # points to a pixel
        self._marker = mpl.rcParams["lines.markersize"] / 8
        self._font = mpl.rcParams["font.size"] / 13
        self._colours: dict[str, Any] = {INK: mpl.rcParams["text.color"]}
        cycle = mpl.rcParams["axes.prop_cycle"].by_key().get("color")
        if cycle and cycle != mpl.rcParamsDefault["axes.prop_cycle"].by_key()["color"]:
            self._colours |= dict(zip(COLOURS, itertools.cycle(cycle)))
            self._colours |= {ACCENT: cycle[0], HIGHLIGHT: cycle[1 % len(cycle)]}

    def _colour(self, colour: str) -> Any:
        return self._colours.get(colour, colour)

    def _each(self, colour: str | Sequence[str], count: int) -> list[Any]:
        given = [colour] if isinstance(colour, str) else colour
        return [self._colour(one) for one in itertools.islice(itertools.cycle(given), count)]

    def _own(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """Places in the axes' own units, so that users can add to a plot in those."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return _own(x, self.chart.across), _own(y, self.chart.up)

    def _paths(self, layer: Layer) -> Floats:
        return np.stack([np.atleast_2d(part) for part in self._own(layer.x, layer.y)], axis=-1)

    def _name(self, layer: Layer, handle: Artist) -> None:
        if layer.label and isinstance(layer.label, str):
            self.entries[_label(layer.label, 60)] = handle

    def frame(self) -> None:
        chart, axes = self.chart, self.axes
        if chart.across is None or chart.up is None:
            axes.set(xlim=chart.x, ylim=chart.y)
            axes.set_axis_off()
            return
        _lay_out(axes.xaxis, chart.across, chart.x, chart.x_ticks)
        _lay_out(axes.yaxis, chart.up, chart.y, chart.y_ticks)

    def rows(self, rows: Rows) -> None:
        """The largest group is at the back, and the flagged rows in front."""
        marks, looks, entries, names, countable, column = rows.colouring
        seen = np.flatnonzero(Box(*self.chart.x, *self.chart.y).holds(rows.x, rows.y))
        drawn = seen[sample(marks[seen])]
        x, y = self._own(rows.x[drawn], rows.y[drawn])
        self._rows = np.column_stack([x, y])
        found, counts = np.unique(marks[drawn], return_counts=True)
        size = 12 if len(drawn) > 700 else 26
        for mark in found[np.lexsort((-counts, found < 0))].tolist():
            own, look = marks[drawn] == mark, looks[mark]
            area = (56 if mark < 0 else size) * self._marker**2 * (2 if look.marker == "*" else 1)
            style: dict[str, Any] = {"color": self._colour(look.colour), "marker": look.marker}
            self.axes.scatter(
                x[own], y[own], area, lw=0, alpha=0.8, zorder=1.5, **style
            ).set_rasterized(len(drawn) > _VECTOR_MARKS)
        for entry, name in names.items():
            if count := int(np.count_nonzero(entries == entry)):
                look = looks[entry]
                style = {"color": self._colour(look.colour), "marker": look.marker}
                text = _label(name if column else name[0].upper() + name[1:])
                text += f" ({counted(count, 'row')})" * countable
                self.entries[text] = Line2D([], [], ls="", mew=0, **style)
        if not names:
            style = {"color": looks[0].colour, "marker": looks[0].marker}
            self.entries[counted(len(marks), "row")] = Line2D([], [], ls="", mew=0, **style)
        if column and (marks < 0).any():
            self.entries["Flagged"] = Line2D([], [], ls="", mew=0, color="grey", marker="P")
        if len(drawn) < len(seen):
            self.entries[f"{len(drawn):,} of {len(seen):,} drawn"] = Line2D([], [], ls="")

    def lines(self, layer: Layer) -> None:
        paths = self._paths(layer)
        colours = self._each(layer.colour, len(paths))
        style: dict[str, Any] = {"lw": layer.width * self._width, "alpha": layer.opacity}
        style["ls"] = layer.dash
        if self.chart.rows is not None and set(layer.colour) <= {*COLOURS}:
            ink = np.array(to_rgb(self._colour(INK)))  # A line must show among its own rows.
            colours = [tuple(0.65 * np.array(to_rgb(one)) + 0.35 * ink) for one in colours]
        if len(paths) > _VECTOR_MARKS // 10:
            many = LineCollection(list(paths), colors=colours, **style)
            self.axes.add_collection(many, autolim=False).set_rasterized(len(paths) > _VECTOR_MARKS)
            self._name(layer, Line2D([], [], color=colours[0], **style))
            return
        apart = not isinstance(layer.label, str) and len(paths) > 1
        marked = layer.shape is not None or (apart and paths.shape[1] <= 12)
        for number, (path, colour) in enumerate(zip(paths, colours, strict=True)):
            if marked:
                style["marker"] = list(MARKERS.values())[number % 5 * apart]
                style["ms"] = 5 * self._marker
            if apart:
                style["ls"] = _DASHES[(number // 5 if marked else number) % len(_DASHES)]
            (line,) = self.axes.plot(*path.T, color=colour, scalex=False, scaley=False, **style)
            self._name(layer, line)
            if not isinstance(layer.label, str):
                self.entries[_label(layer.label[number])] = line

    def areas(self, layer: Layer) -> None:
        paths = self._paths(layer)
        colours = self._each(layer.colour, len(paths))
        faces = [to_rgba(colour, layer.opacity) for colour in colours]
        width = layer.width * self._width
        shapes = PolyCollection(list(paths), facecolors=faces, edgecolors=colours, lw=width)
        self.axes.add_collection(shapes, autolim=False)
        self._name(layer, Patch(facecolor=faces[0], edgecolor=colours[0], lw=width))

    def dots(self, layer: Layer) -> None:
        colour = self._each(layer.colour, 1)[0]
        style: dict[str, Any] = {"marker": MARKERS.get(layer.shape or "circle", "P"), "ls": ""}
        style |= {"ms": np.sqrt(layer.size) * self._marker, "alpha": layer.opacity, "mew": 0}
        if layer.hollow:
            style |= {"mfc": "none", "mew": layer.width * self._width}
        x, y = self._own(layer.x, layer.y)
        (dots,) = self.axes.plot(x, y, color=colour, scalex=False, scaley=False, **style)
        self._name(layer, dots)

    def texts(self, layer: Layer) -> None:
        x, y = self._own(layer.x, layer.y)
        ink, size = self._colour(INK), layer.size * self._font
        style: dict[str, Any] = {"size": size, "va": "center", **_PLAIN}
        style |= {"ha": "left" if layer.align == "start" else "center"}
        style |= {"weight": "bold" if layer.bold else "normal", "textcoords": "offset points"}
        offset = layer.offset[0] * self._font, -layer.offset[1] * self._font
        for *at, text, colour in zip(
            x, y, layer.content, self._each(layer.colour, len(x)), strict=True
        ):
            if layer.hollow:
                paper = self.axes.get_facecolor()
                style["bbox"] = {"boxstyle": "circle,pad=0.25", "fc": paper, "ec": colour}
            elif self.chart.rows is not None:  # A line's number must not straddle the frame.
                height = self.axes.transAxes.inverted().transform(self.axes.transData.transform(at))
                style["va"] = "top" if height[1] > 0.97 else "center"
            self.axes.annotate(
                text, tuple(at), offset, color=ink if layer.hollow else colour, **style
            )
        if layer.label and layer.hollow:
            self._name(layer, Line2D([], [], ls="", marker="o", mfc="none", color=colour, ms=9))
        elif layer.label:
            letters = TextPath((0, 0), str(layer.content[0]), size=1)
            middle = letters.get_extents().get_points().mean(axis=0)
            marker = letters.transformed(Affine2D().translate(*-middle))
            self._name(layer, Line2D([], [], ls="", marker=marker, mew=0, color=colour, ms=8))

    def image(self, layer: Layer) -> None:
        colour = to_rgb(self._each(layer.colour, 1)[0])
        pixels = np.dstack([np.broadcast_to(colour, (*layer.content.shape, 3)), layer.content])
        ends = (*layer.x, *layer.y)
        self.axes.imshow(pixels, extent=ends, aspect="auto", interpolation="nearest")
        self._name(layer, Patch(facecolor=(*colour, layer.content.max())))

    def legend(self) -> None:
        chart, axes = self.chart, self.axes
        title = chart.rows and chart.rows.colouring.column
        options: dict[str, Any] = {"title": _label(title) if title else None}
        if mpl.rcParams["legend.fontsize"] == "medium":
            options["fontsize"] = "small"
        if not chart.crowded:
            legend = add_legend(axes, self.entries, **options)
            if not len(self._rows):
                return
            # "best" is chosen again at each drawing, and may then touch a row.
            rows, wanted = axes.transData.transform(self._rows), mpl.rcParams["legend.loc"]
            places: Sequence[Any] = _CORNERS if wanted == "best" else [wanted]
            for place in places:
                legend.set_loc(place)
                covered = legend.get_window_extent().padded(6)
                if not covered.count_contains(rows) and not self._crossed(covered):
                    return
        # As many columns as fit, in a strip that is added above the marks.
        options |= {"loc": "upper center", "columnspacing": 1.0, "handlelength": 1.6}
        for columns in range(min(len(self.entries), 5), 0, -1):
            size = add_legend(axes, self.entries, ncols=columns, **options).get_window_extent()
            if size.width < 0.98 * axes.bbox.width:
                break
        if not isinstance(axes.yaxis.get_major_locator(), ticker.FixedLocator):
            low, high = axes.get_ylim()
            ticks = [at for at in axes.get_yticks() if low <= at <= high]
            axes.yaxis.set_major_locator(ticker.FixedLocator(ticks))
        share = min((axes.bbox.y1 - size.y0) / axes.bbox.height, 0.5)
        top = axes.transAxes.transform((0, 1 / (1 - share)))
        axes.set_ylim(top=axes.transData.inverted().transform(top)[1])

    def _crossed(self, box: Bbox) -> bool:
        paths = (line.get_transform().transform_path(line.get_path()) for line in self.axes.lines)
        return any(path.intersects_bbox(box, filled=False) for path in paths)


def _own(places: Any, scale: Scale | None) -> Floats:
    with np.errstate(over="ignore"):
        return 10.0 ** np.asarray(places) if scale and scale.kind == "log" else np.asarray(places)


def _lay_out(axis: Axis, scale: Scale, ends: Span, ticks: Any) -> None:
    name, (low, high) = axis.axis_name, _own(ends, scale)  # type: ignore[attr-defined]
    if scale.kind == "wide":
        getattr(axis.axes, f"set_{name}scale")("symlog", linthresh=10, linscale=2)
    elif scale.kind == "log":
        getattr(axis.axes, f"set_{name}scale")("log")
    axis.axes.set(**{f"{name}lim": (low, high)})
    axis.set_label_text(_label(scale.title, 60), **_PLAIN)
    if scale.kind in ("log", "wide"):
        axis.set_minor_locator(ticker.NullLocator())
    if ticks is None and scale.zero is not None:
        ticks = scale_ticks(*ends, scale, 5)
    if ticks is not None:
        ticks = {at: text for at, text in ticks.items() if ends[0] <= at <= ends[1]}
        texts = [_label(text, 28).replace("$", r"\$") for text in ticks.values()]
        axis.set_ticks(_own(list(ticks), scale), texts, parse_math=True, usetex=False)
    elif scale.kind == "date":
        axis.set_major_locator(days := dates.AutoDateLocator(minticks=3, maxticks=6))
        axis.set_major_formatter(dates.ConciseDateFormatter(days))
    elif scale.kind == "percent":
        axis.set_major_formatter(ticker.PercentFormatter(1))
    else:
        if scale.kind == "log" and 5 * low <= high < 200 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        elif scale.kind == "wide":
            far = [sign * 10.0**power for power in range(1, 300) for sign in (1, -1)]
            far = [at for at in far if low <= at <= high]
            axis.set_major_locator(ticker.FixedLocator(sorted([*far, -5, 0, 5]), nbins=12))
        elif scale.kind != "log" or high < 5 * low:
            whole = scale.kind == "whole"
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
        axis.set_major_formatter(ticker.FuncFormatter(partial(_tick, max(abs(low), abs(high)))))


def _label(name: Any, longest: int = 36) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _tick(reach: float, value: float, place: Any = None) -> str:
    """A short number. An axis that stays below 10,000 may be of years, and is left alone."""
    text = f"{value + 0.0:.10g}"
    for unit, letter in ((1e3, "k"), (1e6, "M"), (1e9, "G")):
        if unit <= abs(value) and 1e4 <= reach < 1e13:
            text = f"{value / unit:.10g}{letter}"
    return text.replace("-", "−")
