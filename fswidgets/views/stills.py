"""A picture and the answer's sentences under each widget, for a notebook that has no kernel.

They are outputs of their own, since a front end that knows widgets never falls back to the other
forms of a widget's output. The live widget hides them, and they hide the front end's complaint
about a dead one. They are drawn on a thread, once nothing has changed for a while.
"""

import base64
import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup

from fswidgets.base.work import exiting
from fswidgets.report.charts.chart import Chart
from fswidgets.views.text import PLAIN_TABLE

_QUIET_SECONDS = 1.5
_MOST_CHARTS = 6
_WAITING = "This is a live widget. Run the cell to use it."
_WORDS = Markup(
    '<div class="{name} fsw-still tex2jax_ignore mathjax_ignore"><style>'
    ".jp-OutputArea-child:has(+ .jp-OutputArea-child .fsw-still p):not(:has(.fsw))"
    "{{display:none}}</style>{paragraphs}{tables}</div>"
)
_PICTURE = Markup(
    '<img class="{name}" style="max-width:100%" width="{width}" alt="{alt}" '
    'src="data:image/png;base64,{png}">'
)

_stills: list["_Still"] = []
_touched = threading.Event()
_drawing = threading.RLock()
_hooked: list[Any] = []  # the kernel's shell, once it shows our widgets with their stills


class Pictured:
    """A widget that can say what it shows."""

    def _still_sentences(self) -> list[str]:
        """What it says now. This runs on the stills' thread."""
        raise NotImplementedError

    def _still_charts(self) -> list[Chart]:
        """What to draw if it has no plot in sight."""
        return []

    def _settle(self) -> None:
        """Wait until it is drawn."""


def touch() -> None:
    """Say that something on a screen has changed."""
    if _stills:
        _touched.set()


def in_sight(widget: Any) -> Iterator[Any]:
    """A widget and all in it, but for hidden tabs and folded panels."""
    if "fsw-gone" not in getattr(widget, "_dom_classes", ()):
        yield widget
        for child in getattr(widget, "children", ()):
            yield from in_sight(child)


def in_voila() -> bool:
    return "VOILA_KERNEL_ID" in os.environ


def hook() -> None:
    """Have a notebook show stills, also under a user's own box of views. An app saves nothing."""
    shell = sys.modules["IPython"].get_ipython()
    if _hooked or not hasattr(shell, "kernel") or in_voila():
        return
    _hooked.append(shell)
    shell.display_formatter.ipython_display_formatter.for_type(widgets.Box, _display)
    shell.events.register("post_run_cell", _cell_ended)
    threading.Thread(target=_follow, name="fswidgets-stills", daemon=True).start()


def _display(widget: widgets.Box) -> None:
    from IPython.display import display

    if hasattr(widget, "_ipython_display_"):
        widget._ipython_display_()
        return
    bundle = widget._repr_mimebundle_()
    if widget.comm is None or not any(isinstance(part, Pictured) for part in in_sight(widget)):
        display(bundle, raw=True)
        return
    display(bundle | {"text/plain": ""}, raw=True)
    _stills.append(_Still(widget))
    touch()


class _Still:
    def __init__(self, widget: widgets.Box) -> None:
        from IPython.display import display

        self.widget, self._name = widget, f"fsw-still-{widget.model_id}"
        self._sentences: Any = None
        self._charts: list[Chart] = []
        for sheet in in_sight(widget):
            if isinstance(sheet, widgets.HTML) and sheet.value.startswith("<style>"):
                sheet.value += f"<style>.{self._name}{{display:none!important}}</style>"
                break
        self._words = display(self._said([_WAITING], []), raw=True, display_id=True)
        self._picture = display({"text/plain": ""}, raw=True, display_id=True)

    @property
    def _ours(self) -> list[Pictured]:
        return [part for part in in_sight(self.widget) if isinstance(part, Pictured)]

    def settle(self) -> None:
        for part in self._ours:
            with suppress(Exception):  # The view says it.
                part._settle()  # noqa: SLF001

    def update(self) -> None:
        parts = list(in_sight(self.widget))
        outermost = {getattr(part, "space", part): part for part in reversed(self._ours)}
        ours = [part for part in self._ours if part in outermost.values()]
        said = [text for part in ours for text in part._still_sentences()]  # noqa: SLF001
        texts = [part.value for part in parts if isinstance(part, widgets.HTML)]
        tables = [text for text in texts if PLAIN_TABLE in text]  # A list needs its kernel.
        words = list(dict.fromkeys(filter(None, said))), tables[:1]
        if words[0] and words != self._sentences:
            self._sentences = words
            self._words.update(self._said(*words), raw=True)
        charts = [part.chart() for part in parts if hasattr(part, "lay")]
        charts = [chart for chart in charts if _filled(chart)][:_MOST_CHARTS]
        charts = charts or [chart for part in ours[:1] for chart in part._still_charts()]  # noqa: SLF001
        if charts and not _alike(list(map(vars, charts)), list(map(vars, self._charts))):
            self._picture.update(self._drawn(charts), raw=True)
            self._charts = charts

    def _said(self, sentences: list[str], tables: list[str]) -> dict[str, str]:
        paragraphs = Markup("").join(Markup("<p>{}</p>").format(text) for text in sentences)
        html = _WORDS.format(name=self._name, paragraphs=paragraphs, tables=Markup("".join(tables)))
        return {"text/html": str(html), "text/plain": "\n".join(sentences)}

    def _drawn(self, charts: list[Chart]) -> dict[str, str]:
        from fswidgets.report.figures import grid_shape, saved

        across = grid_shape(len(charts))[1]
        size = ((7.0, 4.4), (5.4, 4.2), (4.6, 4.2))[across - 1]
        warnings.filterwarnings("ignore", "Glyph .* missing", module="fswidgets")
        png = base64.b64encode(saved(charts, "png", size, 100)).decode()
        alt = "; ".join(f"{c.up.title} on {c.across.title}" for c in charts if c.up and c.across)
        html = _PICTURE.format(
            name=self._name, width=round(90 * size[0] * across), alt=alt, png=png
        )
        return {"text/html": str(html), "image/png": png, "text/plain": alt}


def _filled(chart: Chart) -> bool:
    return chart.rows is not None or any(np.size(layer.y) for layer in chart.layers)


def _alike(new: Any, old: Any) -> bool:
    if isinstance(new, dict) and isinstance(old, dict):
        return _alike(list(new.items()), list(old.items()))
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        return len(new) == len(old) and all(map(_alike, new, old))
    if isinstance(new, np.ndarray) or isinstance(old, np.ndarray):
        new, old = np.asarray(new), np.asarray(old)
        return new is old or (new.shape == old.shape and new.tobytes() == old.tobytes())
    return bool(new == old)


def _update_all(settle: bool) -> None:
    with _drawing:
        for still in list(_stills):
            if still.widget.comm is None:
                _stills.remove(still)
            elif settle or not (_touched.is_set() or exiting.is_set()):
                try:
                    if settle:
                        still.settle()
                    still.update()
                except Exception:  # A gesture may change a plot meanwhile, and asks for another.
                    logging.getLogger("fswidgets").debug("No picture", exc_info=True)


def _follow() -> None:
    while _touched.wait():
        _touched.clear()
        if not exiting.wait(_QUIET_SECONDS) and not _touched.is_set():
            _update_all(settle=False)


def _cell_ended(_: Any) -> None:
    """nbconvert keeps only what comes while a cell runs. No person waits there for an input."""
    if not _hooked[0].kernel.get_parent().get("content", {}).get("allow_stdin", True):
        _update_all(settle=True)
