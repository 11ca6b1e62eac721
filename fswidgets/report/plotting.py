"""What each result's `plot` method does."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fswidgets.answer.agreement import Agreement
from fswidgets.base import checks
from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.confirm import Confirmation
from fswidgets.forward.peel import Peeled
from fswidgets.forward.random_starts import Starts
from fswidgets.forward.search import Search
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts import checks as tests
from fswidgets.report.charts import groups, solutions, stakes, steps, traces
from fswidgets.report.charts.chart import Kinds
from fswidgets.report.figures import grid_shape
from fswidgets.report.painting import paint
from fswidgets.tclust.fit_grid import Grid
from fswidgets.tclust.monitor import Monitor

Kind = str | Sequence[str]


def plot(kinds: Kinds, kind: Kind, ax: Any) -> Any:
    """One kind on one Axes, or several on as many. Without any, on a new figure of pyplot's."""
    several = isinstance(kind, list | tuple) and len(kind) > 0
    names = [checks.one_of("kind", name, kinds) for name in (kind if several else [kind])]
    given = None if ax is None else np.ravel(np.asarray(ax, dtype=object))
    if given is not None and not all(isinstance(axes, Axes) for axes in given):
        raise InputError(f"ax must be matplotlib's Axes, not {type(ax).__name__}.")
    if given is not None and len(given) != len(names):
        raise InputError(
            f"{counted(len(names), 'kind')} of plot cannot go on {len(given)} Axes. "
            "Give one Axes for each kind."
        )
    charts = [kinds[name]() for name in names]  # first, so that a failure leaves no empty figure
    panels = _new_axes(len(names)) if given is None else given
    for chart, axes in zip(charts, panels, strict=True):
        paint(chart, axes)
    return panels if several else panels[0]


def _new_axes(count: int) -> np.ndarray:
    from matplotlib import pyplot as plt

    (down, across), (width, height) = grid_shape(count), plt.rcParams["figure.figsize"]
    size = width * (0.25 + 0.75 * across), height * (0.25 + 0.75 * down)
    figure = plt.figure(figsize=size, layout="constrained")
    return np.array([figure.add_subplot(down, across, place + 1) for place in range(count)])


def plot_rows(data: Dataset, shown: Classification | None, kind: Kind, ax: Any, *names: Any) -> Any:
    kinds = groups.kinds(data, shown, *names)
    if isinstance(shown, Peeled) and shown.k:
        kinds = kinds | steps.within_groups(shown)
    return plot(kinds, kind, ax)


def plot_grid(grid: Grid, kind: Kind, ax: Any) -> Any:
    return plot(solutions.kinds(grid), kind, ax)


def plot_monitor(trace: Monitor, kind: Kind | None, ax: Any, group: int) -> Any:
    usual = "changes" if trace.parameter == "alpha" else "ic"
    return plot(traces.kinds(trace, group), usual if kind is None else kind, ax)


def plot_search(search: Search, kind: Kind, ax: Any, n: int | None, term: Hashable | None) -> Any:
    return plot(steps.kinds(search, n, term), kind, ax)


def plot_starts(starts: Starts, ax: Any) -> Any:
    return plot({"": partial(steps.random_starts, starts)}, "", ax)


def plot_confirmation(found: Confirmation, ax: Any) -> Any:
    return plot({"": partial(tests.firmness, found)}, "", ax)


def plot_agreement(found: Agreement, ax: Any) -> Any:
    return plot({"": partial(tests.agreement, found)}, "", ax)


def plot_bootstrap(table: pd.DataFrame, simulated: Mapping[int, Floats], ax: Any) -> Any:
    return plot({"": partial(solutions.bootstrap, table, simulated)}, "", ax)


def plot_batch(
    summary: pd.DataFrame, parties: pd.DataFrame | None, y: Hashable, kind: Kind, ax: Any, top: int
) -> Any:
    top = checks.whole("top", top, 1)
    kinds: Kinds = {"products": partial(stakes.products, summary, y, top)}
    if parties is not None:
        kinds["parties"] = partial(stakes.parties, parties, top)
    return plot(kinds, kind, ax)
