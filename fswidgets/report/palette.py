"""One colour and one marker a group, the same in every view and in the report."""

from typing import NamedTuple

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED


class Look(NamedTuple):
    colour: str
    shape: str  # as bqplot names it
    marker: str  # as matplotlib names it
    glyph: str  # in text


# Okabe and Ito's colour-blind-safe palette, less the black and yellow that vanish on one theme,
# then two of Paul Tol's. Five shapes against eight colours keep 40 groups apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499")
_SHAPES = (
    ("circle", "o", "●"),
    ("square", "s", "■"),
    ("triangle-up", "^", "▲"),
    ("diamond", "D", "◆"),
    ("triangle-down", "v", "▼"),
)
_OTHERS = {
    UNASSIGNED: Look("#9AA0A6", "circle", ".", "●"),
    TRIMMED: Look("#808080", "cross", "P", "✚"),
    REMOTE: Look("#A08C78", "cross", "X", "✖"),
}


def look(label: int) -> Look:
    """How rows with this label are drawn."""
    if label in _OTHERS:
        return _OTHERS[label]
    return Look(_COLOURS[(label - 1) % len(_COLOURS)], *_SHAPES[(label - 1) % len(_SHAPES)])
