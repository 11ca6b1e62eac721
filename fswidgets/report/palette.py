"""One colour and one marker a group, the same in every view and in the report."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED

INK = "var(--bq-axislabel-fill)"  # the colour of text, in the screen's theme or matplotlib's style
GREY = "#8A8F98"
ACCENT = "#1F77C4"
HIGHLIGHT = "#D55E00"


class Look(NamedTuple):
    colour: str
    shape: str  # as bqplot names it
    marker: str  # as matplotlib names it
    glyph: str  # in text


# Okabe and Ito's colour-blind-safe palette, less the black and yellow that vanish on one theme,
# then two of Paul Tol's. Five shapes against eight colours keep 40 groups apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499")
_SHAPES = (
    ("circle", "o", "●"),
    ("square", "s", "■"),
    ("triangle-up", "^", "▲"),
    ("diamond", "D", "◆"),
    ("triangle-down", "v", "▼"),
)
MARKERS = {shape: marker for shape, marker, _ in _SHAPES}
_OTHERS = {
    UNASSIGNED: Look("#9AA0A6", "circle", "o", "●"),
    TRIMMED: Look("#808080", "cross", "P", "✚"),
    REMOTE: Look("#A08C78", "cross", "X", "✖"),
}


def look(label: int) -> Look:
    """How rows with this label are drawn."""
    if label in _OTHERS:
        return _OTHERS[label]
    return Look(COLOURS[(label - 1) % len(COLOURS)], *_SHAPES[(label - 1) % len(_SHAPES)])


def ramp(count: int) -> list[str]:
    """Ordered colours, from blue to orange, that read on both themes."""
    stops = np.array([(0x31, 0x68, 0xD8), (0x1F, 0xA9, 0x8F), (0xE6, 0x9F, 0x00)])
    along = np.linspace(0, 2, count)
    channels = np.column_stack([np.interp(along, range(3), stop) for stop in stops.T]).astype(int)
    return ["#{:02X}{:02X}{:02X}".format(*colour) for colour in channels]
