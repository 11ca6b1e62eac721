"""The tables of a web page, each as a sheet. Nothing that the page refers to is fetched."""

import re
from collections.abc import Iterable
from typing import Any

from fswidgets.base.errors import InputError
from fswidgets.io.cells import DATE, is_value
from fswidgets.io.limits import Limits
from fswidgets.io.reading import SLACK
from fswidgets.io.sheets.sheet import Sheet, Tab, ready
from fswidgets.io.source import DAMAGED, SAVE_AS

_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)", re.IGNORECASE)
_WIDEST = 1_000  # browsers allow no larger colspan
_LABEL = re.compile(r"0\d+|(19|20)\d\d")


def html_tabs(pages: Iterable[str], limits: Limits) -> list[Tab]:
    from lxml import etree

    tabs: list[Tab] = []
    for page in pages:
        parser = etree.HTMLParser(
            encoding="utf-8", no_network=True, remove_comments=True, huge_tree=True
        )
        root = etree.fromstring(page.replace("\0", "").encode(errors="replace"), parser)
        if root is None:
            continue
        if any(error.level_name == "FATAL" for error in parser.error_log) or _is_cut_off(page):
            raise InputError(DAMAGED)
        hiding = _hiding_classes(root)
        etree.strip_elements(root, "script", "style", with_tail=False)
        for element in root.iter("br", "p", "div", "li"):
            element.tail = " " + (element.tail or "")
        for rows in _tables(root):
            limits.check_table(len(rows) - SLACK, 0)
            tabs.append(ready(_sheet(f"Table {len(tabs) + 1}", rows, hiding)))
    if not tabs:
        raise InputError(f"The file is a web page that holds no table. {SAVE_AS}")
    return tabs


def _is_cut_off(page: str) -> bool:
    """Whether the page ends inside a cell, or inside a table whose rows it closes otherwise."""
    end = page[-100_000:].lower()
    if end.rfind("<td") <= max(end.rfind(f"</{name}") for name in ("table", "body", "html")):
        return False
    return "<td" in end and not end.rstrip().endswith("</tr>")


def _hiding_classes(root: Any) -> set[str]:
    """The classes that the page's own style sheets hide."""
    rules = "".join(style.text or "" for style in root.iter("style")).split("}")
    hiding = [rule.partition("{")[0] for rule in rules if _HIDDEN.search(rule)]
    return set(re.findall(r"\.([\w-]+)\s*(?:,|$)", ",".join(hiding)))


def _tables(root: Any) -> list[list[Any]]:
    """The rows of each table. A grid that scrolls has its names in a table of their own."""
    tables: dict[Any, list[Any]] = {}
    for row in root.iter("tr"):
        tables.setdefault(next(row.iterancestors("table"), None), []).append(row)
    found: list[list[Any]] = []
    for rows in tables.values():
        rows.sort(key=lambda row: row.getparent().tag == "tfoot")
        alone = found and len(found[-1]) == 1 and len(found[-1][0]) == len(rows[0]) > 1
        if alone and any(is_value(_text(cell)) for cell in rows[0].iterchildren("td")):
            found[-1] += rows
        else:
            found.append(rows)
    return found


def _sheet(name: str, rows: list[Any], hiding: set[str]) -> Sheet:
    def hidden(element: Any) -> bool:
        given = element.attrib
        return bool(given) and (
            "hidden" in given
            or _HIDDEN.search(given.get("style", "")) is not None
            or not hiding.isdisjoint(given.get("class", "").split())
        )

    sheet, j = Sheet(name), 0
    for table in rows[0].iterancestors("table"):
        for column in table.xpath("col | colgroup/col"):
            span = range(j, j := j + _count(column, "span", _WIDEST))
            sheet.hidden_columns += [span] * hidden(column)
        break
    taken: dict[int, int] = {}  # for a column, the last row that a cell above reaches down to
    unseen = set()
    for i, row in enumerate(rows):
        if hidden(row) or (row.getparent().tag == "tbody" and hidden(row.getparent())):
            sheet.hidden_rows.append(range(i, i + 1))
        j = 0
        for cell in (
            row.xpath("*/td | */th | td | th") if _wraps(row) else row.iterchildren("td", "th")
        ):
            while taken.get(j, -1) >= i:
                j += 1
            across, down = _count(cell, "colspan", _WIDEST), _count(cell, "rowspan", len(rows))
            if text := _text(cell):
                sheet.cells[j][i] = _value(text, cell)
                if hidden(cell):
                    unseen.add(j)
            if down > 1:
                taken.update(dict.fromkeys(range(j, j + across), i + down - 1))
                if not j or cell.tag == "th" or not is_value(text) or _LABEL.fullmatch(text):
                    sheet.merged.append((i, i + down - 1, j))
            j += across
    sheet.hidden_columns += [range(j, j + 1) for j in unseen]
    return sheet


def _wraps(row: Any) -> bool:
    """Whether some cells stand inside a tag that does not belong there, such as <font>."""
    return any(child.tag not in ("td", "th") for child in row)


def _count(cell: Any, name: str, most: int) -> int:
    digits = cell.get(name) and re.match(r"\s*(\d{1,9})", cell.get(name))
    if not digits:
        return 1
    return min(most, int(digits[1]) or (most if name == "rowspan" else 1))


def _text(cell: Any) -> str:
    """A cell's text. A table inside it is read apart, and a footnote's mark is no digit."""
    text = cell.text or ""
    for part in cell:
        if part.tag == "sup":
            mark = _text(part)
            text += mark.translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
        elif part.tag != "table":
            text += _raw(part)
        text += part.tail or ""
    return " ".join(text.split())


def _raw(part: Any) -> str:
    return _text(part) if len(part) else part.text or ""


def _value(text: str, cell: Any) -> Any:
    """Excel and LibreOffice store a number in full beside the rounded one that they show."""
    exact = cell.get("x:num") or cell.get("sdval")
    if not exact or not re.fullmatch(r"-?[\d.,' ]+(E[+-]\d+)?|#+", text):
        return text
    if re.match(r"0\d", text) or re.fullmatch(DATE, text):
        return text
    return float(exact) if re.fullmatch(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", exact) else text
