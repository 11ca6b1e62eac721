"""Real mouse events under Voilà. What is drawn is compared with the functions' own results."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import Figure, eventually, press, slide

PINUS = "fs.datasets.load('pinus'), y='height', x='diameter'"


@pytest.fixture(scope="module")
def pinus(published):
    return fs.Dataset(published("pinus"), y="height", x="diameter")


@pytest.fixture(scope="module")
def url(servers, published_folder):
    return servers.voila(servers.notebook("import fswidgets as fs", f"fs.explore({PINUS})"))


@pytest.fixture
def shows(page, url, pinus):
    """Opens the pinus trees. `shows(labels)` waits until the scatter draws just these groups."""
    page.goto(url)
    table = pinus.table
    return lambda labels: Figure(page, "scatter").shows(table.diameter, table.height, labels)


def test_car_bike_and_slider(page, shows, pinus):
    shows(fs.analyze(pinus).labels)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    alpha = fs.Workspace(pinus).alpha
    grid, bikes = fs.fit_grid(pinus, alpha=alpha), Figure(page, "carbike").ready()
    bikes.click(5, 2)
    shows(grid[2, 32].labels)
    looks = page.locator(".fsw-scatter .fsw-dots .dot").evaluate_all(
        "dots => dots.map(dot => [dot.style.fill, dot.getAttribute('d')])"
    )
    kinds = grid[2, 32].labels.nunique()  # each has one shape of its own, also after a change
    assert len(set(map(tuple, looks))) == len({shape for _, shape in looks}) == kinds
    page.set_viewport_size({"width": 1200, "height": 768})
    shows(grid[2, 32].labels)
    bikes.ready()
    expect(page.locator(".fsw-groups tbody tr")).to_have_count(2)

    for place in [(1, 4), (0, 1), (7, 5), (2, 2), (6, 4), (3, 3)]:  # a burst ends on the last
        bikes.click(*place)
    expect(page.locator(".fsw-summary")).to_contain_text(f"k 3, c 8, alpha {100 * alpha:.3g}%")
    shows(grid[3, 8].labels)

    press(page, "2 Trimming")
    expect(page.locator(".fsw-changes")).to_contain_text("Suggested (dashed): 4%")
    trace, slider = fs.monitor_alpha(pinus, 3, 8), page.locator(".fsw-settings .widget-slider")
    slide(page, slider, 0.2, release=False)  # it follows during the drag
    shows(trace[0.02].labels)
    page.mouse.up()
    Figure(page, "changes").ready().click(0.04, 0.8)
    shows(trace[0.04].labels)

    press(page, "Switches")
    Figure(page, "switches").ready().drag((0.035, -0.5), (0.045, 9.5))
    eventually(Figure(page, "scatter").rings, lambda rings: rings == 10)
    press(page, "Reset")
    shows(fs.analyze(pinus).labels)


def test_three_brushes_separate_the_pinus_groups(page, shows, pinus):
    """Torti, Riani and Morelli (2021), figs. 15 to 17."""
    press(page, "3 Confirm")
    space, scatter = fs.Workspace(pinus), Figure(page, "scatter")
    boxes = [((55, 2.9), (80, 3.9)), ((140, 2.15), (180, 2.9)), ((60, 1.5), (100, 2.4))]
    for number, (start, end) in enumerate(boxes, 1):
        left = int(space.internal.results.left.sum())
        expect(page.locator(".fsw-randomstarts")).to_contain_text(f"of {left} rows")
        Figure(page, "randomstarts").ready().drag(start, end)
        starts = space.internal.wait_for(lambda results: results.starts)
        _, chosen, m = starts.internal.brush(start[0], end[0], start[1], end[1])
        eventually(scatter.sizes, lambda sizes, m=m, number=number: sizes.get(number) == m)
        press(page, "Remove group")
        space.remove_group(starts[chosen].subset(m))
        shows(space.labels)
    table1 = fs.fit(pinus, 3, 8, 0.04, likelihood="classification").labels
    assert (space.labels == table1.clip(0)).mean() > 0.95
    press(page, "Undo")
    expect(page.locator(".fsw-summary")).to_contain_text("2 groups removed, subset of")


def test_a_peak_a_step_play_and_peel(page, shows, pinus):
    press(page, "3 Confirm")
    starts, figure = fs.random_starts(pinus), Figure(page, "randomstarts").ready()
    search, m = starts[starts.peaks.start[0]], starts.peaks.m[0]
    figure.click(m, starts.peaks.value[0] + 0.1)
    shows(pinus.table.index.isin(search.subset(m)))

    def size():
        return int(re.search(r"subset of (\d+)", page.locator(".fsw-summary").inner_text())[1])

    slide(page, page.locator(".fsw-controls .widget-slider"), 0.5)
    readout = int(page.locator(".fsw-controls .widget-readout").inner_text())
    assert abs(readout - 182) < 5
    shows(pinus.table.index.isin(search.subset(readout)))
    page.locator(".widget-play button").first.click()
    eventually(size, lambda grown: grown > readout + 10)
    page.locator(".widget-play button").first.click()
    press(page, "Peel automatically")
    shows(fs.peel(pinus).labels)


def test_hover_select_zoom_and_the_forward_plots(page, shows, pinus):
    shows(fs.analyze(pinus).labels)
    scatter, table = Figure(page, "scatter").ready(), pinus.table
    lone = table.diameter.idxmax()
    scatter.hover(*table.loc[lone, ["diameter", "height"]])
    expect(page.locator(".fsw-tip:visible")).to_contain_text(f"Row {lone}")
    thin = table.loc[table.diameter.idxmin(), ["diameter", "height"]]
    scatter.hover(*thin)
    expect(page.locator(".fsw-tip:visible")).to_contain_text(f"Row {thin.name}")
    assert 0 < page.locator(".fsw-tip:visible").bounding_box()["x"] - scatter.pixel(*thin)[0] < 30
    scatter.drag((260, 20), (320, 25.3))
    tall = int((table.height > 20).sum())
    expect(page.locator(".fsw-rows")).to_contain_text(f"{tall} selected rows")
    eventually(scatter.rings, lambda rings: rings == tall)

    press(page, "3 Confirm")
    press(page, "Entry")
    entry = Figure(page, "entry").ready()
    eventually(lambda: len(entry.dots()), lambda lit: lit == tall)
    entry.drag((100, 100), (200, 200))
    eventually(scatter.rings, lambda rings: abs(rings - 100) <= 4)
    press(page, "Agreement")
    expect(page.locator(".fsw-agreement table")).to_be_visible()

    scatter.tool("Zoom")
    scatter.drag((260, 20), (320, 25.3))
    eventually(scatter.sizes, lambda sizes: sum(sizes.values()) == tall)
    press(page, "Show all")
    press(page, "Log axes")
    scatter.shows(table.diameter, table.height, fs.analyze(pinus).labels, log="xy")


def test_figures_and_tables_download(page, shows, pinus):
    shows(fs.analyze(pinus).labels)
    press(page, "Export")
    files = {}
    for button in ("PNG", "SVG", "PDF", "Rows (Excel)", "Python code"):
        with page.expect_download() as download:
            press(page, button)
        files[button] = download.value.path()
    assert files["PNG"].read_bytes().startswith(b"\x89PNG")
    assert files["PDF"].read_bytes().startswith(b"%PDF")
    svg, sizes = files["SVG"].read_text(encoding="utf-8"), fs.analyze(pinus).groups["rows"]
    assert svg.count("<use ") >= pinus.n and f"Group 1 ({sizes[1]} rows)" in svg
    assert zipfile.is_zipfile(files["Rows (Excel)"])
    assert "fs.analyze(data, seed=0)" in files["Python code"].read_text(encoding="utf-8")


def test_many_rows_are_shaded_and_selected_in_full(page, servers):
    made = "fs.datasets.simulate_lines(30_000, 2)"
    cells = ["import fswidgets as fs", f"space = fs.Workspace(fs.Dataset({made}, y='y', x='x'))"]
    views = "display(fs.views.Scatter(space), fs.views.Rows(space))"
    page.goto(servers.voila(servers.notebook(*cells, views)))
    scatter, table = Figure(page, "scatter").ready(), eval(made)
    expect(scatter.view).to_contain_text("Shading: all 30,000 rows")
    expect(scatter.plot.locator("image")).to_be_visible()
    assert len(scatter.dots()) < 1000
    low, high = table.quantile(0.25), table.quantile(0.75)
    scatter.drag((low.x, low.y), (high.x, high.y))
    caption = page.get_by_text(re.compile(r"[\d,]+ selected rows")).inner_text()
    inside = (table.x.between(low.x, high.x) & table.y.between(low.y, high.y)).sum()
    assert int(caption.split()[0].replace(",", "")) == pytest.approx(inside, rel=0.1)


def test_an_analyst_s_gestures_on_prices(page, servers):
    weight = np.geomspace(10, 1e4, 60)
    price = 8 * np.random.default_rng(0).lognormal(0, 0.05, 60)
    price[[20, 40, 50]] = 2, 2.5, 0
    days = pd.date_range("2023-01-01", periods=60, freq="10D")
    table = pd.DataFrame({"id": np.arange(60) + 900, "weight": weight, "value": weight * price})
    table = table.assign(date=days, origin=["CN", "BR", "US"] * 20)
    analyst.drop(analyst.arrive(page, servers.app()), "a.csv", table.to_csv(index=False).encode())
    press(page, "Analyse")
    scatter, rows = Figure(page, "scatter").ready(), page.locator(".fsw-rows:visible")
    x, y = np.log10([weight, price.clip(1e-9)])

    def selected(count):
        eventually(scatter.rings, lambda rings: rings == count)

    expect(scatter.view).to_contain_text("cheap outliers (3)")
    eventually(lambda: scatter.ready().printed()[1][0], "0".__eq__)
    eventually(scatter.sizes, lambda sizes: sum(sizes.values()) == 60)
    scatter.hover(x[20], y[20])
    expect(page.locator(".fsw-tip:visible")).to_contain_text(re.compile("Row 22.*Unit price 2;"))

    scatter.tool("Lasso")  # the box around this triangle would hold row 40 too
    scatter.lasso((x[12], 0.28), (x[45], 0.28), (x[17], 0.55))
    selected(1)
    page.keyboard.down("Shift")
    scatter.click(x[40], y[40])
    page.keyboard.up("Shift")
    selected(2)
    page.keyboard.press("Escape")
    selected(0)
    page.locator(".fsw-groups tbody tr").click()
    selected(57)
    page.keyboard.press("Escape")
    selected(0)
    rows.get_by_role("cell", name="42", exact=True).click()
    expect(scatter.plot).to_contain_text("row 42")
    press(page, "To check")
    expect(rows.locator("tbody tr", has_text="to check").locator("td").first).to_have_text("42")
    expect(rows.locator("tbody tr")).to_have_count(3)
    scatter.view.get_by_label("Colour").select_option(label="origin")
    scatter.view.get_by_text("BR (20)").click()
    selected(20)

    before = scatter.ready().pixel(x[30], y[30])
    page.mouse.move(*before)
    page.mouse.wheel(0, -120)
    expect(scatter.view.get_by_text("Show all")).to_be_enabled()
    eventually(lambda: "0" not in scatter.ready().printed()[1])
    assert scatter.pixel(x[30], y[30]) == pytest.approx(before, abs=3)
    scatter.tool("Pan")
    scatter.drag((x[30], y[30]), (x[34], y[30]))
    eventually(lambda: scatter.ready().pixel(x[30], y[30])[0] > before[0] + 25)

    press(page, "Over time")
    eventually(lambda: "2024-01" in scatter.ready().printed()[0])
    press(page, "By column")
    expect(page.locator(".fsw-crossing th").first).to_have_text("origin")
    page.set_viewport_size({"width": 800, "height": 768})
    for menu in page.locator(".fsw-modelbar select").all():
        menu.click(trial=True)  # nothing covers it


def test_jupyterlab(page, servers, pinus):
    cells = [
        f"import fswidgets as fs\nexplorer = fs.explore({PINUS})\nexplorer",
        "print('python sees', explorer.k, explorer.c, len(explorer.selected))",
    ]
    page.goto(servers.lab(servers.notebook(*cells)))
    page.locator(".jp-Notebook-ExecutionIndicator[data-status='idle']").wait_for()

    prompt = page.locator(".jp-InputPrompt").first

    def ran():  # JupyterLab ignores the keys until it has taken up the kernel
        if not re.search(r"[*\d]", prompt.inner_text()):
            page.locator(".jp-Cell .cm-content").first.click()
            page.keyboard.press("Control+Enter")
        return re.search(r"\d", prompt.inner_text())

    eventually(ran)
    table = pinus.table
    Figure(page, "carbike").ready().click(2, 2)
    scatter = Figure(page, "scatter")
    grid = fs.fit_grid(pinus, alpha=fs.Workspace(pinus).alpha)
    scatter.shows(table.diameter, table.height, grid[2, 4].labels)
    scatter.ready().drag((260, 20), (320, 25.3))
    tall = (table.height > 20).sum()
    eventually(scatter.rings, lambda rings: rings == tall)
    page.keyboard.press("Escape")
    eventually(scatter.rings, lambda rings: rings == 0)
    scatter.drag((260, 20), (320, 25.3))
    page.keyboard.down("Shift")
    scatter.click(*table.loc[table.diameter.idxmin(), ["diameter", "height"]])
    page.keyboard.up("Shift")
    eventually(scatter.rings, lambda rings: rings == tall + 1)

    page.mouse.wheel(0, -120)  # after a click the wheel zooms
    eventually(scatter.sizes, lambda sizes: sum(sizes.values()) < len(table))
    page.mouse.move(0, 0)
    scatter.ready().plot.hover()
    top, printed = scatter.plot.bounding_box()["y"], scatter.printed()
    page.mouse.wheel(0, 60)  # and without one it scrolls
    eventually(lambda: scatter.plot.bounding_box()["y"] < top - 30)
    assert scatter.printed() == printed
    page.locator(".jp-Cell .cm-content").nth(1).click()
    page.keyboard.press("Control+Enter")
    expect(page.locator(".jp-OutputArea-output").last).to_have_text(
        re.compile(rf"python sees 2 4(\.0)? {tall + 1}")
    )
