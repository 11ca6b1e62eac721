"""The choice of k and c: car-bike and elbow plots (Torti et al. 2021, §3.1), and the bootstrap."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats
from fswidgets.report.charts.chart import Chart, Kinds, Layer, Scale, span
from fswidgets.report.palette import ACCENT, GREY, HIGHLIGHT, INK, ramp
from fswidgets.tclust.fit_grid import Grid

_TALLEST = 0.8  # of the distance between two k


def kinds(grid: Grid) -> Kinds:
    return {"car-bike": partial(car_bike, grid), "elbow": partial(elbow, grid)}


def outline(first: int, last: int, k: float, height: float) -> tuple[list[float], list[float]]:
    """A box around these places of c."""
    left, right, bottom, top = first - 0.48, last + 0.48, k - height / 2, k + height / 2
    return [left, right, right, left], [bottom, bottom, top, top]


def car_bike(grid: Grid) -> Chart:
    ic, solutions, best = grid.ic, grid.solutions, grid.best
    ends = ("c", "best_from", "best_to", "stable_from", "stable_to")
    at = {name: ic.columns.get_indexer(solutions[name]) for name in ends}
    k = solutions["k"].to_numpy(dtype=float)
    heights = _TALLEST * solutions["height"] / solutions["height"].max()
    boxes = zip(at["best_from"], at["best_to"], k, heights, strict=True)
    x, y = np.array([outline(*box) for box in boxes]).transpose(1, 0, 2)
    largest = np.flatnonzero((k == best.k) & (solutions["c"] == best.c))[0]
    stable = np.column_stack([at["stable_from"], at["stable_to"]]).astype(float)
    ranks = solutions["rank"].astype(str) + "," + solutions["overall_rank"].astype(str)
    rows, columns = np.nonzero(ic.isna().to_numpy())
    bikes = Layer("texts", at["c"], k, ACCENT, "Rank, and rank with repeats", size=10, bold=True)
    unfit = Layer("texts", columns, ic.index.to_numpy()[rows], GREY, "No fit", size=14)
    layers = [
        Layer("areas", x, y, ACCENT, "Best for its k", width=1, opacity=0.22),
        Layer("areas", x[largest], y[largest], ACCENT, "Largest box", width=2, opacity=0.4),
        Layer("lines", stable, np.column_stack([k, k]), ACCENT, "Same groups", width=2),
        bikes._replace(content=ranks.to_numpy(dtype=str), hollow=True),
        unfit._replace(content=["×"] * len(rows)),
    ]
    return Chart(
        (-0.55, len(ic.columns) - 0.45),
        (ic.index[0] - 0.55, ic.index[-1] + 0.55),
        Scale("spread ratio c"),
        Scale("groups k"),
        layers,
        x_ticks={place: f"{c:g}" for place, c in enumerate(ic.columns)},
        y_ticks={k: str(k) for k in ic.index},
        crowded=True,
    )


def elbow(grid: Grid) -> Chart:
    ic = grid.ic
    k, values = ic.index.to_numpy(dtype=float), ic.to_numpy().T
    low, high = span(values)
    top = high + 0.14 * (high - low)
    best = ic.dropna(how="all").idxmin(axis=1)
    heights = high + (top - high) * np.where(best.index % 2, 0.75, 0.3)  # narrow plots need two
    names, figures = [f"c = {c:g}" for c in ic.columns], [f"{c:g}" for c in best]
    layers = [
        Layer("lines", k, values, ramp(len(values)), names),
        Layer("texts", best.index.to_numpy(), heights, INK, "Best c", size=10, content=figures),
    ]
    return Chart(
        (k[0] - 0.5, k[-1] + 0.5),
        (low, top),
        Scale("groups k", "whole"),
        Scale(grid.criterion),
        layers,
        x_ticks={number: str(number) for number in ic.index},
        crowded=True,
    )


def bootstrap(tests: pd.DataFrame, simulated: Mapping[int, Floats]) -> Chart:
    """For each k, what one more line gains in the data and in the samples from k lines."""
    ks, gains = tests.index.to_numpy(), tests["gain"].to_numpy()
    x = np.concatenate([k + np.linspace(-0.2, 0.2, len(simulated[k])) for k in ks])
    y = np.concatenate([simulated[k] for k in ks])
    p_values = [f"p = {p:.2g}" for p in tests["p_value"]]
    layers = [
        Layer("dots", x, y, GREY, "Samples from k lines", opacity=0.7),
        Layer("dots", ks, gains, HIGHLIGHT, "The data", shape="diamond", size=70),
        Layer("texts", ks, gains, INK, size=12, content=p_values, offset=(0, -14)),
    ]
    top = max(gains.max(), y.max(), 1.0)
    wide = top > 30
    return Chart(
        (ks[0] - 0.5, ks[-1] + 0.5),
        (0, top * (2 if wide else 1.15)),
        Scale("groups: k against k + 1"),
        Scale("gain in trimmed log-likelihood", "wide" if wide else "linear"),
        layers,
        x_ticks={k: f"{k} against {k + 1}" for k in ks},
        crowded=True,
    )
