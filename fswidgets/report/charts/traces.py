"""The monitoring plots, along alpha or c_X (Torti, Riani and Morelli 2021, §3.2).

Alpha grows to the right, unlike in the paper, so that a cursor moves with the slider.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints
from fswidgets.report.charts.chart import (
    Chart,
    Curves,
    Kinds,
    Layer,
    Rows,
    Scale,
    Span,
    sample,
    span,
)
from fswidgets.report.charts.colouring import by_group, by_label
from fswidgets.report.charts.projection import Projection, relative_spread
from fswidgets.report.palette import ACCENT, GREY, look, ramp
from fswidgets.report.tables import cell
from fswidgets.tclust.monitor import Monitor

CHANGES = {
    "ari": "agreement (ARI)",
    "coef": "lines",
    "sigma2": "variances",
    "sigma2_corrected": "corrected var.",
}
_CALM = 0.02  # A squared change's axis reaches at least this far, so that a calm trace looks calm.
_SWITCHES = 48  # rows drawn


def kinds(trace: Monitor, group: int) -> Kinds:
    found: Kinds = {"changes": partial(changes, trace), "ari": partial(change, trace, "ari")}
    for name, what in list(CHANGES.items())[1:]:
        title = f"squared change of the {what.replace('var.', 'variances')}"
        found[f"{name}_change"] = partial(change, trace, name, title)
    if trace.criterion is not None:
        found["ic"] = partial(criterion, trace, trace.criterion)
    return found | {
        "sigma2": partial(variances, trace, False),
        "sigma2_corrected": partial(variances, trace, True),
        "switches": lambda: switches(trace)[0],
        "posterior": lambda: posterior(trace, group)[0],
        "lines": partial(lines, trace),
    }


def places(trace: Monitor, levels: Any) -> Floats:
    """Where these levels lie on the axis."""
    levels = np.asarray(levels, dtype=float)
    return levels if trace.parameter == "alpha" else np.log10(levels)


def _along(trace: Monitor, y: Span, up: Scale, layers: Sequence[Layer], **more: Any) -> Chart:
    levels = sorted([*trace.internal.fitted, *trace.internal.failures])
    x = places(trace, levels)
    if trace.parameter == "alpha":
        every = -(-len(levels) // 6)
        ticks = {level: f"{100 * level:.3g}%" for level in levels[::every]}
        across, at = Scale("trimming alpha", "percent"), trace.suggested_alpha
        name = f"Suggested alpha, {100 * at:.3g}%"
    else:
        ticks = {float(place): f"{level:g}" for place, level in zip(x, levels, strict=True)}
        across, best = Scale("c_X", "log"), trace.best.c_x
        at, name = float(places(trace, best)), f"Best c_X, {best:g}"
    chosen = Layer("lines", [at, at], y, GREY, name, dash="dashed")
    return Chart(span(x, pad=0.05), y, across, up, [chosen, *layers], x_ticks=ticks, **more)


def _curves(trace: Monitor, values: pd.Series | pd.DataFrame, colour: Any, label: Any) -> Layer:
    x, y = places(trace, values.index), values.to_numpy(dtype=float).T
    return Layer("lines", x, y, colour, label, width=2, shape="circle")


def change(trace: Monitor, name: str, title: str = "") -> Chart:
    """One column of `Monitor.changes`."""
    values = trace.changes[name].dropna()
    y = span(values, (0.9, 1) if name == "ari" else (0, _CALM), pad=0.08)
    layer = _curves(trace, values, ACCENT, "Against the level before")
    return _along(trace, y, Scale(title or CHANGES[name]), [layer])


def changes(trace: Monitor) -> Chart:
    """All four on one scale, on which 0 means no change."""
    table = trace.changes.dropna()
    table = np.sqrt(table.drop(columns="ari")).assign(ari=1 - table["ari"])[list(CHANGES)]
    names = ["Groups (1 − ARI)", "Lines", "Variances", "Corrected variances"]
    layer = _curves(trace, table, [look(label).colour for label in (1, 2, 3, 4)], names)
    up = Scale("change from the level before", "percent")
    return _along(trace, span(table, 0, np.sqrt(_CALM), pad=0.06), up, [layer])


def criterion(trace: Monitor, name: str) -> Chart:
    values = trace.ic[name].dropna()
    return _along(trace, span(values), Scale(name), [_curves(trace, values, ACCENT, name)])


def variances(trace: Monitor, corrected: bool) -> Chart:
    table = trace.sigma2_corrected if corrected else trace.sigma2
    up, before = Scale("corrected " * corrected + "variance"), "corrected " * corrected
    both = pd.concat([trace.sigma2, trace.sigma2_corrected])  # one scale, to compare the two
    if trace.data.model == "prices":
        table, both = (relative_spread(trace.data, frame) for frame in (table, both))
        up = Scale(f"{before}spread of prices", "percent")
    colours, names = [look(j).colour for j in table], [f"Group {j}" for j in table]
    return _along(trace, span(both, 0), up, [_curves(trace, table, colours, names)])


def switches(trace: Monitor) -> tuple[Chart, Ints]:
    """Some of the rows that change group or are trimmed, and the position of each mark's row."""
    table, rows = trace.switches, trace.internal.switching
    drawn = np.isin(rows, sample(np.bincount(rows, minlength=trace.data.n) > 0, _SWITCHES))
    rows, labels = rows[drawn], table.to_numpy()[drawn].T
    heights = np.arange(len(rows), dtype=float)
    x, y = np.meshgrid(places(trace, table.columns), heights, indexing="ij")
    names = list(enumerate(table.index[drawn]))[:: len(rows) // 12 + 1]
    ticks = {place: cell(name)[:12] for place, name in names}
    marks = Rows(x.ravel(), y.ravel(), by_label(labels.ravel(), "trimmed")._replace(counted=False))
    up = Scale("row" + f" ({len(rows)} of {len(table):,})" * (len(rows) < len(table)))
    chart = _along(trace, (-1, max(len(rows), 1)), up, [], rows=marks, y_ticks=ticks, crowded=True)
    return chart, np.tile(rows, len(labels))


def posterior(trace: Monitor, group: int) -> tuple[Chart, Curves]:
    values = trace.posterior(group).to_numpy(dtype=float)[trace.data.internal.usable]
    labels = trace.internal.labels
    moves = (labels == group).any(axis=0) & ((labels > 0) & (labels != group)).any(axis=0)
    curves = Curves(places(trace, trace.levels), lambda rows: values[rows], moves)
    up, layers = Scale(f"probability of group {group}"), curves.layers("Rows that move")
    return _along(trace, (-0.04, 1.04), up, layers, crowded=True), curves


def lines_at(trace: Monitor, level: float) -> tuple[Floats, Floats]:
    """The x and the y of that level's lines, a row a group."""
    projection, fit = Projection.overview(trace.data), trace[level]
    found = [projection.group(fit, label) for label in range(1, trace.k + 1)]
    x, y = np.array(found).transpose(1, 0, 2)
    return x, y


def lines(trace: Monitor) -> Chart:
    projection, levels = Projection.overview(trace.data), trace.levels
    x, y = projection.points(None)
    layers = []
    for level, colour in zip(levels, ramp(len(levels)), strict=True):
        text = f"alpha {100 * level:.3g}%" if trace.parameter == "alpha" else f"c_X {level:g}"
        named = level in (levels[0], levels[len(levels) // 2], levels[-1])
        layer = Layer("lines", *lines_at(trace, level), colour, text * named, width=1.25)
        layers.append(layer._replace(dash="dotted") if level == levels[-1] else layer)
    chart = Chart(span(x), span(y), *projection.scales, layers)
    return replace(chart, rows=Rows(x, y, by_group(None, len(x))))
