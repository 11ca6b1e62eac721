"""Figures over many products: the rankings, and one party's rows against the fair prices."""

from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Mask
from fswidgets.report.charts.chart import Chart, Colouring, Layer, Rows, Scale, span
from fswidgets.report.palette import ACCENT, GREY, HIGHLIGHT, INK, Look
from fswidgets.report.tables import cell

_LOOKS = {
    0: Look(GREY, "circle", ".", "●"),
    1: Look(ACCENT, "circle", "o", "●"),
    -1: Look(HIGHLIGHT, "triangle-down", "v", "▼"),
}
_NAMES = {-1: "cheap", 1: "not cheap", 0: "rest of the product"}


def products(summary: pd.DataFrame, y: Any, top: int) -> Chart:
    first = summary[summary["at_stake"].notna()].head(top)
    doubted = first["doubts"].notna().to_numpy()
    return _bars(first["at_stake"], doubted, ("No doubts", "With doubts"), f"{y} at stake")


def parties(ranking: pd.DataFrame, top: int) -> Chart:
    first = ranking[ranking["party_score"] < 0].head(top)
    none, names = (first["cheap_rows"] == 0).to_numpy(), ("Has cheap rows", "Has no cheap row")
    return _bars(-first["party_score"], none, names, "evidence of low prices (−party_score)")


def _bars(amounts: pd.Series, pale: Mask, names: tuple[str, str], title: str) -> Chart:
    """A bar for each amount, the first at the top. `names` are of the full and the pale bars."""
    heights = np.arange(len(amounts))[::-1]
    x = np.outer(amounts.to_numpy(dtype=float), [0, 1, 1, 0])
    y = heights[:, None] + np.array([-0.38, -0.38, 0.38, 0.38])
    layers = [
        Layer("areas", x[~pale], y[~pale], ACCENT, names[0], width=1, opacity=0.9),
        Layer("areas", x[pale], y[pale], ACCENT, names[1], width=1, opacity=0.2),
    ]
    keys = [", ".join(map(cell, key if isinstance(key, tuple) else [key])) for key in amounts.index]
    return Chart(
        (0, 1.04 * x.max(initial=0) or 1),
        (-0.7, max(len(amounts), 1) - 0.3),
        Scale(title),
        Scale(", ".join(map(str, amounts.index.names))),
        layers,
        y_ticks=dict(zip(heights.tolist(), keys, strict=True)),
    )


def _logs(rows: pd.DataFrame, *names: str) -> Floats:
    return np.log10(rows[list(names)].to_numpy(dtype=float).T)


def _marks(x: Floats, y: Floats, kinds: Any) -> Rows:
    kinds = np.asarray(kinds, dtype=np.int64)
    return Rows(x, y, Colouring(kinds, _LOOKS, kinds, _NAMES))


def multiples_of_fair(rows: pd.DataFrame, y: Any) -> Chart:
    """Rows of any products. They have a price, the columns of prices, `quantity` and `cheap`."""
    fair, quantity, declared = _logs(rows, "fair_price", "quantity", "declared_price")
    marks = _marks(fair + quantity, declared - fair, np.where(rows["cheap"], -1, 1))
    line = Layer("lines", span(marks.x), [0, 0], INK, "Fair price", width=1)
    scales = Scale(f"{y} at the fair price", "log"), Scale("price / fair price", "log")
    return Chart(span(marks.x), span(marks.y, -0.1, 0.1), *scales, [line], marks)


def among_others(own: pd.DataFrame, others: pd.DataFrame, x: Any) -> Chart:
    """Some such rows with their fair ranges, among the other rows of their product."""
    at, low, fair, high = _logs(own, "quantity", "fair_low", "fair_price", "fair_high")
    kinds = np.r_[np.where(own["cheap"], -1, 1), np.zeros(len(others))]
    places = np.hstack([_logs(rows, "quantity", "declared_price") for rows in (own, others)])
    across = span(places[0])
    dash = 0.008 * (across[1] - across[0]) * np.array([-1, 1])
    layers = [
        Layer("lines", np.c_[at, at], np.c_[low, high], INK, width=0.6),
        Layer("lines", at[:, None] + dash, np.c_[fair, fair], INK, "Fair price"),
    ]
    scales = Scale(str(x), "log"), Scale("unit price", "log")
    return Chart(
        across, span(places[1], low, high), *scales, layers, _marks(places[0], places[1], kinds)
    )
