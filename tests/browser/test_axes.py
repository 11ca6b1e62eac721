"""The numbers printed on the axes are true, after every change, on the screen and in a file."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import Figure, eventually, number, press


def flows(product, heaviest, price):
    """Weights over three powers of ten, at prices within a tenth of this one."""
    weight = np.geomspace(heaviest / 1000, heaviest, 40)
    value = weight * price * np.random.default_rng(0).uniform(0.9, 1.1, len(weight))
    return pd.DataFrame({"product": product, "weight": weight, "value": value})


def saved_marks(svg):
    """The places of a file's marks, and what its printed ticks make of places on log axes."""
    root, scales = ElementTree.fromstring(svg), []
    for side in "xy":
        ticks = [g for g in root.findall(".//{*}g") if g.get("id", "").startswith(f"{side}tick")]
        at = [float(tick.find(".//{*}use").get(side)) for tick in ticks]
        values = [number(tick.find(".//{*}text").text) for tick in ticks]
        scales.append(np.polynomial.Polynomial.fit(at, np.log(values), 1))
    rows = root.find(".//{*}g[@id='PathCollection_1']").findall(".//{*}use")
    marks = np.array([[float(mark.get(side)) for side in "xy"] for mark in rows])
    return (
        marks,
        lambda places: np.exp([scale(at) for scale, at in zip(scales, places.T, strict=True)]).T,
    )


def test_rows_lie_at_their_values_in_every_form_zoom_product_and_file(servers, new_page):
    products = {"paper": flows("paper", 2e6, 9.33), "saffron": flows("saffron", 30, 4100)}
    page = analyst.arrive(new_page(), servers.app())
    analyst.drop(page, "month.csv", pd.concat(products.values()).to_csv(index=False).encode())
    press(page, "Analyse each product (2)")
    listed = page.locator(".fsw-products td button")
    expect(listed).to_have_count(2)
    first, second = (products[name] for name in listed.all_inner_texts())
    listed.first.click()
    scatter = Figure(page, "scatter")

    def in_every_form(rows):
        for form, up, log in [
            ("y on x", rows.value, ""),
            ("Log axes", rows.value, "xy"),
            ("Unit price", rows.value / rows.weight, "xy"),
        ]:
            press(page, form)
            scatter.reads(rows.weight, up, log)

    scatter.reads(first.weight, first.value / first.weight, "xy")
    in_every_form(first)

    price, between = first.value / first.weight, np.log10(first.weight).rolling(2).mean()
    ends = np.log10([price.min() * 0.997, price.max() * 1.003])
    scatter.tool("Zoom")
    scatter.ready().drag((between[10], ends[0]), (between[20], ends[1]))
    scatter.reads(first.weight[10:20], price[10:20], "xy")
    marks, read = saved_marks(analyst.export(page, "SVG")[1])
    assert np.allclose(read(marks), np.c_[first.weight, price][10:20], rtol=1e-4)

    press(page, "Show all")
    scatter.reads(first.weight, price, "xy")
    before = scatter.printed()
    page.get_by_title("Next product").click()
    eventually(scatter.printed, lambda axes: len(axes) == 2 and axes != before)
    in_every_form(second)

    other = flows("sand", 8e4, 0.02).drop(columns="product")
    other.loc[[5, 25], "value"] *= 500
    analyst.drop(page, "sand.csv", other.to_csv(index=False).encode())
    expect(page.locator(".fsw-roomy:visible")).to_contain_text("sand.csv")
    press(page, "Analyse")
    scatter.reads(other.weight, other.value / other.weight, "xy")
    press(page, "y on x")
    scatter.reads(other.weight, other.value)


NOTEBOOK = """
import ipywidgets as widgets
import fswidgets as fs
from fswidgets.views.plot import Plot
from fswidgets.report.charts.chart import Scale

def data(seed, unit):
    table = fs.datasets.simulate_lines(60, 2, seed=seed) * unit
    return fs.Dataset(table, y="y", x="x")

def button(text, action):
    made = widgets.Button(description=text)
    made.on_click(lambda _: action())
    return made

def frames(*kinds):
    for top, kind in kinds:
        plot.frame((0, top), (0, top), Scale("x", kind), Scale("y", kind))

space, plot = fs.Workspace(data(0, 1)), Plot("bare", 200)
frames((2, "whole"))
display(
    button("Other data", lambda: setattr(space, "data", data(1, 1e5))),
    button("Same places", lambda: frames((2.2, "log"))),
    button("Burst", lambda: frames((9, "whole"), (2.4, "log"), (2.1, "whole"))),
    fs.views.Scatter(space),
    widgets.Box([plot], _dom_classes=["fsw-bare"]),
)
"""


def test_residuals_new_data_and_new_labels_at_the_same_places(servers, page):
    page.goto(servers.voila(servers.notebook(NOTEBOOK)))
    scatter, bare = Figure(page, "scatter").ready(), Figure(page, "bare").ready()
    press(page, "Other data")
    table = fs.datasets.simulate_lines(60, 2, seed=1) * 1e5
    scatter.reads(table.x, table.y)
    press(page, "Residuals")
    scatter.reads(table.x, fs.analyze(fs.Dataset(table, y="y", x="x")).rows["residual"])

    # These labels are alike in width: a new margin would print them again in any case.
    for button, up in [("Same places", "1 10 100"), ("Burst", "0 1 2")]:
        press(page, button)
        eventually(lambda: " ".join(bare.ready().printed()[1]), up.__eq__)


@pytest.mark.parametrize("script", ["console.error('oops')", "throw Error('oops')"])
def test_an_error_in_the_page_is_noticed(page, windows, script):
    page.set_content(f"<script>{script}</script>")
    with pytest.raises(AssertionError, match="oops"):
        windows.check()
