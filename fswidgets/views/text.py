"""Text, tables and downloads as HTML. All that comes from a user's table is escaped here."""

import base64
import logging
import secrets
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED
from fswidgets.base.errors import InputError
from fswidgets.report.palette import look
from fswidgets.report.tables import cell
from fswidgets.views import lean

PLAIN_TABLE = '<div class="fsw-scroll"><table class="fsw-table">'
_WIDEST_CELL = 36

_PIXEL = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="

# Run by the image's load event. Browsers take a large file better from a blob than from an address.
# The widget may be drawn again, so the click is made only once.
# In such a handler a bare URL would be document.URL.
_START = """const link = this.previousSibling;
fetch(link.href).then(file => file.blob()).then(blob => {
    link.href = window.URL.createObjectURL(blob);
    if (!sessionStorage.ONCE) { sessionStorage.ONCE = 1; link.click(); }
});"""


class Text(lean.HTML):
    """A widget for plain text, which is never read as HTML or typeset as `$…$`.

    Use it for anything that comes from a user's table.

    Args:
        text: What to show. Only `markupsafe.Markup` counts as HTML.
        *classes: CSS classes for the widget.

    Examples:
        >>> print(fs.views.Text("weight < 5").value)
        weight &lt; 5
    """

    value: str

    def __init__(self, text: object = "", *classes: str) -> None:
        super().__init__(escape(text), _dom_classes=("tex2jax_ignore", "mathjax_ignore", *classes))

    def say(self, text: object) -> None:
        """Show this text in place of what was there.

        Args:
            text: What to show. HTML in it stays text, unless it is `markupsafe.Markup`.

        Examples:
            >>> text = fs.views.Text()
            >>> text.say("Smith & Sons")
            >>> print(text.value)
            Smith &amp; Sons
        """
        self.value = escape(text)

    def complain(self, error: Exception) -> None:
        """Show an error in words, styled as an alert.

        Args:
            error: The exception. An `InputError` shows its message. Any other is logged, and shown
                as a fault in fswidgets.

        Examples:
            >>> text = fs.views.Text()
            >>> text.complain(fs.InputError("Select some rows first."))
            >>> print(text.value)
            <div class="fsw-error" role="alert">Select some rows first.</div>
        """
        self.value = f'<div class="fsw-error" role="alert">{escape(sentence(error))}</div>'


def sentence(error: Exception) -> str:
    """A failure in words."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("fswidgets").error("Unexpected failure", exc_info=error)
    return f"This failed through a fault in fswidgets ({type(error).__name__}: {error})."


def key(label: Any, name: str | None = None) -> Markup:
    """A group's marker, in its colour, and its name."""
    if pd.isna(label):
        return Markup("set aside")
    others = {UNASSIGNED: "no group", TRIMMED: "flagged", REMOTE: "remote in x"}
    style = look(int(label))
    name = others.get(int(label), f"{label}") if name is None else name
    return Markup(f'<span style="color:{style.colour}">{style.glyph}</span> {escape(name)}')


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
        heads.append(f"<th{align}>{escape((titles or {}).get(name, name))}</th>")
        columns.append([f"<td{align}>{_fitted(write(value))}</td>" for value in values])
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return Markup(
        f"{PLAIN_TABLE}<thead><tr>{''.join(heads)}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _fitted(text: str) -> str:
    """Long text is cut on the screen, and shows whole under the pointer."""
    if isinstance(text, Markup) or len(text) <= _WIDEST_CELL:
        return escape(text)
    return f'<span class="fsw-cut" title="{escape(text)}">{escape(text)}</span>'


def joined(*parts: object, by: str = " ") -> Markup:
    return Markup(by).join(escape(part) for part in parts if part)


def tagged(text: object, css: str, tag: str = "span") -> Markup:
    return Markup('<{0} class="{1}">{2}</{0}>').format(tag, css, text)


def on_load(script: str) -> Markup:
    """An unseen image that runs this script of ours when it is drawn."""
    return Markup('<img alt="" hidden src="{}" onload="{}">').format(_PIXEL, script)


class Download(Text):
    """A link that holds the file, so that nothing is written on the server."""

    def offer(self, name: str, content: bytes) -> None:
        """Start the download. The link stays, for a browser that blocks that."""
        data = base64.b64encode(content).decode()
        script = _START.replace("ONCE", f"fsw{secrets.token_hex(6)}")
        self.say(
            Markup(
                f'<a download="{escape(name)}" href="data:application/octet-stream;base64,{data}">'
                f"{escape(name)}</a>{on_load(script)}"
            )
        )
