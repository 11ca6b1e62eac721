"""Using the screen as a person does: real mouse events in, and what is drawn out."""

import os
import shutil
import time

import numpy as np

from fswidgets.report.palette import look

PATIENCE = 120  # seconds; the first run compiles

# What is drawn: each visible mark's colour and its place in the plot, read from the SVG.
_DOTS = """plot => [...plot.querySelectorAll('.dot')].flatMap(dot => {
    const place = (dot.closest('.object_grp') || dot).transform.baseVal.consolidate();
    return place ? [[getComputedStyle(dot).fill, place.matrix.e, place.matrix.f]] : [];
})"""
# Each axis as pairs of (value, pixel in the window), read from its ticks.
_TICKS = """plot => [...plot.querySelectorAll('g.axis')].map(axis =>
    [...axis.querySelectorAll('.tick')].map(tick => {
        const at = tick.getScreenCTM();
        return [tick.__data__, at.e, at.f];
    }))"""


def launch(playwright):
    """The browser in FSWIDGETS_BROWSER, or one on PATH, or else Playwright's own."""
    names = [os.environ.get("FSWIDGETS_BROWSER"), "chromium", "chromium-browser", "google-chrome"]
    path = next((found for name in names if name and (found := shutil.which(name))), None)
    return playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


def eventually(read, accept=bool):
    """Wait until `accept(read())`, and return what was read."""
    deadline = time.monotonic() + PATIENCE
    while not accept(value := read()):
        assert time.monotonic() < deadline, f"still {value!r}"
        time.sleep(0.1)
    return value


def _rgb(label):
    return "rgb({}, {}, {})".format(*bytes.fromhex(look(label).colour[1:]))


_LABELS = {_rgb(label): label for label in range(-2, 9)}


class Figure:
    """One plot, by the CSS class of its view."""

    def __init__(self, page, view, number=0):
        self.page = page
        self.view = page.locator(f".fsw-{view}:visible").first
        self.plot = self.view.locator(".fsw-plot").nth(number)

    def ready(self):
        self.plot.locator(".tick").first.wait_for(state="attached")
        eventually(lambda: "fsw-stale" not in self.view.get_attribute("class"))
        self.plot.scroll_into_view_if_needed()
        # The axes settle a frame or two after the marks.
        eventually(lambda: [self._axes(), self.page.wait_for_timeout(150), self._axes()], _steady)
        return self

    def _axes(self):
        return self.plot.evaluate(_TICKS)

    def pixel(self, x, y):
        across, up = (np.array(axis, dtype=float) for axis in self._axes())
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

    def shows(self, x, y, labels):
        """Wait until every row is drawn in its place, in the colour of its label."""
        rows = np.column_stack([x, -np.asarray(y)]).astype(float)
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


def _unit(points):
    return (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300)


def _steady(readings):
    return readings[0] == readings[2] and all(len(axis) > 1 for axis in readings[0])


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
