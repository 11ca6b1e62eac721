"""The first screen: drop a file, or try an example. page/page.js sends the file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.app.screens.header import theme_switch
from fswidgets.app.screens.sources import EXAMPLES, Example
from fswidgets.io.limits import UPLOAD
from fswidgets.report.palette import look
from fswidgets.views.base import bar, spacer
from fswidgets.views.errand import Errand
from fswidgets.views.text import Markup, Text, safe

_PITCH = (
    "<h1>Which rows are priced oddly?</h1><p>Open a table of values and quantities. fswidgets "
    "finds the prices, or lines, that its rows follow, and the rows that follow none. It says "
    "when it is unsure, and writes a report that you can take to a meeting.</p>"
)
_DROP = (
    '<label class="fsw-drop"><input type="file" aria-label="Choose a file">'
    '<b>Drop a file here</b><span class="fsw-choose">Choose a file…</span>'
    "<span>Excel, CSV, text or Parquet, also zipped; or a saved exploration (.fsw)</span>"
    "<span>{limits}</span></label>"
)


def welcome(
    errand: Errand, back: widgets.Widget, open_example: Callable[[Example], Any]
) -> widgets.VBox:
    cards = []
    for example in EXAMPLES:
        button = errand.button(example.title, partial(open_example, example), "Open this example")
        cards.append(
            widgets.VBox([button, Text(example.story, "fsw-muted")], _dom_classes=("fsw-card",))
        )
    body = [
        widgets.HBox([Text(Markup(_PITCH)), Text(_sketch())], _dom_classes=("fsw-pitch",)),
        Text(Markup(_DROP.format(limits=safe(UPLOAD.sentence())))),
        Text("Or try an example, with simulated data", "fsw-title"),
        widgets.HBox(cards, _dom_classes=("fsw-examples",)),
    ]
    header = bar(Text("fswidgets", "fsw-title"), back, spacer(), theme_switch())
    middle = widgets.VBox(body, _dom_classes=("fsw-welcome",))
    return widgets.VBox([header, middle], _dom_classes=("fsw-door",))


def _sketch() -> Markup:
    """Three prices and two strays, in the Explorer's colours."""
    random, parts = np.random.default_rng(3), []
    for label, (slope, count) in enumerate(((0.17, 12), (0.38, 30), (0.55, 14)), 1):
        colour = look(label).colour
        parts.append(f'<path d="M8 152l264 {-264 * slope:.0f}" stroke="{colour}" opacity=".6"/>')
        for x in 12 + 245 * random.random(count) ** 1.3:
            y = 152 - slope * x * (1 + 0.05 * random.normal())
            parts.append(f'<circle cx="{8 + x:.0f}" cy="{y:.0f}" r="3" fill="{colour}"/>')
    parts += [
        f'<path d="M{at}l7 7m0-7l-7 7" stroke="gray" stroke-width="1.6"/>'
        for at in ("70 62", "214 139")
    ]
    axes = '<path d="M8 4V152H276" fill="none" stroke="gray" opacity=".6"/>'
    return Markup(f'<svg width="280" height="158" aria-hidden="true">{axes}{"".join(parts)}</svg>')
