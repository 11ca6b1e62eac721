"""One visit: the first screen, and whichever file is open."""

import asyncio
import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import comm
import ipywidgets as widgets
import numpy as np
from markupsafe import Markup, escape
from traitlets import Unicode

from fswidgets.app.screens import sources
from fswidgets.app.screens.document import (
    Document,
    FileNotes,
    Prepared,
    RankingScreen,
    name_label,
    theme_switch,
    ways_out,
)
from fswidgets.app.screens.sources import EXAMPLES, Example, Source
from fswidgets.base.errors import InputError
from fswidgets.batch.store import SavedRun
from fswidgets.io import Unsettled
from fswidgets.io.limits import UPLOAD
from fswidgets.io.propose import MODELS
from fswidgets.kernels.jit import compiling
from fswidgets.report.palette import look
from fswidgets.report.tables import cell
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose, host, reveal, spacer
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Text

_TRADE = {"y": "value", "x": ["weight"]}
_TRADE_CONTEXT = {"given": ["origin"], "date": "month", "party": "declarant"}
_COMPILING = "First run: compiling for this computer. It takes about a minute, and only once."
_log = logging.getLogger("fswidgets")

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


class Shell(lean.VBox):
    """A file that cannot be opened gets a sentence, and leaves all else as it was.

    `place` is "start", or the open file's number and its own place, as in "2/results/cases".
    page/visit.js keeps it in the browser's history, and asks to `go` back there.
    """

    place = Unicode("", read_only=True).tag(sync=True)

    def __init__(self, **options: Any) -> None:
        super().__init__(_dom_classes=("fsw", "fsw-app"), **options)
        self._job = BackgroundJob(cancelled=self._never_blank)
        self._question, self._opened = lean.VBox(), lean.VBox()
        self._turned: widgets.Widget | None = None
        self._files = 0
        self._back = self._job.button("", partial(self.turn, self._opened))
        reveal(self._back, False)
        self._welcome = welcome(self._job, self._back, self.load)
        banner = lean.VBox([self._job, self._question], _dom_classes=("fsw-banner",))
        self.children = [stylesheet(), banner, self._welcome, self._opened]
        self.on_msg(partial(self._job.attempt, self._receive))
        self.observe(self._catch_up, "_view_count")
        self.turn(self._welcome)

    def load(self, origin: Source | Example, given: Mapping[str, Any] | None = None) -> None:
        """`given` holds arguments of Dataset. If they name y and x, the analysis starts at once."""
        _fill(self._question)
        self._job.run(
            f"Reading {cell(origin.name)}",
            partial(_prepare, origin, given or {}),
            partial(self._show, origin),
            partial(self._refuse, origin, given),
        )

    def go(self, place: str) -> None:
        """The places of a file that is no longer open lead to the first screen."""
        found = re.fullmatch(r"start|([0-9]+)/([a-z0-9/]*)", place)
        if found and self._opened.children and found[1] == str(self._files):
            self.turn(self._opened)
            with suppress(InputError):  # A new analysis may have fewer products or parties.
                self._opened.children[0].place = found[2]
        elif found:
            self.turn(self._welcome)

    def _locate(self) -> None:
        if self._turned is self._welcome:
            self.set_trait("place", "start")
        elif self._turned is not None and self._opened.children:
            self.set_trait("place", f"{self._files}/{self._opened.children[0].place}")

    def _moved(self, change: Any = None) -> None:
        """The places that one gesture passes through make no steps in the history."""
        asyncio.get_running_loop().call_soon(self._locate)

    def _catch_up(self, change: Any) -> None:
        """A page that is loading drops updates to the widgets that it has not built yet."""
        for widget in _within(self, set()):
            widget.send_state([key for key in widget.keys if key != "_view_count"])

    def _receive(self, _: widgets.Widget, content: dict[str, Any], buffers: list[Any]) -> None:
        if "place" not in content:
            self.load(sources.uploaded(str(content["name"]), bytes(buffers[0])))
            return
        try:
            self.go(str(content["place"]))
        finally:
            self._locate()
            self.send({"arrived": True})

    def _refuse(
        self, origin: Source | Example, given: Mapping[str, Any] | None, error: Exception
    ) -> None:
        if isinstance(error, Unsettled) and isinstance(origin, Source):
            asker = FileNotes(origin, self._job, partial(self.load, given=given))
            title = Text(f"A question about {cell(origin.name)}", "fsw-title")
            close = self._job.button("Close", partial(_fill, self._question))
            _fill(self._question, bar(title, spacer(), close), asker.question(error))
        elif isinstance(error, InputError):
            self._job.complain(InputError(f"{cell(origin.name)} was not opened. {error}"))
        else:
            self._job.complain(error)
        self._never_blank()

    def _show(self, origin: Source | Example, prepared: Prepared | SavedRun) -> None:
        leave = partial(self.turn, self._welcome)
        self._files += 1
        self.turn(self._opened)
        if isinstance(prepared, SavedRun):
            assert isinstance(origin, Source)
            name = prepared.name or origin.name
            leading = [name_label(name), *ways_out(self._job, leave)]
            _fill(self._opened, RankingScreen(prepared, name, origin.cited, leading))
        else:
            name = prepared.table.name
            document = Document(prepared, self._job, reread=self.load, leave=leave)
            _fill(self._opened, document)
            document.begin()
        self._opened.children[0].observe(self._moved, "place")
        self._back.description = f"← Back to {cell(name)}"
        reveal(self._back, True)

    def turn(self, screen: widgets.Widget | None) -> None:
        _fill(self._question)
        for other in (self._welcome, self._opened):
            reveal(other, other is screen)
        self._turned = screen
        self._moved()

    def _never_blank(self) -> None:
        if not self._opened.children:
            reveal(self._welcome, True)
            self._turned = self._welcome
            self._moved()


def _prepare(origin: Source | Example, given: Mapping[str, Any]) -> Prepared | SavedRun:
    loaded = origin.load()
    if isinstance(loaded, SavedRun):
        return loaded
    prepared = Prepared.of(
        loaded, given if loaded.saved is None else loaded.saved.state.data.internal.arguments
    )
    if given and (mistake := prepared.mistake or prepared.plan.fault):
        _log.warning("%s", mistake)  # for whoever typed the command
    return prepared


def _fill(box: widgets.Box, *children: widgets.Widget) -> None:
    old, box.children = box.children, children
    dispose(old)


def _within(held: Any, seen: set[int]) -> Iterator[widgets.Widget]:
    """Each open widget in this widget, list or dict, once."""
    if isinstance(held, dict | list | tuple):
        for item in held.values() if isinstance(held, dict) else held:
            yield from _within(item, seen)
    elif isinstance(held, widgets.Widget) and held.comm is not None and id(held) not in seen:
        seen.add(id(held))
        yield held
        yield from _within([getattr(held, name) for name in held.keys], seen)


def _watch_compiler(note: Text, quiet: int = 2) -> None:
    """The compiler reports no progress. `quiet` bridges the moments between two kernels."""
    quiet = 0 if compiling() else quiet + 1
    note.say(_COMPILING if quiet < 2 else "")
    asyncio.get_running_loop().call_later(0.5, _watch_compiler, note, quiet)


def install(model_id: str, start: Mapping[str, Any]) -> None:
    """Set up this kernel for one visit. `start` is what `serve` was asked to open."""
    # The browser has no reason to create widgets, and gets no chance to.
    comm.get_comm_manager().unregister_target("jupyter.widget", None)  # type: ignore[arg-type]
    _log.addHandler(logging.StreamHandler(sys.__stderr__))
    host.is_app = True
    shell = Shell(model_id=model_id, _view_count=0)
    note = Text("", "fsw-compiling")
    shell.children += (note,)
    _watch_compiler(note)
    origin: Source | Example
    if start["source"] is not None:
        path, given = Path(start["source"]), start["model"]
        cited = str(path) if start["local"] else path.name
        origin = Source(path.name, path, cited, start["reading"])
    elif start["example"]:
        asked = start["model"] or _TRADE_CONTEXT
        origin, given = (
            sources.TRADE,
            _TRADE | ({} if "model" in asked else MODELS["prices"]) | asked,
        )
    else:
        return

    # Only once the page shows: it would miss updates that come while it is still loading.
    def begin(change: Any) -> None:
        shell.unobserve(begin, "_view_count")
        shell.load(origin, given)

    shell.turn(None)
    shell.observe(begin, "_view_count")


def welcome(
    job: BackgroundJob, back: widgets.Widget, open_example: Callable[[Example], Any]
) -> lean.VBox:
    cards = []
    for example in EXAMPLES:
        button = job.button(example.title, partial(open_example, example), "Open this example")
        cards.append(
            lean.VBox([button, Text(example.story, "fsw-muted")], _dom_classes=("fsw-card",))
        )
    body = [
        lean.HBox([Text(Markup(_PITCH)), Text(_sketch())], _dom_classes=("fsw-pitch",)),
        Text(Markup(_DROP.format(limits=escape(UPLOAD.sentence())))),
        Text("Or try an example, with simulated data", "fsw-title"),
        lean.HBox(cards, _dom_classes=("fsw-examples",)),
    ]
    header = bar(Text("fswidgets", "fsw-title"), back, spacer(), theme_switch())
    middle = lean.VBox(body, _dom_classes=("fsw-welcome",))
    return lean.VBox([header, middle], _dom_classes=("fsw-door",))


def _sketch() -> Markup:
    """Three prices and two outliers, in the Explorer's colours."""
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
