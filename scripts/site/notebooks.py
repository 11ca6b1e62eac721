"""A notebook with its outputs, as the Markdown of a page."""

import re

from markupsafe import Markup, escape
from nbconvert.filters import strip_ansi
from nbformat import NotebookNode

_WIDGET = "application/vnd.jupyter.widget-view+json"
_AXES = re.compile(r"(array\(\[+)?<Axes")  # what `.plot()` returns
_PICTURE = Markup('<img alt="{}" width="{}" src="data:image/png;base64,{}">')


def page(notebook: NotebookNode) -> str:
    parts, heading = [], ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            heading = [heading, *re.findall(r"(?m)^#+ (.*)", cell.source)][-1]
        elif cell.cell_type == "code" and not cell.metadata.get("jupyter", {}).get("source_hidden"):
            parts.append(f"````python\n{cell.source}\n````")
            shown = filter(None, (_html(output, heading) for output in cell.outputs))
            parts += [f'<div class="output">{html}</div>' for html in shown]
    return "\n\n".join(parts)


def _html(output: NotebookNode, heading: str) -> str:
    data = output.get("data", {})
    if _WIDGET in data:  # It needs a kernel. Its still picture is an output of its own.
        return ""
    if "text/html" in data:
        return str(data["text/html"])
    if "image/png" in data:
        width = output.metadata.get("image/png", {}).get("width", "")
        return str(_PICTURE.format(heading, width, data["image/png"].strip()))
    text = strip_ansi(output.get("text") or data.get("text/plain", ""))
    return f"<pre><code>{escape(text)}</code></pre>" if text and not _AXES.match(text) else ""
