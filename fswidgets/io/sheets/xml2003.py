"""The sheets of Excel 2003's XML format, which many sites send under the ending .xls."""

import re
from typing import IO, Any

from fswidgets.io.limits import Limits
from fswidgets.io.reading import SLACK
from fswidgets.io.sheets import xml
from fswidgets.io.sheets.sheet import Sheet, Tab, ready
from fswidgets.io.sheets.styles import Style, style_of

_NAMED_FORMATS = {"Currency": "$0", "Euro Currency": "€0"}


def xml2003_tabs(stream: IO[bytes], limits: Limits) -> list[Tab]:
    tabs: list[Tab] = []
    sheet = Sheet("")
    styles: dict[str | None, Style | None] = {}
    column_styles: list[tuple[range, str]] = []
    row = column = count = 0
    for name, element in xml.elements(stream, "Style", "Column", "Row", "Worksheet"):
        given = xml.attributes(element)
        if name == "Row":
            rows = _span(given, row, "Span")
            row = rows.stop
            if given.get("Hidden") == "1":
                sheet.hidden_rows.append(rows)
            count += _add_row(sheet, rows[0], element, styles, column_styles)
            limits.check_table(count - SLACK, len(sheet.cells))
        elif name == "Column":
            columns = _span(given, column, "Span")
            column = columns.stop
            if given.get("Hidden") == "1":
                sheet.hidden_columns.append(columns)
            if styles.get(given.get("StyleID")):
                column_styles.append((columns, given["StyleID"]))
        elif name == "Style":
            style = styles.get(given.get("Parent"))
            for part in element.iterfind("{*}NumberFormat"):
                code = xml.attributes(part).get("Format", "")
                named = re.fullmatch(r"[A-Z][A-Za-z /]+", code)
                style = style_of(_NAMED_FORMATS.get(code, "") if named else code)
            styles[given.get("ID", "")] = style
        else:
            sheet.name = given.get("Name", f"Sheet{len(tabs) + 1}")
            state = element.findtext("{*}WorksheetOptions/{*}Visible") or ""
            tabs.append(ready(sheet, "Hidden" not in state))
            sheet, column_styles = Sheet(""), []
            row = column = count = 0
    return tabs


def _span(given: dict[str, str], following: int, more: str) -> range:
    """The rows or columns of an element, which follows the last unless it has an index."""
    first = int(given.get("Index", following + 1)) - 1
    return range(first, first + 1 + int(given.get(more, 0)))


def _add_row(
    sheet: Sheet,
    i: int,
    element: Any,
    styles: dict[str | None, Style | None],
    column_styles: list[tuple[range, str]],
) -> bool:
    """Store a row's cells, and tell whether any is filled."""
    following, filled, row_style = 0, False, xml.attributes(element).get("StyleID")
    for cell in element.iterchildren("{*}Cell"):
        given = xml.attributes(cell)
        columns = _span(given, following, "MergeAcross")
        j, following = columns[0], columns.stop
        data = next(cell.iterchildren("{*}Data"), None)
        kind = None if data is None else xml.attributes(data).get("Type")
        if "Formula" in given:
            sheet.formulas[j][i] = kind not in ("String", "Error")
        if "MergeDown" in given:
            sheet.merged.append((i, i + int(given["MergeDown"]), j))
        if data is not None and (text := "".join(data.itertext()).strip()):
            sheet.cells[j][i], filled = _value(text, kind), True
            inherited = row_style or next((s for span, s in column_styles if j in span), None)
            if style := styles.get(given.get("StyleID", inherited)):
                sheet.styles[j][i] = style
    return filled


def _value(text: str, kind: str | None) -> Any:
    if kind == "Number" and re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        return text if re.fullmatch(r"0\d+|\d{16,}", text) else float(text)
    if kind == "DateTime":  # a time of day alone is put on the last day of 1899
        return re.sub(r"^1899-12-31T|(T00:00:00)?\.0+$|T00:00:00$", "", text)
    return text == "1" if kind == "Boolean" else text
