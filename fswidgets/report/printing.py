"""Tables and settings as the text of a printed page, and the templates that lay them out."""

import datetime
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from fswidgets.base.version import __version__
from fswidgets.base.words import counted, listed, short
from fswidgets.report.palette import look

_PAGE = 138  # characters across a page
_WRAPPED = 26  # characters that a column of long text gets
_CELL = 300  # characters of a cell that are shown


class Column(NamedTuple):
    name: str
    cells: list[str]
    numeric: bool

    @property
    def kind(self) -> str:
        """Numbers and codes stay on one line."""
        return "number" if self.numeric else "code" if self.longest <= 18 else "text"

    @property
    def longest(self) -> int:
        return max(map(len, self.cells), default=0)

    @property
    def width(self) -> int:
        heading = max(map(len, self.name.split()), default=0) * 5 // 4  # bold, often capitals
        return min(max(self.longest, heading), _WRAPPED) + 3


def blocks(frame: pd.DataFrame, rounded: Collection[str] = ()) -> list[list[Column]]:
    """A table as text, cut into blocks that fit a page. Each repeats the first column.

    The user's numbers keep their digits. Ours, named in `rounded`, are shortened.
    """
    first, *others = (
        Column(
            str(name)[:_CELL],
            [_cell(value, name in rounded) for value in values],
            values.dtype.kind in "iuf",
        )
        for name, values in frame.items()
    )
    cut = [[first]]
    for column in others:
        if sum(shown.width for shown in cut[-1]) + column.width > _PAGE:
            cut.append([first])
        cut[-1].append(column)
    return cut


def _cell(value: Any, rounded: bool) -> str:
    if pd.isna(value) is True:
        return ""
    if pd.api.types.is_float(value):
        return short(value, 4) if rounded else f"{value:.12g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    text = f"{value:,}" if rounded and pd.api.types.is_integer(value) else str(value)
    return text if len(text) <= _CELL else text[:_CELL] + "…"


def settings(model: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, str]:
    """What someone needs to repeat the analysis. `model` holds the arguments of Dataset."""
    shown = {"variables": model["x"]} if model["y"] is None else dict(model)
    shown.update(log=model["log"], **options, version=f"fswidgets {__version__}")
    if model.get("model") == "prices":  # which settles these options
        shown.update(intercept=None, spread=None, log=None, given=model["given"] or None)
    return {name: _setting(value) for name, value in shown.items() if value is not None}


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | range) and len(value) <= 40:
        return listed(value)
    if pd.api.types.is_list_like(value) and not isinstance(value, Mapping):
        return counted(len(value), "value")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fswidgets.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(short=short, counted=counted)
    environment.globals.update(look=look)
    return environment


def render(template: str, **values: Any) -> str:
    """One of the pages in `templates/`, with every value escaped."""
    return _environment().get_template(template).render(**values)
