"""One visit: the first screen, and whichever file is open."""

import asyncio
import logging
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import comm
import ipywidgets as widgets

from fswidgets.app.screens import header, sources
from fswidgets.app.screens.document import Document, Prepared
from fswidgets.app.screens.file_notes import FileNotes
from fswidgets.app.screens.products import Products
from fswidgets.app.screens.sources import Example, Source
from fswidgets.app.screens.welcome import welcome
from fswidgets.base.errors import InputError
from fswidgets.batch.store import Stored
from fswidgets.io import Unsettled
from fswidgets.io.propose import MODELS
from fswidgets.kernels.jit import compiling
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.errand import Errand
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Text, cell

_TRADE = {"y": "value", "x": ["weight"]}
_TRADE_CONTEXT = {"given": ["origin"], "date": "month", "party": "declarant"}
_COMPILING = "First run: compiling for this computer. It takes up to half a minute, and only once."
_log = logging.getLogger("fswidgets")


class Shell(widgets.VBox):
    """A file that cannot be opened gets a sentence, and leaves all else as it was."""

    def __init__(self, **options: Any) -> None:
        super().__init__(_dom_classes=("fsw", "fsw-app"), **options)
        self._errand = Errand(cancelled=self._never_blank)
        self._question, self._opened = widgets.VBox(), widgets.VBox()
        self._back = self._errand.button("", partial(self._turn, self._opened))
        reveal(self._back, False)
        self._welcome = welcome(self._errand, self._back, self.load)
        banner = widgets.VBox([self._errand, self._question], _dom_classes=("fsw-banner",))
        self.children = [stylesheet(), banner, self._welcome, self._opened]
        self.on_msg(partial(self._errand.attempt, self._receive))

    def load(self, origin: Source | Example, given: Mapping[str, Any] | None = None) -> None:
        """`given` holds arguments of Dataset. If they name y and x, the analysis starts at once."""
        _fill(self._question)
        self._errand.run(
            f"Reading {cell(origin.name)}",
            partial(_prepare, origin, given or {}),
            partial(self._show, origin),
            partial(self._refuse, origin, given),
        )

    def _receive(self, _: widgets.Widget, content: dict[str, Any], buffers: list[Any]) -> None:
        self.load(sources.uploaded(str(content["name"]), bytes(buffers[0])))

    def _refuse(
        self, origin: Source | Example, given: Mapping[str, Any] | None, error: Exception
    ) -> None:
        if isinstance(error, Unsettled) and isinstance(origin, Source):
            asker = FileNotes(origin, self._errand, partial(self.load, given=given))
            title = Text(f"A question about {cell(origin.name)}", "fsw-title")
            close = self._errand.button("Close", partial(_fill, self._question))
            _fill(self._question, bar(title, spacer(), close), asker.question(error))
        elif isinstance(error, InputError):
            self._errand.complain(InputError(f"{cell(origin.name)} was not opened. {error}"))
        else:
            self._errand.complain(error)
        self._never_blank()

    def _show(self, origin: Source | Example, prepared: Prepared | Stored) -> None:
        leave = partial(self._turn, self._welcome)
        self._turn(self._opened)
        if isinstance(prepared, Stored):
            assert isinstance(origin, Source)
            name = prepared._name or origin.name
            leading = [header.title(name), *header.ways_out(self._errand, leave)]
            _fill(self._opened, Products(prepared, name, origin.cited, leading))
        else:
            name = prepared.table.name
            document = Document(prepared, self._errand, reread=self.load, leave=leave)
            _fill(self._opened, document)
            document.begin()
        self._back.description = f"← Back to {cell(name)}"
        reveal(self._back, True)

    def _turn(self, screen: widgets.Widget | None) -> None:
        _fill(self._question)
        for other in (self._welcome, self._opened):
            reveal(other, other is screen)

    def _never_blank(self) -> None:
        if not self._opened.children:
            reveal(self._welcome, True)


def _prepare(origin: Source | Example, given: Mapping[str, Any]) -> Prepared | Stored:
    loaded = origin.load()
    if isinstance(loaded, Stored):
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

    shell._turn(None)
    shell.observe(begin, "_view_count")
