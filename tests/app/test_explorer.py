"""The screen without a browser: every page draws on every kind of data."""

import html
import logging
import re
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.app.screens.expert import Expert
from fswidgets.base import work
from fswidgets.model import frame
from fswidgets.views.base import View, dispose
from fswidgets.views.deck import Deck
from fswidgets.views.text import Download
from fswidgets.workspace import results
from tests.samples import settle, space_on, two_lines

SAVED = Path(__file__).parents[1] / "workspace" / "saved"
NASTY = "<img src=x onerror=alert(1)> US$ (in $1000)"


def inside(widget, kind):
    if isinstance(widget, kind):
        yield widget
    for child in getattr(widget, "children", ()):
        yield from inside(child, kind)


def control(widget, description):
    return next(
        w for w in inside(widget, widgets.Widget) if getattr(w, "description", "") == description
    )


def text(widget):
    return " ".join(w.value for w in inside(widget, widgets.HTML) if "<style>" not in w.value)


def tour(widget, space):
    """Open every page, and yield it once it is drawn."""
    for child in getattr(widget, "children", ()):
        if not isinstance(child, Deck):
            yield from tour(child, space)
            continue
        for title in child._pages:
            child._chooser.value = title
            settle(space)
            yield child._made[title]
            yield from tour(child._made[title], space)


def _exact():
    x = np.tile(np.arange(1.0, 16), 4)
    return pd.DataFrame({"x": x, "y": x * np.repeat([2, 5], 30)})


def _noise(columns, n=90):
    return pd.DataFrame(np.random.default_rng(2).normal(size=(n, len(columns))), columns=columns)


def _trade(n=200):
    table = fs.datasets.simulate_trade(n, realistic=True).drop(columns=["group", "true_price"])
    table.loc[0, "value"] = 0
    return table


PRICES = {"y": "value", "x": "weight", "model": "prices"}
CONTEXT = {"given": "origin", "date": "month", "party": "declarant"}
CASES = {
    "lines": lambda: space_on(),
    "lines through zero": lambda: space_on(intercept=False, spread="proportional"),
    "prices": lambda: space_on(_trade().assign(shortfall="a", reason=1), **PRICES, **CONTEXT),
    "one at a time": lambda: space_on(
        _trade().eval("value = value / weight\nweight = 1"), **PRICES
    ),
    "logarithms": lambda: space_on(log=True),
    "several x": lambda: space_on(two_lines().assign(z=np.arange(120) % 7), x=["x", "z"]),
    "exact and repeated": lambda: space_on(_exact(), intercept=False),
    "tiny and huge": lambda: space_on(two_lines().eval("x = x + 1.7e9\ny = y * 1e-9")),
    "our own names": lambda: space_on(two_lines().assign(group="a", gap="b", row="c", reason=1)),
    "dates": lambda: space_on(two_lines().assign(x=pd.date_range("2024-01-01", periods=120))),
    "repeated index": lambda: space_on(two_lines().set_axis([1, 2] * 60)),
    "six rows": lambda: space_on(two_lines().iloc[:7]),
    "many rows": lambda: space_on(two_lines(6000)),
    "multivariate": lambda: space_on(_noise(list("abcde")), y=None, x=list("abcde")),
    "one variable": lambda: space_on(_noise(["a"]), y=None, x="a"),
}


@pytest.mark.parametrize("case", CASES)
def test_every_page_draws_with_a_selection_and_after_peeling(case, caplog):
    space = CASES[case]()
    explorer = fs.explore(space)
    for title in ("Export", "Expert", "?"):
        control(explorer, title).value = True
    space.internal.select_positions(np.arange(3))
    pages = list(tour(explorer, space))
    assert len(pages) >= 12
    if case not in ("six rows", "exact and repeated"):
        assert [page for page in pages if "fsw-stale" in page._dom_classes] == []
    said, scatter = html.unescape(text(explorer)), next(inside(explorer, fs.views.Scatter))
    assert space.result.summary() in said
    assert "3 selected rows" in said
    groups = text(next(inside(explorer, fs.views.Groups))).replace(",", "")
    assert all(f">{rows}<" in groups for rows in space.result.groups["rows"])
    for _, form in scatter._form.options:
        scatter._form.value = form
        assert len(scatter._x) == len(scatter._y) == space.data.n
        assert np.isfinite(scatter._x + scatter._y).mean() > 0.99
        assert "fsw-stale" not in scatter._dom_classes
    control(explorer, "Peel automatically").click()
    list(tour(explorer, space))
    if case != "six rows":
        peeled = fs.peel(space.data).labels
        assert pd.crosstab(space.labels, peeled).gt(0).sum().eq(1).all()
        assert "Brushed: " in text(explorer)
    explorer.close()
    assert [r.exc_info for r in caplog.records if r.levelno >= logging.ERROR] == []


def test_the_properties_are_live():
    table = two_lines()
    explorer = fs.explore(table, y="y", x="x")
    explorer.k, explorer.c, explorer.alpha, explorer.selected = 1, 2, 0.1, ["r3"]
    assert explorer.labels.value_counts().to_dict() == {1: 108, -1: 11}
    assert explorer.selected.equals(table.loc[["r3"]])
    settle(explorer.workspace)
    assert control(explorer, "trimming alpha").value == 0.1
    assert "Chosen fit: k 1, c 2, alpha 10%" in text(explorer)
    assert "1 row set aside: y is missing" in text(explorer)
    with pytest.raises(AttributeError):
        explorer.labels = None
    with pytest.raises(fs.InputError, match="has its own y"):
        fs.explore(explorer.workspace.data, y="x")


def test_the_slider_stands_on_a_step_while_alpha_lies_between_two():
    """Or the browser moves it there, which would count as choosing that alpha."""
    explorer = fs.explore(two_lines(), y="y", x="x")
    explorer.alpha = 0.068
    settle(explorer.workspace)
    assert (control(explorer, "trimming alpha").value, explorer.alpha) == (0.07, 0.068)
    explorer.close()


def test_a_mistake_on_screen_is_a_sentence_and_the_control_goes_back():
    explorer = fs.explore(two_lines().assign(flat=1.0), y="y", x="x")
    control(explorer, "x").value = ("flat",)
    assert "Column &#39;flat&#39; is constant" in text(explorer)
    assert control(explorer, "x").value == ("x",)
    control(explorer, "Expert").value = True
    control(explorer, "x_trim").value = "much"
    assert "x_trim must be a number from 0 to 0.5, not &#39;much&#39;" in text(explorer)
    control(explorer, "common_slope").value = True
    assert explorer.result.coef["x"].nunique() == 1
    control(explorer, "starts").value = "r2, r8, r1, r7; r3 r5 r4 r6"
    assert explorer.workspace.options["starts"][1] == ("r3", "r5", "r4", "r6")
    settle(explorer.workspace)
    assert "of 2 starts" in text(explorer)


def test_the_expert_panel_tells_prices_in_prices_and_percentages():
    draw = np.random.default_rng(0)
    weight = draw.lognormal(np.log(50), 0.5, 800)
    price = np.repeat([10, 40], 400) * draw.lognormal(0, np.repeat([0.1, 0.2], 400))
    explorer = fs.explore(pd.DataFrame({"weight": weight, "value": weight * price}), **PRICES)
    control(explorer, "Expert").value = True
    explorer.k, explorer.c, explorer.alpha = 2, 16, 0.02
    control(explorer, "c_x").value = "128"
    settle(explorer.workspace)
    shown = ElementTree.fromstring(f"<p>{next(inside(explorer, Expert))._found.value}</p>")
    heads, *rows = (["".join(cell.itertext()) for cell in row] for row in shown.iter("tr"))
    groups = pd.DataFrame(rows, columns=heads).drop(columns=["group", "rows"])
    shares = ["spread", "corrected", "proportion"]
    assert list(groups) == ["typical price", *shares, "typical weight"]
    assert groups[shares].stack().str.endswith("%").all()
    groups = groups.map(lambda cell: float(cell.removesuffix("%")))
    assert groups["typical price"].tolist() == pytest.approx([10, 40], rel=0.03)
    assert groups["corrected"].tolist() == pytest.approx([10, 20], rel=0.15)
    assert (groups["spread"] < groups["corrected"]).all()
    assert groups["typical weight"].tolist() == pytest.approx([50, 50], rel=0.1)
    explorer.close()


def test_the_header_changes_the_model_and_undo_brings_it_back():
    explorer = fs.explore(two_lines(), y="y", x="x")
    control(explorer, "Model").label = "Prices"
    assert list(explorer.result.coef.columns) == ["x"]
    control(explorer, "Undo").click()
    assert control(explorer, "Model").label == "Lines"
    control(explorer, "x").label = "add truth"
    assert explorer.workspace.data.x == ("x", "truth")
    control(explorer, "Model").label = "Prices"
    assert "one quantity as x" in text(explorer)
    assert control(explorer, "Model").label == "Lines"


def test_the_older_options_mean_prices_in_every_view():
    explorer = fs.explore(_trade(), "value", "weight", intercept=False, spread="proportional")
    assert explorer.workspace.data.model == "prices"
    explorer.k = 2
    assert "fair_price" in explorer.result.rows
    explorer.close()


def test_the_header_keeps_given_date_and_party_for_a_return_to_prices():
    explorer = fs.explore(_trade(), **PRICES, **CONTEXT)
    model = explorer.workspace.data.internal.arguments
    for label in ("Proportional lines", "Logarithms"):
        control(explorer, "Model").label = label
        assert "fair_price" not in explorer.result.rows
    control(explorer, "Model").label = "Prices"
    assert explorer.workspace.data.internal.arguments == model
    explorer.close()


def test_the_cheap_rows_their_group_and_the_stake_are_shown():
    space = space_on(_trade(), **PRICES, **CONTEXT)
    views = [view(space) for view in (fs.views.Summary, fs.views.Groups, fs.views.Rows)]
    summary, groups, rows = (settle(space) and text(view) for view in views)
    answer = space.result
    cheap = answer.rows.query("shortfall > 0").sort_values("price_score", kind="stable")
    assert f"{answer.at_stake:,.0f} at stake" in summary
    assert groups.count(">cheap<") == answer.groups["cheap"].sum() > 0
    assert f"{len(cheap)} cheap rows" in rows
    listed = re.findall(r"<tr[^>]*><td[^>]*>(\d+)</td><td>(D\d+)<", rows)
    assert listed == [(str(row), space.data.table.declarant[row]) for row in cheap.index[:14]]
    assert f"<td>{cheap.reason.iloc[5]}</td>" in rows


def test_errors_of_units_stay_off_the_scatter_until_asked_for():
    table = _trade().query("value > 0 and weight < 20_000")
    table.loc[table.weight.idxmax(), "weight"] *= 1000
    scatter = fs.views.Scatter(space := space_on(table, **PRICES))

    def in_sight():
        settle(space)
        return np.isclose(scatter._x, np.log10(table.weight)).sum()  # or it waits at the edge

    assert in_sight() == len(table) - 1 and "1 error of units" in text(scatter)
    control(scatter, "Show all").click()
    assert in_sight() == len(table) and "error of units" not in text(scatter)


def test_a_file_of_format_1_offers_to_analyse_again_and_undo_goes_back():
    explorer = fs.explore(fs.Workspace.load(SAVED / "format-1-trade.fsw"))
    space, again, saved = explorer.workspace, control(explorer, "Analyse again"), explorer.labels
    settle(space)
    assert "fsw-gone" not in again._dom_classes and "As saved" in text(explorer)
    again.click()
    settle(space)
    assert space.data.model == "prices" and "fsw-gone" in again._dom_classes
    assert "Recommendation" in text(explorer)
    space.undo()
    assert space.data.model == "lines" and explorer.labels.equals(saved)
    assert "fsw-gone" not in again._dom_classes
    explorer.close()


@pytest.mark.parametrize("brushed", [False, True])
def test_the_prices_are_never_fitted_on_the_thread_that_draws(brushed, monkeypatch):
    threads, fit_prices = [], frame.fit_prices

    def watched(rows):
        threads.append(threading.current_thread())
        return fit_prices(rows)

    monkeypatch.setattr(frame, "fit_prices", watched)
    space = space_on(_trade(), **PRICES)
    if brushed:
        space.remove_group(range(1, 40))
    views = [fs.views.ScatterMatrix(space), fs.explore(space)]
    assert threading.current_thread() not in threads
    settle(space)
    assert threads
    dispose(views)


def test_the_title_goes_with_the_table():
    space = space_on()
    space.internal.cite("old.csv")
    explorer = fs.explore(space)
    control(explorer, "Model").label = "Prices"
    assert "old.csv" in text(explorer)
    space.data = space_on(two_lines(80)).data
    assert "old.csv" not in text(explorer)
    explorer.close()


@pytest.mark.parametrize("button", ["Rows (CSV)", "Save exploration"])
def test_an_export_does_not_wait_for_the_grid(button, monkeypatch):
    fitting, offered = threading.Event(), threading.Event()

    def endless(data, **options):
        fitting.set()
        while not threading.Event().wait(0.01):
            work.checkpoint()

    monkeypatch.setattr(results, "fit_grid", endless)
    monkeypatch.setattr(Download, "offer", lambda *arguments: offered.set())
    explorer = fs.explore(space_on())
    try:
        assert fitting.wait(120)
        control(explorer, "Export").value = True
        control(explorer, button).click()
        assert offered.wait(120)
    finally:
        explorer.workspace.close()


# The answer's work goes on into Python's exit. With the pool kept busy until that work has ended,
# the main thread still counts as alive when the pool refuses more.
LEFT_OPEN = """
import os, threading
import fswidgets as fs
from fswidgets.app.screens.expert import Expert
from fswidgets.base import work
from fswidgets.workspace import results

started, ended = threading.Event(), threading.Event()

def endless(data, **options):
    started.set()
    try:
        while True:
            work.spread(str, range(4))
    except BaseException as error:
        print(type(error).__name__)
        raise
    finally:
        ended.set()

results.analyze = endless
work._pool(os.getpid()).submit(ended.wait)
model = dict(y="value", x="weight")
table = fs.datasets.simulate_products(2, 40)
{opening}
started.wait()
"""
OPENINGS = {
    "Explorer": "screen = fs.explore(table, **model)",
    "Ranking": "batch = fs.analyze_each(table, 'product', **model)\n"
    "screen = fs.views.Ranking(batch)\nscreen.product = next(iter(batch))",
}


@pytest.mark.parametrize("screen", OPENINGS)
def test_a_script_that_leaves_a_screen_open_ends_in_silence(screen, monkeypatch):
    monkeypatch.setenv("FSWIDGETS_THREADS", "2")
    script = LEFT_OPEN.format(opening=OPENINGS[screen])
    ran = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=600
    )
    assert (ran.returncode, ran.stdout) == (0, "Cancelled\n")
    assert "Traceback" not in ran.stderr


def test_a_users_text_stays_text():
    table = two_lines().rename(columns={"y": NASTY, "code": NASTY + "2"}).assign(note=NASTY)
    space = space_on(table.set_axis([f"{NASTY}{i}" for i in range(120)]), y=NASTY)
    space.internal.cite(NASTY)
    explorer = fs.explore(space)
    for _ in tour(explorer, space):
        assert "<img src=x" not in text(explorer)
    assert "&lt;img" in text(explorer)
    assert not any("$" in getattr(w, "description", "") for w in inside(explorer, widgets.Widget))


def test_closing_frees_the_widgets_and_the_workspace():
    space = space_on()
    explorer = fs.explore(space)
    list(tour(explorer, space))
    views = list(inside(explorer, View))
    explorer.close()
    assert all(view.comm is None for view in views)
    assert space.internal._watchers == space.internal.tickers == []


def test_the_statistics_load_no_widget_library():
    code = "import sys, fswidgets as fs; fs.analyze, fs.peel, fs.Workspace; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"bqplot", "ipywidgets", "voila", "matplotlib"}.isdisjoint(loaded)
