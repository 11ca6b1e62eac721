"""Every result draws itself, and what it draws is what it holds."""

import io
from functools import cache

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import fswidgets as fs
from fswidgets.base.result import Result

mpl.use("agg")


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@cache
def results():
    lines = fs.Dataset(fs.datasets.simulate_lines(150, 2, outliers=0.04), "y", "x")
    trade = fs.datasets.simulate_trade(realistic=True)
    prices = fs.Dataset(trade, "value", "weight", model="prices", given="origin", date="month")
    points = fs.Dataset(trade[:120], x=["value", "weight"], log=True)
    noise = np.random.default_rng(0).normal(size=150)
    plane = fs.Dataset(lines.table.assign(z=noise), "y", ["x", "z"])
    fit, month = fs.fit(lines, 2), fs.datasets.simulate_products(8, 60, planted=2)
    model = {"y": "value", "x": "weight", "model": "prices", "party": "declarant"}
    return {
        "data": lines,
        "fit": fit,
        "plane": fs.analyze(plane),
        "prices": fs.analyze(prices),
        "peeled": fs.peel(points),
        "grid": fs.fit_grid(lines, k=(1, 2, 3), c=(1, 4, 16)),
        "alpha": fs.monitor_alpha(lines, 2),
        "alpha of prices": fs.monitor_alpha(prices, 2, alphas=(0.2, 0.1, 0.025)),
        "c_x": fs.monitor_c_x(lines, 2, c_x=(1, 4, 16)),
        "search": fs.forward_search(lines),
        "search of points": fs.forward_search(points),
        "search by price": fs.forward_search(lines, order="price"),
        "starts": fs.random_starts(lines, 20),
        "bootstrap": fs.bootstrap_k(lines, draws=19),
        "confirmation": fs.confirm(lines, fit.labels),
        "agreement": fit.agreement(),
        "batch": fs.analyze_each(month, "product", **model),
    }


TRACES = "changes ari coef_change sigma2_change sigma2_corrected_change sigma2 sigma2_corrected"
TRACES += " switches posterior lines"
KINDS = {
    "data": "rows values log price",
    "fit": "groups values log price residuals",
    "plane": "groups residuals",
    "prices": "groups values log price time fair residuals",
    "peeled": "groups values log coef s2",
    "grid": "car-bike elbow",
    "alpha": TRACES,
    "alpha of prices": "sigma2 lines",
    "c_x": "ic ari switches lines",
    "search": "trajectory coef s2 r2 residuals entry",
    "search of points": "trajectory coef s2 residuals entry",
    "search by price": "trajectory",
    "batch": "products parties",
}
PLAIN = ("starts", "bootstrap", "confirmation", "agreement", "alpha", "c_x")


def legend(axes):
    return [" ".join(text.get_text().split()) for text in axes.get_legend().get_texts()]


def marks(axes):
    return [dots.get_offsets().data for dots in axes.collections if hasattr(dots, "get_sizes")]


def line(axes, place):
    return axes.lines[place].get_xydata()


def test_every_result_has_a_plot():
    public = [getattr(fs, name) for name in fs.__all__]
    kinds = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Result)}
    assert all(any(isinstance(one, kind) for one in results().values()) for kind in kinds)


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, (kind,)) for name in KINDS for kind in KINDS[name].split()]
    + [(name, ()) for name in PLAIN],
    ids=str,
)
def test_it_draws_on_the_given_axes_with_names_and_a_legend(name, kind):
    axes = Figure().add_subplot()
    assert results()[name].plot(*kind, ax=axes) is axes
    assert axes.get_xlabel() and axes.get_ylabel() and legend(axes) and axes.has_data()
    assert not plt.get_fignums()
    axes.figure.savefig(file := io.BytesIO(), format="pdf" if kind else "svg")
    assert file.getvalue().startswith((b"%PDF", b"<?xml"))


def test_rows_and_lines_lie_at_their_values():
    fit = results()["fit"]
    axes, table = fit.plot(), fit.data.table
    drawn = {len(places): places for places in marks(axes)}
    for _, rows in table.groupby(fit.labels):
        assert np.allclose(drawn[len(rows)], rows[["x", "y"]])
    for place, (intercept, slope) in enumerate(fit.coef.to_numpy()):
        x, y = line(axes, place).T
        assert np.allclose(y, intercept + slope * x)
    assert f"Trimmed ({len(fit.outliers)} rows)" in legend(axes)


def test_log_axes_hold_the_user_s_own_units():
    answer = results()["prices"]
    axes, table = answer.plot(), answer.data.table[answer.labels == 1]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    [cheap] = [places for places in marks(axes) if len(places) == len(table)]
    assert np.allclose(cheap, np.c_[table.weight, table.value / table.weight])


def test_curves_are_the_result_s_tables():
    grid, trace, search, test = map(results().get, ("grid", "alpha", "search", "bootstrap"))
    assert np.allclose(line(grid.plot("elbow"), 1), grid.ic[4].reset_index())
    assert np.allclose(line(trace.plot("sigma2"), 2), trace.sigma2[2].reset_index())
    assert np.allclose(line(search.plot(), 3), search.trajectory.reset_index())
    assert np.allclose(
        line(search.plot("coef", term="intercept"), 0)[:148, 1], search.coef["intercept"]
    )
    assert line(search.plot(n=100), 3)[-1, 0] == 99
    simulated, observed = (line(axes := test.plot(), 0), line(axes, 1))
    first = simulated[simulated[:, 0] < 1.5, 1]
    assert (np.sum(first >= observed[0, 1]) + 1) / (len(first) + 1) == test.p_values[1]


@pytest.mark.parametrize("name", ["fit", "prices", "peeled", "confirmation"])
def test_the_legend_hides_no_row(name):
    axes = results()[name].plot()
    axes.figure.draw_without_rendering()
    places = axes.transData.transform(np.vstack([dots for dots in marks(axes) if len(dots) > 1]))
    assert not axes.get_legend().get_window_extent().count_contains(places)


@pytest.mark.parametrize(("name", "kind"), [("prices", "groups"), ("grid", "elbow")])
def test_the_legend_s_entries_differ_without_colour(name, kind):
    handles = results()[name].plot(kind).get_legend().legend_handles
    shapes = [
        (str(one.get_marker()), one.get_ls()) for one in handles if hasattr(one, "get_marker")
    ]
    assert len(set(shapes)) == len(shapes) > 3


def test_it_follows_the_user_s_style_and_leaves_it_alone():
    with plt.style.context(["dark_background", {"font.size": 20, "lines.linewidth": 3}]):
        before = dict(mpl.rcParams)
        axes, search = results()["fit"].plot(), results()["search"].plot()
        assert dict(mpl.rcParams) == before
    cycle = [to_rgb(colour) for colour in before["axes.prop_cycle"].by_key()["color"]]
    assert to_rgb(axes.get_legend().legend_handles[1].get_color()) == cycle[1]
    assert axes.xaxis.label.get_size() == 20
    assert to_rgb(search.lines[0].get_color()) == (1, 1, 1)
    assert search.lines[3].get_lw() == 2 * results()["search"].plot().lines[3].get_lw()


def test_users_text_stays_text():
    odd = r"US$ \frac{ (in $1000)"
    table = fs.datasets.simulate_lines(60, 1).rename(columns={"y": odd})
    table["kind"] = np.resize(["_own", r"$\bad$"], 60)
    axes = fs.fit(fs.Dataset(table, odd, "x"), 1).plot(colour="kind")
    axes.figure.draw_without_rendering()
    assert axes.get_ylabel() == odd
    assert {"_own (30 rows)", r"$\bad$ (30 rows)"} <= set(legend(axes))
    table = pd.concat([table.assign(code=code) for code in (r"$\bad$", "b")])
    fs.analyze_each(table, "code", y=odd, x="x").plot().figure.draw_without_rendering()


def test_several_kinds_get_a_panel_each():
    grid = results()["grid"]
    assert [axes.get_ylabel() for axes in grid.plot(["car-bike", "elbow"])] == [
        "groups k",
        "MIXMIX",
    ]
    given = Figure().subplots(2, 1)
    assert list(grid.plot(["elbow", "car-bike"], ax=given)) == list(given)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("grid", {"kind": "bike"}, "'car-bike', 'elbow', not 'bike'"),
        ("fit", {"kind": "fair"}, "kind must be one of"),
        ("fit", {"ax": Figure()}, "Axes, not Figure"),
        ("fit", {"ax": Figure().subplots(2)}, "one Axes for each kind"),
        ("fit", {"colour": "port"}, "no 'port'"),
        ("plane", {"x": "w"}, "'x' or 'z', not 'w'"),
        ("search", {"n": 999}, "n must be"),
        ("alpha", {"kind": "posterior", "group": 3}, "group must be"),
    ],
)
def test_a_wrong_option_is_named_and_leaves_no_figure(name, options, said):
    with pytest.raises(fs.InputError, match=said):
        results()[name].plot(**options)
    assert not plt.get_fignums()


def test_the_widget_draws_the_same_chart():
    space = fs.Workspace(results()["data"])
    view = fs.views.CarBike(space)
    view._settle()
    grid = space.internal.results.grid
    curves = next(mark for mark in view._elbow.figure.marks if np.ndim(mark.y) == 2)
    assert np.array_equal(curves.y, [curve.get_ydata() for curve in grid.plot("elbow").lines])
    view.close()


@pytest.mark.parametrize("name", ["fit", "prices", "peeled", "batch"])
def test_a_report_is_written_where_it_is_asked_for(name, tmp_path):
    path = results()[name].report(str(tmp_path / "new" / "a.html"), title="<March>")
    page = path.read_text(encoding="utf-8")
    assert path == tmp_path / "new" / "a.html"
    assert "&lt;March&gt;" in page and "data:image/svg+xml" in page


def test_a_report_never_takes_the_place_of_another_kind_of_file(tmp_path):
    (table := tmp_path / "flows.csv").write_text("kept")
    with pytest.raises(fs.InputError, match=r"must end in \.html"):
        results()["fit"].report(table)
    assert table.read_text() == "kept"


def test_the_legend_stays_clear_of_the_rows_at_another_resolution(published):
    axes = fs.Dataset(published("pinus"), "height", "diameter").plot()
    for dpi in (72, 150, 200, 300):
        axes.figure.set_dpi(dpi)
        axes.figure.draw_without_rendering()
        places = axes.transData.transform(np.vstack(marks(axes)))
        assert not axes.get_legend().get_window_extent().padded(dpi / 30).count_contains(places)


def test_the_legend_breaks_no_line_at_an_equals_sign():
    texts = results()["search"].plot(n=120).get_legend().get_texts()
    assert "n = 120" in texts[0].get_text()


def test_a_line_that_leaves_at_the_top_has_its_number_inside(published):
    masks = fs.Dataset(published("facemasks"), "value", ["weight", "units"], intercept=False)
    axes = fs.fit(masks, 3, c=32, alpha=0.04, likelihood="classification").plot(x="units")
    axes.figure.draw_without_rendering()
    assert len(axes.texts) == 3
    assert max(text.get_window_extent().y1 for text in axes.texts) <= axes.bbox.y1


@pytest.mark.parametrize("kind", ["coef", "s2", "r2"])
def test_peeled_groups_have_a_forward_curve_each(kind):
    peeled = fs.peel(results()["data"])
    axes = peeled.plot(kind)
    assert legend(axes) == ["Within group 1", "Within group 2"]
    for group in (1, 2):
        values = getattr(peeled.search(group), kind)
        values = values["x"] if kind == "coef" else values
        np.testing.assert_allclose(line(axes, group - 1)[: len(values), 1], values)
