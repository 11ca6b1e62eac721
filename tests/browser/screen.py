"""Using the screen as a person does: real mouse events in, and what is drawn out."""

import os
import re
import shutil
import time

import numpy as np

from fswidgets.report.palette import look

PATIENCE = 120  # seconds; the first run compiles
_BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]

# What is drawn: each visible mark's colour and its place in the plot, read from the SVG.
_DOTS = """plot => [...plot.querySelectorAll('.dot')].flatMap(dot => {
    const place = (dot.closest('.object_grp') || dot).transform.baseVal.consolidate();
    return place ? [[getComputedStyle(dot).fill, place.matrix.e, place.matrix.f]] : [];
})"""
# Each axis as (place in the plot's units, x and y in the window, printed text) of its ticks.
_TICKS = """plot => [...plot.querySelectorAll('g.axis')].map(axis =>
    [...axis.querySelectorAll('.tick')].map(tick => {
        const at = tick.getScreenCTM();
        return [tick.__data__, at.e, at.f, tick.textContent];
    }))"""
# The filled marks, as pixels in the window.
_PIXELS = """plot => [...plot.querySelectorAll('.dot')]
    .filter(dot => getComputedStyle(dot).fill != 'none')
    .map(dot => dot.getScreenCTM()).map(at => [at.e, at.f])"""
# bqplot moves ticks in transitions, and takes up a new size or margin after a delay. It has done
# so when the axes span the figure, and the margin is 16 pixels wider than the title's offset.
_AT_REST = """async plot => {
    const place = () => JSON.stringify(plot.getBoundingClientRect()), before = place();
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    const [across, up] = plot.querySelectorAll('g.axis');
    if (!up || place() != before) return false;
    const figure = plot.querySelector('.bqplot').getBoundingClientRect();
    const left = up.getScreenCTM().e - figure.left;
    const right = figure.width - left - across.querySelector('.domain').getBBox().width;
    const offset = -parseFloat(up.querySelector('.axislabel').getAttribute('y'));
    return Math.abs(left - offset - 16) < 1 && Math.abs(right - 14) < 2
        && ![...plot.querySelectorAll('g.axis, .tick')].some(node => node.__transition);
}"""
_SUFFIXES = {"": 1, "%": 0.01, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}


def launch(playwright):
    """The browser in FSWIDGETS_BROWSER, or one on PATH, or else Playwright's own."""
    names = [os.environ.get("FSWIDGETS_BROWSER"), *_BROWSERS]
    path = next((found for name in names if name and (found := shutil.which(name))), None)
    return playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


def eventually(read, accept=bool):
    """Wait until `accept(read())`, and return what was read."""
    deadline, pause = time.monotonic() + PATIENCE, 0.05
    while not accept(value := read()):
        assert time.monotonic() < deadline, f"still {value!r}"
        time.sleep(pause := min(1.5 * pause, 0.4))  # Reading keeps the page from its work.
    return value


def _rgb(label):
    return "rgb({}, {}, {})".format(*bytes.fromhex(look(label).colour[1:]))


CHEAP = "rgb(232, 38, 45)"  # an outlier with a shortfall
_LABELS = {_rgb(label): label for label in range(-2, 9)} | {CHEAP: -1}


class Figure:
    """One plot, by the CSS class of its view."""

    def __init__(self, page, view, number=0):
        self.page = page
        self.view = page.locator(f".fsw-{view}:visible").first
        self.plot = self.view.locator(".fsw-plot").nth(number)

    def ready(self):
        self.plot.locator(".tick").first.wait_for(state="attached")
        eventually(lambda: "fsw-stale" not in self.view.get_attribute("class"))
        self.plot.evaluate("plot => plot.scrollIntoViewIfNeeded()")
        eventually(lambda: self.plot.evaluate(_AT_REST))
        return self

    def _axes(self):
        return self.plot.evaluate(_TICKS)

    def printed(self):
        """The text of the ticks, from left to right and from the bottom up."""
        return [[tick[3] for tick in sorted(axis)] for axis in self._axes()]

    def reads(self, x, y, log=""):
        """Wait until the marks are these rows, by the numbers printed on the axes."""

        def misread():
            # Out of sight, bqplot puts off its layout.
            self.plot.evaluate("plot => plot.scrollIntoViewIfNeeded()")
            if not self.plot.evaluate(_AT_REST):
                return "the axes are moving"
            return misreading(self.plot, x, y, log)

        eventually(misread, lambda fault: not fault)

    def pixel(self, x, y):
        across, up = (np.array([tick[:3] for tick in axis], dtype=float) for axis in self._axes())
        return (
            float(np.polyval(np.polyfit(across[:, 0], across[:, 1], 1), x)),
            float(np.polyval(np.polyfit(up[:, 0], up[:, 2], 1), y)),
        )

    def click(self, x, y):
        self.page.mouse.click(*self.pixel(x, y))

    def hover(self, x, y):
        self.page.mouse.move(*self.pixel(x, y), steps=2)

    def drag(self, start, end, steps=6):
        first, last = self.pixel(*start), self.pixel(*end)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=steps)
        self.page.mouse.up()

    def tool(self, name):
        self.view.get_by_role("button", name=name, exact=True).click()
        kind = "box" if name == "Zoom" else name.lower()
        eventually(lambda: f"fsw-tool-{kind}" in self.plot.get_attribute("class"))

    def lasso(self, *corners):
        first, *others = (self.pixel(*corner) for corner in corners)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for corner in others:
            self.page.mouse.move(*corner, steps=2)
        self.page.mouse.up()

    def dots(self):
        return self.plot.evaluate(_DOTS)

    def rings(self):
        return sum(fill == "none" for fill, _, _ in self.dots())

    def groups(self):
        """The pixels of each label's marks."""
        found = {}
        for fill, x, y in self.dots():
            if fill in _LABELS:
                found.setdefault(_LABELS[fill], []).append((x, y))
        return {label: np.array(places) for label, places in found.items()}

    def sizes(self):
        return {label: len(places) for label, places in self.groups().items()}

    def shows(self, x, y, labels, log=""):
        """Wait until every row is drawn at its values, in the colour of its label."""
        rows = _stretched(x, y, log) * [1, -1]
        labels = np.asarray(labels, dtype=int)
        sizes = dict(
            zip(*(part.tolist() for part in np.unique(labels, return_counts=True)), strict=True)
        )

        def matches(groups):
            if {label: len(places) for label, places in groups.items()} != sizes:
                return False
            drawn = np.vstack([groups[label] for label in sizes])
            wanted = np.vstack([rows[labels == label] for label in sizes])
            return np.allclose(_unit(drawn), _unit(wanted), atol=2e-3)

        eventually(self.sizes, lambda drawn: drawn == sizes and matches(self.groups()))
        self.reads(x, y, log)


def misreading(plot, x, y, log=""):
    """What is wrong if these rows are looked up by the printed numbers alone, or else None.

    `log` names the axes, "x" and "y", that should be logarithmic.
    """
    axes, marks = plot.evaluate(_TICKS), np.array(plot.evaluate(_PIXELS))
    rows = _stretched(x, y, log)
    if len(marks) != len(rows):
        return f"{len(marks)} marks for {len(rows)} rows"
    for side, (name, ticks) in enumerate(zip("xy", axes, strict=True)):
        texts, pixels = [tick[3] for tick in ticks], [tick[1 + side] for tick in ticks]
        values = np.array([number(text) for text in texts])
        if len(set(values)) < 2 or (name in log and values.min() <= 0):
            return f"{name} cannot be read from {texts}"
        values = np.log10(values) if name in log else values
        place = np.polynomial.Polynomial.fit(values, pixels, 1)
        if not np.allclose(place(values), pixels, rtol=0, atol=1):
            return f"the ticks of {name} are not evenly spread: {texts}"
        if not np.allclose(np.sort(place(rows[:, side])), np.sort(marks[:, side]), rtol=0, atol=1):
            return f"the marks are not at their {name} by {texts}"
    return None


def number(text):
    digits, suffix = re.fullmatch(r"(.*?)([%kMGT]?)", text.replace("\N{MINUS SIGN}", "-")).groups()
    return float(digits) * _SUFFIXES[suffix]


def _stretched(x, y, log):
    columns = {"x": np.asarray(x, dtype=float), "y": np.asarray(y, dtype=float)}
    return np.column_stack([np.log10(v) if name in log else v for name, v in columns.items()])


def _unit(points):
    return (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300)


def press(page, text):
    page.locator("button:visible").get_by_text(text, exact=True).first.click()


def slide(page, slider, share, release=True):
    """Drag a slider's handle to this share of its track."""
    track = slider.locator(".noUi-base").bounding_box()
    slider.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=5)
    if release:
        page.mouse.up()
