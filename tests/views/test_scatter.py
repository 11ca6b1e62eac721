import base64
import json

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.report.charts.chart import Rows
from fswidgets.report.charts.colouring import by_column, by_label
from fswidgets.report.charts.placement import place
from fswidgets.report.charts.projection import Projection
from fswidgets.report.charts.ticks import ticks
from fswidgets.views.plot import Lasso, Plot
from fswidgets.views.points import Points
from fswidgets.views.scatter import legend


def test_a_lasso_leaves_out_its_hollow():
    lasso = Lasso(np.array([0, 4, 4, 2, 0.0]), np.array([0, 0, 4, 1, 4.0]))
    held = lasso.holds(np.array([2, 2, 0.2, 5, np.nan]), np.array([0.5, 3, 3, 1, 1]))
    assert held.tolist() == [True, False, True, False, False]


def test_zeros_and_errors_of_units_are_in_sight_and_squash_nothing():
    kg = np.arange(1.0, 9)
    table = pd.DataFrame({"kg": kg, "eur": kg * [0, 0.005, 4, 5, 6, 5, 4, 6]})
    data, none = fs.Dataset(table, "eur", "kg", model="prices"), np.empty(0)
    up = place(Projection(data, "price"), None, kg == 2, (none, none)).up
    assert np.log10(3) < up.ends[0] < up.places[0] < up.scale.zero.edge < up.places[1]
    assert up.beyond.tolist() == [0, -1, 0, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(10 ** up.places[2:], [4, 5, 6, 5, 4, 6])


def test_a_sample_has_the_outermost_and_the_extreme_rows():
    x, y = np.random.default_rng(0).uniform(0.2, 0.8, (2, 50_000))
    y[123], plot = 0.01, Plot("many")
    Points(plot).draw_all(
        Rows(x, y, by_label(np.full(len(x), -1))), extreme=lambda rows: rows[[77]]
    )
    (line,) = (mark for mark in plot.figure.marks if hasattr(mark, "line_style"))
    drawn = np.frombuffer(base64.b64decode(json.loads(line.labels[0])["y"]))
    assert len(drawn) < 1000 and {y[123], y[77]} <= set(drawn)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (["<b>", "<b>", None], ["&lt;b&gt; (2)", "empty (1)"]),
        ([*"aaabcdefghij"], ["a (3)", "3 others (3)"]),
        (range(100), ["0–19 (20)", "80–99 (20)"]),
        ([np.nan] * 3, ["empty (3)"]),
    ],
)
def test_a_column_s_legend_counts_its_rows(values, said):
    keys = legend(by_column(pd.Series(values), None))
    assert all(text in keys for text in said)


def test_long_spans_of_dates_have_ticks_on_new_year():
    assert ticks(18000, 19000, "date", 3) == {18262: "2020", 18628: "2021", 18993: "2022"}
