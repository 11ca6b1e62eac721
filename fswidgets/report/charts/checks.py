"""Two checks of a classification: how firm its rows are, and whether the search agrees."""

import numpy as np

from fswidgets.answer.agreement import Agreement
from fswidgets.forward.confirm import Confirmation
from fswidgets.report.charts.chart import Chart, Layer, Rows, Scale, span
from fswidgets.report.charts.colouring import by_label
from fswidgets.report.palette import ACCENT, INK

_FAR = 10  # rows further out are drawn here


def firmness(found: Confirmation) -> Chart:
    table = found.rows[["distance", "firmness", "group"]][found.data.internal.usable]
    distance, firm, labels = table.to_numpy(dtype=float).T
    distance = np.minimum(np.abs(distance), _FAR)
    across = Scale(f"distance from the nearest group, in spreads (at most {_FAR})")
    rows = Rows(distance, firm, by_label(labels.astype(np.int64)))
    return Chart(span(distance, 0), (-0.06, 1.06), across, Scale("firmness"), rows=rows)


def agreement(found: Agreement) -> Chart:
    """The table of counts, each in a box of that area."""
    table = found.table
    counts = table.to_numpy()[::-1]
    up, across = np.nonzero(counts)
    half = 0.46 * np.sqrt(counts[up, across] / counts.max())[:, None]
    x, y = across[:, None] + half * [-1, 1, 1, -1], up[:, None] + half * [-1, -1, 1, 1]
    texts = [f"{count:,}" for count in counts[up, across]]
    layers = [
        Layer("areas", x, y, ACCENT, "Rows, by area", width=0, opacity=0.35),
        Layer("texts", across, up, INK, size=12, content=texts),
    ]
    return Chart(
        (-0.5, counts.shape[1] - 0.5),
        (-0.5, counts.shape[0] - 0.5),
        Scale("forward search"),
        Scale("classification"),
        layers,
        x_ticks={place: name.removeprefix("search ") for place, name in enumerate(table.columns)},
        y_ticks=dict(enumerate(table.index[::-1])),
        crowded=True,
    )
