"""Text and tables as HTML. All that comes from a user's table is escaped here."""

import datetime
import logging
from collections.abc import Callable, Mapping
from html import escape
from numbers import Real
from typing import Any

import ipywidgets as widgets
import pandas as pd

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED
from fswidgets.base.errors import InputError
from fswidgets.report.palette import look

_WIDEST_CELL, _LONGEST_CELL = 36, 300


class Markup(str):
    """HTML that is safe already."""


def safe(text: object) -> str:
    return text if isinstance(text, Markup) else escape(str(text))


class Text(widgets.HTML):
    """A widget for plain text. Unlike Label it never typesets `$…$`."""

    def __init__(self, text: object = "", *classes: str) -> None:
        super().__init__(safe(text), _dom_classes=("tex2jax_ignore", "mathjax_ignore", *classes))

    def say(self, text: object) -> None:
        """Show this text. Markup in it stays text."""
        self.value = safe(text)

    def complain(self, error: Exception) -> None:
        """Show this error in words."""
        self.value = f'<div class="fsw-error" role="alert">{safe(sentence(error))}</div>'


def sentence(error: Exception) -> str:
    """A failure in words."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("fswidgets").error("Unexpected failure", exc_info=error)
    return f"This failed through a fault in fswidgets ({type(error).__name__}: {error})."


def cell(value: Any) -> str:
    """One value of a table, as short plain text."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return (
            f"{value:.15g}"
            if 1e5 <= abs(value) < 1e15 and value == round(value, 2)
            else f"{value:.7g}"
        )
    text = str(value)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"


def key(label: Any, name: str | None = None) -> Markup:
    """A group's marker, in its colour, and its name."""
    if pd.isna(label):
        return Markup("set aside")
    others = {UNASSIGNED: "no group", TRIMMED: "flagged", REMOTE: "remote in x"}
    style = look(int(label))
    name = others.get(int(label), f"{label}") if name is None else name
    return Markup(f'<span style="color:{style.colour}">{style.glyph}</span> {safe(name)}')


def table(
    frame: pd.DataFrame,
    formats: Mapping[Any, Callable[[Any], str]] | None = None,
    titles: Mapping[Any, str] | None = None,
) -> Markup:
    """A frame without its index, in a box that scrolls."""
    heads, columns = [], []
    for place, name in enumerate(frame.columns):
        values = frame.iloc[:, place].tolist()
        write = (formats or {}).get(name, cell)
        numeric = write is not key and any(isinstance(v, Real) and v == v for v in values)
        align = ' class="fsw-number"' if numeric else ""
        heads.append(f"<th{align}>{safe((titles or {}).get(name, name))}</th>")
        columns.append([f"<td{align}>{_fitted(write(value))}</td>" for value in values])
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return Markup(
        '<div class="fsw-scroll"><table class="fsw-table">'
        f"<thead><tr>{''.join(heads)}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _fitted(text: str) -> str:
    """Long text is cut on the screen, and shows whole under the pointer."""
    if isinstance(text, Markup) or len(text) <= _WIDEST_CELL:
        return safe(text)
    return f'<span class="fsw-cut" title="{safe(text)}">{safe(text)}</span>'


def joined(*parts: object, by: str = " ") -> Markup:
    return Markup(by.join(safe(part) for part in parts if part))


def tagged(text: object, css: str, tag: str = "span") -> Markup:
    return Markup(f'<{tag} class="{css}">{safe(text)}</{tag}>')
