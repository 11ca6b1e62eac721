"""The look that all views share."""

from functools import cache
from importlib.resources import files

import ipywidgets as widgets
import numpy as np

INK = "var(--bq-axislabel-fill)"  # the theme's text colour, in a form that survives export
GREY = "#8A8F98"
ACCENT = "#1F77C4"
HIGHLIGHT = "#D55E00"


@cache
def _css(name: str) -> str:
    return files(__package__).joinpath(f"{name}.css").read_text(encoding="utf-8")


def stylesheet(name: str = "style") -> widgets.HTML:
    """An invisible widget that styles everything inside a box of the class `fsw`."""
    return widgets.HTML(f"<style>{_css(name)}</style>", layout={"display": "none"})


def ramp(count: int) -> list[str]:
    """Ordered colours, from blue to orange, that read on both themes."""
    stops = np.array([(0x31, 0x68, 0xD8), (0x1F, 0xA9, 0x8F), (0xE6, 0x9F, 0x00)])
    along = np.linspace(0, 2, count)
    channels = np.column_stack([np.interp(along, range(3), stop) for stop in stops.T]).astype(int)
    return ["#{:02X}{:02X}{:02X}".format(*colour) for colour in channels]
