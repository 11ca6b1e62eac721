"""The lessons under Voilà: each is drawn, and what it tells a student to try does happen."""

import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser.screen import Figure, eventually, press, slide

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
# The plots that each lesson opens with.
PLOTS = {1: 3, 2: 7, 3: 8, 4: 6, 5: 1, 6: 6}
# The two ends of each fitted line, as pixels in the window.
_LINES = """plot => [...plot.querySelectorAll('path.line')]
    .filter(path => getComputedStyle(path).strokeWidth == '1.75px' && path.getAttribute('d'))
    .map(path => [0, path.getTotalLength()].map(along => {
        const end = path.getPointAtLength(along).matrixTransform(path.getScreenCTM());
        return [end.x, end.y];
    }))"""


def of_lesson(*numbers):
    return pytest.mark.parametrize("lesson", numbers, indirect=True)


@pytest.fixture(scope="module")
def address(servers):
    return servers.voila(NOTEBOOKS)


@pytest.fixture(scope="module")
def lesson(request, windows, address):
    """One page for all tests of a lesson, since a page takes seconds to open."""
    if request.param == 6:
        request.getfixturevalue("published_folder")
    [notebook] = NOTEBOOKS.glob(f"{request.param}-*.ipynb")
    with windows.open() as page:
        page.goto(f"{address}voila/render/{notebook.name}")
        assert "Traceback" not in page.content()  # or each test would wait for its plots in vain
        page.number = request.param
        yield page


def figure(page, view, number=0, *, among=0):
    """A plot of one among several views of a kind."""
    found = Figure(page, view)
    found.view = page.locator(f".fsw-{view}:visible").nth(among)
    found.plot = found.view.locator(".fsw-plot").nth(number)
    return found.ready()


def slopes(plot):
    """Those of the lines that are drawn, in the units of the data."""
    unit = np.subtract(plot.pixel(1, 1), plot.pixel(0, 0))
    ends = np.array(plot.plot.evaluate(_LINES)) / unit
    return (ends[:, 1, 1] - ends[:, 0, 1]) / (ends[:, 1, 0] - ends[:, 0, 0])


def control(view, name):
    return view.locator(".widget-inline-hbox").filter(has=view.page.get_by_text(name, exact=True))


def set_slider(view, name, share):
    control(view, name).scroll_into_view_if_needed()
    slide(view.page, control(view, name), share)


@of_lesson(*PLOTS)
def test_a_lesson_is_served_with_its_plots_and_no_error(lesson):
    expect(lesson.locator("h1")).to_contain_text(f"{lesson.number}. ")
    plots = lesson.locator(".fsw-plot:visible")
    expect(plots).to_have_count(PLOTS[lesson.number])
    expect(lesson.locator(".fsw-stale:visible")).to_have_count(0)
    for plot in plots.all():
        expect(plot.locator(".tick").first).to_be_attached()
        expect(plot.locator(".dot, path.line[d]").first).to_be_attached()
    text = lesson.inner_text("body")
    assert not re.search(r"Traceback|\wError|Error displaying|Warning|Sorry", text)
    expect(lesson.locator(".fsw-error, .jupyter-widgets-error-widget")).to_have_count(0)
    assert lesson.evaluate("document.documentElement.scrollWidth") <= 1366


@of_lesson(1)
def test_the_lowest_price_comes_from_two_declarants(lesson):
    scatter = figure(lesson, "scatter")
    table = fs.datasets.simulate_trade()
    scatter.reads(table.weight, table.value / table.weight, log="xy")
    expect(lesson.locator(".fsw-stale:visible")).to_have_count(0)  # or the plot may yet move
    scatter.ready().drag((3.75, np.log10(9)), (0.9, np.log10(4.5)))  # both axes are in log10
    rows = lesson.locator(".fsw-rows:visible")
    expect(rows).to_contain_text(re.compile(r"5\d selected rows"))
    eventually(lambda: set(re.findall(r"D\d\d", rows.inner_text())), {"D04", "D11"}.__eq__)


@pytest.fixture
def sandbox(lesson):
    """Least squares, the mixture and TCLUST-REG, as they were at first."""
    plots = [figure(lesson, "sandbox", number) for number in range(3)]
    press(lesson, "Reset")
    for plot in plots:
        eventually(plot.sizes, lambda sizes: sum(sizes.values()) == 80)
    return plots


def true_slopes(found):
    return np.allclose(found, 0.56, atol=0.12)


@of_lesson(2)
def test_a_dragged_row_tilts_all_lines_but_those_of_tclust(lesson, sandbox):
    squares, mixture, tclust = sandbox
    table = fs.datasets.simulate_lines(80, k=2, overlap=0.001)
    x, y, _ = table[table["group"] == 2].nsmallest(1, "x").iloc[0]
    before = [slopes(plot) for plot in sandbox]
    lesson.mouse.move(*squares.pixel(x, y))
    lesson.mouse.down()
    lesson.mouse.move(*squares.pixel(x, 22), steps=5)
    # The fits follow while the button is still down.
    eventually(lambda: slopes(squares)[0], lambda slope: slope < before[0][0] - 0.06)
    eventually(lambda: slopes(mixture)[1], lambda slope: slope < before[1][1] - 0.15)
    lesson.mouse.up()
    eventually(lambda: tclust.groups()[-1][:, 1].min(), lambda top: top < 15)
    assert true_slopes(slopes(tclust)) and sum(tclust.sizes().values()) == 80

    press(lesson, "Undo")
    eventually(lambda: slopes(squares), lambda now: np.allclose(now, before[0], atol=0.01))
    lesson.keyboard.down("Shift")
    tclust.click(x, y)
    lesson.keyboard.up("Shift")
    eventually(squares.sizes, lambda sizes: sizes == {1: 79})


@of_lesson(2)
def test_added_outliers_break_the_mixture_and_then_too_little_trimming(lesson, sandbox):
    squares, mixture, tclust = sandbox
    control(squares.view, "a click adds").locator("select").select_option("5 rows")
    mixture.click(0.5, 21.5)
    eventually(squares.sizes, lambda sizes: sizes == {1: 85})
    eventually(lambda: slopes(mixture), lambda found: found.min() < 0)
    eventually(tclust.sizes, lambda sizes: sum(sizes.values()) == 85)
    assert true_slopes(slopes(tclust))

    mixture.click(1.5, 21.5)
    mixture.click(1, 20)
    eventually(squares.sizes, lambda sizes: sizes == {1: 95})
    eventually(lambda: slopes(tclust), lambda found: found.min() < 0)
    set_slider(squares.view, "trimming alpha", 0.4)
    eventually(tclust.sizes, lambda sizes: sizes.get(-1) == 19)
    eventually(lambda: slopes(tclust), true_slopes)


@of_lesson(2)
def test_a_large_c_lets_a_spurious_group_in(lesson):
    scatter = figure(lesson, "restriction")
    eventually(scatter.sizes, lambda sizes: min(sizes.values(), default=0) >= 17)
    set_slider(scatter.view, "spread ratio c", 6 / 8)
    expect(scatter.view).to_contain_text("variances is 4,096, all that c allows")
    eventually(scatter.sizes, lambda sizes: min(sizes.values()) <= 6)
    figure(lesson, "restriction", 1).click(2, -93)
    expect(control(scatter.view, "spread ratio c")).to_contain_text("16")
    eventually(scatter.sizes, lambda sizes: min(sizes.values()) >= 17)


@of_lesson(2)
def test_playing_a_start_takes_its_lines_to_the_groups(lesson):
    scatter = figure(lesson, "concentrationsteps")
    eventually(lambda: (scatter.sizes(), scatter.rings()), ({0: 100}, 4).__eq__)
    scatter.view.locator(".widget-play button").first.click()
    eventually(scatter.sizes, lambda sizes: sizes.get(-1) == 10)
    scatter.view.locator(".widget-play button").first.click()
    slide(lesson, scatter.view.locator(".widget-slider"), 1)
    expect(scatter.view).to_contain_text("This is the best fit known")
    eventually(scatter.sizes, lambda sizes: sizes == {-1: 10, 1: 45, 2: 45})
    eventually(lambda: slopes(scatter), lambda found: np.allclose(found, 1.87, atol=0.15))
    press(lesson, "New start")
    expect(scatter.view).to_contain_text("Start 2 Each line passes through 2 rows")
    eventually(scatter.sizes, lambda sizes: sizes == {0: 100})


@of_lesson(3)
def test_the_largest_box_follows_the_truth(lesson):
    truth, cars = lesson.locator(".fsw-simulator").first, figure(lesson, "carbike")
    scatter = figure(lesson, "scatter")
    expect(cars.view).to_contain_text(re.compile(r"Largest box at alpha \d%: k 3"))
    control(truth, "true groups").locator("select").select_option("2")
    expect(cars.view).to_contain_text(re.compile(r"Largest box at alpha \d%: k 2"))
    eventually(scatter.sizes, lambda sizes: set(sizes) == {-1, 1, 2})
    set_slider(truth, "overlap", 1)
    expect(truth).to_contain_text(re.compile(r"\(ARI\): -?0\.[0-3]"))


@of_lesson(3)
def test_the_suggested_alpha_follows_the_outliers(lesson):
    truth, traces = lesson.locator(".fsw-simulator").last, lesson.locator(".fsw-trimming")
    scatter = figure(lesson, "scatter", among=1)
    expect(traces).to_contain_text("(dashed): 4%")
    set_slider(traces, "trimming alpha", 0.4)
    expect(truth).to_contain_text("12 of 12 outliers and 0 good rows")
    set_slider(truth, "outliers", 8 / 15)
    expect(traces).to_contain_text("(dashed): 8%")
    expect(truth).to_contain_text("12 of 24 outliers and 0 good rows")
    eventually(scatter.sizes, lambda sizes: sizes.get(-1) == 12)


@of_lesson(4)
def test_outliers_stand_out_and_are_then_masked(lesson):
    scatter = figure(lesson, "searchsteps")
    scatter.view.locator(".widget-play button").first.click()
    eventually(scatter.sizes, lambda sizes: sizes.get(1, 0) > 6)
    scatter.view.locator(".widget-play button").first.click()
    set_slider(scatter.view, "subset size m", 77 / 97)
    eventually(scatter.sizes, lambda sizes: sizes == {0: 20, 1: 80})
    expect(scatter.view).to_contain_text(re.compile("20 rows outside the band.*above the envelope"))
    robust = slopes(scatter)[0]
    set_slider(scatter.view, "subset size m", 1)
    expect(scatter.view).to_contain_text(re.compile("Least squares.* 0 rows outside the band"))
    eventually(lambda: slopes(scatter)[0], lambda slope: slope > 1.3 * robust)


@of_lesson(4)
def test_peeling_ends_with_the_three_lines(lesson):
    scatter, starts = figure(lesson, "scatter"), figure(lesson, "randomstarts")
    starts.drag((58, 3), (72, 4.1))
    eventually(scatter.sizes, lambda sizes: set(sizes) == {0, 1} and 62 <= sizes[1] <= 68)
    press(lesson, "Remove group")
    expect(starts.view).to_contain_text(re.compile(r"of 23\d rows"))
    press(lesson, "Peel automatically")
    sizes = eventually(scatter.sizes, lambda sizes: {-1, 1, 2, 3} <= set(sizes))
    assert np.allclose([sizes[label] for label in (-1, 1, 2, 3)], [6, 65, 98, 131], atol=3)


@of_lesson(5)
def test_a_widget_of_ones_own_follows_the_selection(lesson):
    scatter = figure(lesson, "scatter")
    expect(lesson.get_by_text("Drag a box around some flows.")).to_be_visible()
    box = scatter.plot.bounding_box()
    lesson.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 20)
    lesson.mouse.down()
    lesson.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 250, steps=4)
    lesson.mouse.up()
    expect(lesson.locator(".widget-html table.dataframe")).to_contain_text(re.compile(r"D\d\d"))
    assert eventually(scatter.rings)
