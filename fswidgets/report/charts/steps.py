"""The forward search's plots along the subset size m (Riani et al. 2008, figs. 5, 7 and 8)."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed
from fswidgets.forward.envelope import envelope_at
from fswidgets.forward.peel import Peeled
from fswidgets.forward.random_starts import Starts
from fswidgets.forward.search import Search
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts.chart import Chart, Curves, Kinds, Layer, Scale, Span, span
from fswidgets.report.charts.projection import relative_spread
from fswidgets.report.palette import ACCENT, GREY, HIGHLIGHT, INK, look

DRAWN = 50  # searches from random starts
ENTRY_ROWS, _ENTRY_STEPS = 400, 200
_LEVELS = (0.01, 0.5, 0.99, 0.999, 0.9999)
_MOST_STEPS = 400  # about the pixels that a plot has for them
_LAST = 0.05  # the share of rows that count as joining last


def kinds(search: Search, n: int | None, term: Hashable | None) -> Kinds:
    data, terms = search.data, search.data.internal.terms
    if n is not None:
        n = checks.whole("n", n, min(search.internal.first + 2, data.n), data.n)
    if term is not None and term not in terms:
        raise InputError(f"term must be {listed(map(repr, terms), 'or')}, not {term!r}.")
    place = int(data.intercept) if term is None else terms.index(term)
    found: Kinds = {
        "trajectory": partial(trajectory, search, n or data.n, signal=True),
        "coef": partial(estimates, {0: search}, place, ACCENT),
        "s2": partial(estimates, {0: search}, "s2", ACCENT),
    }
    if data.y is not None:
        found["r2"] = partial(estimates, {0: search}, "r2", ACCENT)
    return found | {
        "residuals": lambda: residuals(search)[0],
        "entry": lambda: entry(search, np.arange(data.n), "the table"),
    }


def within_groups(peeled: Peeled) -> Kinds:
    """A curve for each group, from a search of its rows alone. "coef" is the first slope."""

    def curves(measure: int | str) -> Chart:
        return estimates({j: peeled.search(j) for j in range(1, peeled.k + 1)}, measure)

    known = measures(peeled.data)
    named: dict[str, int | str] = {"coef": next(iter(known)), "s2": "s2", "r2": "r2"}
    return {name: partial(curves, measure) for name, measure in named.items() if measure in known}


def along(last: int, y: Span, up: Scale, layers: Sequence[Layer] = (), **more: Any) -> Chart:
    return Chart((0, 1.02 * last), y, Scale("subset size m", "whole"), up, layers, **more)


def settled(p: int, n: int) -> int:
    """The step before which trajectories are too wild to set an axis by."""
    return min(max(3 * p + 6, n // 12), (n + p) // 2)


def envelopes_of(data: Dataset, m: Any, n: int, levels: Any) -> Floats:
    return envelope_at(m, n, data.p, levels, statistic="distance" if data.y is None else "residual")


def envelopes(data: Dataset, n: int, valid: bool = True) -> tuple[list[Layer], Floats]:
    """Those for a sample of n, and the heights that a plot should show."""
    if not valid:
        return [], np.empty(0)
    bend = np.sin(np.linspace(0, np.pi / 2, 90)) ** 2  # closer together at both ends
    m = np.unique(np.round(data.p + 1 + (n - data.p - 2) * bend))
    bands = envelopes_of(data, m, n, _LEVELS).T
    band = np.r_[m, m[::-1]], np.r_[bands[0], bands[2, ::-1]]
    lines, size = np.minimum(bands[[1, 3, 4]], 1e3), f", n = {n:,}" * (n != data.n)
    layers = [
        Layer("areas", *band, GREY, f"Envelope, 1 to 99%{size}", width=0, opacity=0.2),
        Layer("lines", m, lines, INK, "50, 99.9 and 99.99%", 0.8, "dashed", opacity=0.55),
    ]
    return layers, bands[:3, m >= settled(data.p, n)].ravel()


def statistic(data: Dataset) -> Scale:
    return Scale("minimum distance" if data.y is None else "minimum deletion residual")


def _heights(values: Floats, bands: Floats) -> Span:
    """Room for the envelopes and the peaks, but not for a peak that would flatten all the rest."""
    low, high = span(values, bands, pad=0.06)
    return max(low, 0), min(high, 2 * bands.max()) if len(bands) else high


def pooled(steps: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Fewer steps, each with the highest value of its stretch, so that no peak is lost."""
    edges = np.arange(0, len(steps), max(-(-len(steps) // _MOST_STEPS), 1))
    return steps[edges].astype(float), np.minimum(np.fmax.reduceat(values, edges, axis=-1), 1e3)


def _some(steps: Ints, most: int) -> Ints:
    return steps[np.unique(np.linspace(0, len(steps) - 1, most).round().astype(int))]


def random_starts(starts: Starts) -> Chart:
    """Its last layer marks the peaks."""
    data, steps, peaks = starts.data, starts.internal.m, starts.peaks
    drawn = starts.internal.values[starts.internal.distinct(DRAWN)]
    layers, bands = envelopes(data, data.n, starts.internal.engine.testable)
    late = drawn[:, steps >= settled(data.p, data.n)]
    low, high = _heights(np.r_[late.ravel(), peaks["value"]], bands)
    tops = np.minimum(peaks["value"].to_numpy(), high - 0.07 * (high - low)) + 0.04 * (high - low)
    name = f"Searches ({f'{len(drawn)} of ' * (len(drawn) < len(starts))}{len(starts):,})"
    layers += [
        Layer("lines", *pooled(steps, drawn), ACCENT, name, width=1, opacity=0.45),
        Layer(
            "dots", peaks["m"].to_numpy(), tops, HIGHLIGHT, "Peak", shape="triangle-down", size=70
        ),
    ]
    return along(data.n, (low, high), statistic(data), layers, crowded=True)


def trajectory(search: Search, n: int, signal: bool = False) -> Chart:
    """One search up to step n, in the envelopes for a sample of that size."""
    data, before = search.data, search.internal.m < n
    steps, values = search.internal.m[before], search.internal.values[before]
    layers, bands = envelopes(data, n, search.internal.testable)
    y = _heights(values[steps >= settled(data.p, n)], bands)
    layers.append(Layer("lines", *pooled(steps, values), ACCENT, "The search", width=2))
    if signal and search.internal.testable and (m := search.signal) is not None and m < n:
        layers.append(Layer("lines", [m, m], y, HIGHLIGHT, f"Signal, m = {m:,}", dash="dotted"))
    return along(n, y, statistic(data), layers)


def measures(data: Dataset) -> dict[int | str, str]:
    """What `estimates` can follow, with its name. A number is the place of a coefficient."""
    if data.model == "prices":
        return {0: "typical price", "s2": "spread of prices", "r2": "R²"}
    kind = "mean" if data.y is None else "slope"
    found: dict[int | str, str] = {
        place + data.intercept: f"{kind} of {name}" for place, name in enumerate(data.x)
    }
    found |= {0: "intercept"} if data.intercept else {}
    return found | ({} if data.y is None else {"r2": "R²"}) | {"s2": "s²"}


def estimates(searches: Mapping[int, Search], measure: int | str, colour: str = GREY) -> Chart:
    """Searches by the label of their group. That of all rows is 0, and has this colour."""
    data = next(iter(searches.values())).data
    relative = measure == "s2" and data.model == "prices"
    read: Callable[[Search], pd.Series] = lambda search: (  # noqa: E731
        search.coef.iloc[:, measure] if isinstance(measure, int) else getattr(search, measure)
    )
    x, y = np.full((2, len(searches), _ENTRY_STEPS), np.nan)
    late = []
    for row, search in enumerate(searches.values()):
        values = relative_spread(search.data, search.s2) if relative else read(search)
        values = values.loc[_some(values.index.to_numpy(), _ENTRY_STEPS)]
        x[row], y[row, : len(values)] = values.index[-1], values
        x[row, : len(values)] = values.index
        late.append(values[values.index >= settled(search.data.p, search.data.n)])
    up = Scale(measures(data)[measure], "percent" if relative else "linear")
    colours = [look(label).colour if label else colour for label in searches]
    names = [f"Within group {label}" if label else "The search" for label in searches]
    return along(int(x.max()), span(*late, pad=0.1), up, [Layer("lines", x, y, colours, names, 2)])


def residuals(search: Search) -> tuple[Chart, Curves]:
    data, joined = search.data, search.internal.joined
    steps = _some(np.r_[search.internal.m, data.n], 100)
    last = joined > np.quantile(joined, 1 - _LAST)
    curves = Curves(steps.astype(float), lambda rows: search.internal.residuals(rows, steps), last)
    layers = curves.layers("Last to join")
    y = span(*(layer.y[:, steps >= settled(data.p, data.n)] for layer in layers))
    up = Scale("scaled distance" if data.y is None else "scaled residual")
    return along(data.n, y, up, layers, crowded=True), curves


def entry(search: Search, order: Ints, named: str) -> Chart:
    """Whether each row is in the subset. `order` has the rows from the bottom up."""
    n = search.data.n
    steps = np.linspace(search.internal.m[0], n, _ENTRY_STEPS).round().astype(np.int64)
    inside = search.internal.membership(_some(order, ENTRY_ROWS), steps)[::-1]
    image = Layer("image", (steps[0], n), (0, n), ACCENT, "In the subset", content=0.6 * inside)
    return along(n, (0, n), Scale(f"rows, in the order of {named}", "whole"), [image], crowded=True)
