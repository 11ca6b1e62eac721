"""The Python that reproduces what is on the screen."""

import textwrap
from typing import Any

import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.base.version import __version__
from fswidgets.io.propose import MODELS
from fswidgets.model.left_out import left_out
from fswidgets.workspace.results import Results

_RELOAD = "table = fs.Workspace.load"


def script(results: Results) -> str:
    """A script that leaves the classification in `labels`."""
    state, data = results.state, results.data
    implied = MODELS["prices" if data.model == "prices" else "lines"]
    defaults = {"y": None, "given": [], "date": None, "party": None, **implied}
    model = {
        name: value
        for name, value in data.internal.arguments.items()
        if value != defaults.get(name, ())
    }
    model = dict(sorted(model.items(), key=lambda item: item[0] not in ("y", "x", "model")))
    lines = [
        f"# Written by fswidgets {__version__}.",
        "import fswidgets as fs",
        "",
        state.provenance.recipe or "# `table` is the DataFrame that was explored.",
    ]
    if len(errors := left_out(data)):
        lines += ["import numpy as np", f"errors = np.isin(np.arange(len(table)), {_rows(errors)})"]
    lines += [f"data = {_call('Dataset', 'table[~errors]' if len(errors) else 'table', **model)}"]
    if state.origin == "search" or results.as_saved:
        lines += _listing(results)
    else:
        lines += [f"result = {_method(results)}", "labels = result.labels", "print(result)"]
    if len(state.selection):
        lines += [f"selected = table.iloc[{_rows(state.selection)}]"]
    return "\n".join(lines) + "\n"


def reloading(recipe: str, file: str) -> str:
    """The recipe for a table out of a saved file. Code that the file holds is only quoted."""
    quoted = [line for line in recipe.splitlines() if not line.startswith(_RELOAD)]
    lines = [line if line.startswith("#") else f"# {line}" for line in quoted]
    return "\n".join([*lines, f"{_RELOAD}({file!r}).data.table"])


def _method(results: Results) -> str:
    state = results.state
    if state.origin == "answer":
        if results.data.y is None:
            return _call("peel", "data", seed=state.seed)
        return _call("analyze", "data", **state.searching)
    k, c, alpha = results.k, results.c, results.alpha
    options = state.searching | state.options
    if state.origin == "grid":
        return _call("fit_grid", "data", **results.grid_settings, **options) + f"[{k}, {c!r}]"
    if state.origin == "trace":
        return _call("monitor_alpha", "data", k=k, c=c, **options) + f"[{alpha!r}]"
    if state.origin == "c_x":
        c_x = options.pop("c_x")
        return _call("monitor_c_x", "data", k=k, c=c, alpha=alpha, **options) + f"[{c_x!r}]"
    return _call("fit", "data", k=k, c=c, alpha=alpha, **options)


def _listing(results: Results) -> list[str]:
    """A brush is a person's choice, so its rows are listed."""
    labels, usable = results.classification.internal.labels, results.data.internal.usable
    lines = [
        "",
        "# The groups as they were brushed or saved, by the rows' positions in the table.",
        "import pandas as pd",
        'labels = pd.Series(0, index=table.index, dtype="Int64", name="group")',
    ]
    if not usable.all():
        lines += [f"labels.iloc[{_rows(np.flatnonzero(~usable))}] = pd.NA"]
    for label in np.unique(labels[labels != 0]):
        lines += [f"labels.iloc[{_rows(np.flatnonzero(usable)[labels == label])}] = {label}"]
    return [*lines, "print(labels.value_counts())"]


def _call(function: str, first: str, **arguments: Any) -> str:
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in arguments.items()}
    return f"fs.{function}({', '.join([first, *(f'{k}={v!r}' for k, v in plain.items())])})"


def _rows(rows: Ints) -> str:
    return textwrap.fill(str(rows.tolist()), 84, subsequent_indent="    ")
