"""From a mouse event to the frame after the scatter's last change, timed inside the browser."""

import tempfile

import numpy as np
from playwright.sync_api import sync_playwright

import fswidgets as fs
from benchmarks.measure import Row, seconds
from tests.browser.screen import Figure, eventually, launch, press
from tests.browser.servers import Servers

_REPEATS = 11
_WATCH = """plot => {
    const clock = window.clock = {event: 0, painted: 0};
    for (const kind of ['mousedown', 'mousemove'])
        addEventListener(kind, e => { if (e.buttons) clock.event = e.timeStamp; }, true);
    addEventListener('click', e => { clock.event = e.timeStamp; }, true);
    let waiting = false;
    new MutationObserver(() => {
        if (waiting) return;
        waiting = true;
        requestAnimationFrame(() => setTimeout(() => {
            waiting = false;
            clock.painted = performance.now();
        }));
    }).observe(plot, {subtree: true, childList: true, attributes: true});
}"""
_DONE = "() => clock.painted > clock.event && performance.now() > clock.painted + 700"


def latency(page, gesture):
    """The median over gestures that each change the scatter. The first two only warm up."""
    times = []
    for turn in range(_REPEATS + 2):
        gesture(turn)
        page.wait_for_function(_DONE, polling=200)
        eventually(lambda: page.locator(".fsw-progress progress").count() == 0)
        times.append(page.evaluate("clock.painted - clock.event") / 1000)
    return float(np.median(times[2:]))


def measure(page, data):
    bikes = Figure(page, "carbike").ready()
    Figure(page, "scatter").plot.locator(".bqplot").evaluate(_WATCH)

    def click(turn):
        bikes.hover(3, 3 + turn % 2)
        page.wait_for_timeout(300)  # a person aims first, and the tooltip is drawn then
        page.mouse.down()
        page.mouse.up()

    yield "click", latency(page, click)

    press(page, "2 Trimming")
    Figure(page, "changes").ready()
    track = page.locator(".fsw-settings .noUi-base").bounding_box()
    page.locator(".fsw-settings .noUi-handle").hover()
    page.mouse.down()

    def slide(turn):
        share = (0.1, 0.8, 0.3, 0.6)[turn % 4]
        page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2)

    yield "slider", latency(page, slide)
    page.mouse.up()

    press(page, "3 Confirm")
    searches, starts = Figure(page, "randomstarts").ready(), fs.random_starts(data)
    middle = starts.trajectories.median(axis=1)

    def brush(turn):
        m = data.n * (0.45, 0.8)[turn % 2]
        value = middle[middle.index >= m].iloc[0]
        searches.drag((m - 0.02 * data.n, value - 0.3), (m + 0.02 * data.n, value + 0.3), steps=1)

    yield "brush", latency(page, brush)


def rows():
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch(playwright)
        for n, target in ((700, 0.08), (100_000, 0.4)):
            table = fs.datasets.simulate_lines(n, 3, outliers=0.02)
            table.to_parquet(f"{folder}/lines.parquet")
            with Servers(folder) as servers:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                page.goto(servers.app("lines.parquet", "--y", "y", "--x", "x"))
                for name, taken in measure(page, fs.Dataset(table, "y", "x")):
                    work = f"{name} to repainted scatter, {n:,} rows"
                    yield Row(work, seconds(target), seconds(taken), taken <= target)
                page.close()
