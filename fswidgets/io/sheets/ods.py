"""The sheets of an OpenDocument file, zipped or flat.

The format counts repeated rows and cells, and most files end in a million empty rows. calamine
would store each of them that lies before a filled cell, so the XML is read here.
"""

import re
from collections.abc import Iterable
from typing import IO, Any

from fswidgets.io.limits import Limits
from fswidgets.io.reading import SLACK, quoted
from fswidgets.io.sheets import xml
from fswidgets.io.sheets.sheet import Sheet, Tab, TooLarge, cell_name, ready
from fswidgets.io.sheets.styles import Style, currency_code, style_of

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CELL, _COVERED = _TABLE + "table-cell", _TABLE + "covered-table-cell"
_TYPE, _VALUE, _CURRENCY = (_OFFICE + name for name in ("value-type", "value", "currency"))
_REPEATED, _SPANNED = _TABLE + "number-columns-repeated", _TABLE + "number-rows-spanned"
_FORMULA, _STYLE = _TABLE + "formula", _TABLE + "style-name"
_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PLAIN = frozenset({_TYPE, _VALUE, _ERROR, _STYLE})
_PARAGRAPH = _TEXT + "p"
_PARTS = ("table", "table-row", "table-column", "style", "number-style", "currency-style")
_SPARE_COPIES = 1_000_000  # of filled cells, besides twenty for each that is written out


def ods_tabs(parts: Iterable[IO[bytes]], limits: Limits) -> list[Tab]:
    """The sheets, from the XML of the styles and then of the content."""
    book = Book(limits)
    for part in parts:
        for name, element in xml.elements(part, *_PARTS):
            if name == "table-row":
                book.add_row(element)
            elif name == "table-column":
                book.add_columns(xml.attributes(element))
            elif name == "table":
                book.end_sheet(xml.attributes(element))
            else:
                book.add_style(name, element)
    return book.tabs


class Book:
    """The sheets so far, and the place in the present one."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.tabs: list[Tab] = []
        self.styles: dict[str | None, Style | None] = {}
        self.hidden_styles: set[str] = set()
        self.written = self.copies = 0
        self._begin_sheet()

    def _begin_sheet(self) -> None:
        self.sheet = Sheet("")
        self.row = self.columns = self.filled_rows = 0
        self.column_styles: list[tuple[range, Style]] = []
        self.overflow = ""

    def add_style(self, kind: str, element: Any) -> None:
        given = xml.attributes(element)
        name = given.get("name", "")
        if kind == "style":
            source = given.get("data-style-name") or given.get("parent-style-name")
            self.styles[name] = self.styles.get(source)
            if any(xml.attributes(part).get("display") == "false" for part in element):
                self.hidden_styles.add(name)
        elif symbol := element.findtext("{*}currency-symbol"):
            self.styles[name] = Style(sign=currency_code(symbol))
        elif (number := element.find("{*}number")) is not None:
            digits = xml.attributes(number)
            code = "0" * min(30, int(digits.get("min-integer-digits", 1)))
            code += ".0" * (digits.get("decimal-places", "0") != "0")
            words = "".join(part.text or "" for part in element.iterfind("{*}text"))
            self.styles[name] = style_of(f'{code}"{words}"')

    def add_columns(self, given: dict[str, str]) -> None:
        span = range(self.columns, self.columns + int(given.get("number-columns-repeated", 1)))
        self.columns = span.stop
        if given.get("visibility", "visible") != "visible":
            self.sheet.hidden_columns.append(span)
        if style := self.styles.get(given.get("default-cell-style-name")):
            self.column_styles.append((span, style))

    def add_row(self, element: Any) -> None:
        rows = range(self.row, self.row + int(element.get(_TABLE + "number-rows-repeated", 1)))
        self.row, column, before = rows.stop, 0, self.written
        if element.get(_TABLE + "visibility", "visible") != "visible":
            self.sheet.hidden_rows.append(rows)
        plain = len(rows) == 1 and not self.column_styles
        for cell in element.iterchildren(_CELL, _COVERED):
            given = dict(cell.items())
            if plain and _PLAIN.issuperset(given) and not self.styles.get(given.get(_STYLE)):
                if (value := _value(cell, given)) != "":  # most cells take this short way
                    self.sheet.cells[column][rows[0]] = value
                    self.written += 1
                column += 1
                continue
            columns = range(column, column + int(given.get(_REPEATED, 1)))
            column = columns.stop
            value = _value(cell, given)
            if (value != "" or _FORMULA in given) and not self.overflow:
                self._store(cell, value, given, rows, columns)
        if self.written > before and not self.overflow:
            self.filled_rows += len(rows)
            self.limits.check_table(self.filled_rows - SLACK, len(self.sheet.cells))

    def _store(
        self, cell: Any, value: Any, given: dict[str, str], rows: range, columns: range
    ) -> None:
        sheet, copies = self.sheet, len(rows) * len(columns) - 1
        self.written += 1
        if self.copies + copies > _SPARE_COPIES + 20 * self.written:
            self.overflow = f"{cell_name(rows[0], columns[0])} as far as "
            self.overflow += cell_name(rows[-1], columns[-1])
            return
        self.copies += copies
        if _SPANNED in given:
            sheet.merged.append((rows[0], rows[0] + int(given[_SPANNED]) - 1, columns[0]))
        for j in columns:
            style = self._style(given, j) if type(value) is float else None
            for i in rows:
                if value != "":
                    sheet.cells[j][i] = value
                if style:
                    sheet.styles[j][i] = style
                if _FORMULA in given:
                    sheet.formulas[j][i] = given.get(_TYPE) != "string" and not len(cell)

    def _style(self, given: dict[str, str], column: int) -> Style | None:
        if _CURRENCY in given:
            return Style(sign=currency_code(given[_CURRENCY]))
        if _STYLE in given or not self.column_styles:
            return self.styles.get(given.get(_STYLE))
        return next((style for span, style in self.column_styles if column in span), None)

    def end_sheet(self, given: dict[str, str]) -> None:
        name = self.sheet.name = given.get("name", "")
        tab, overflow = (
            ready(self.sheet, given.get("style-name") not in self.hidden_styles),
            self.overflow,
        )

        def refuse() -> Sheet:
            raise TooLarge(
                f"Sheet {quoted(name)} repeats cell {overflow}, too often to be read. Delete "
                "what lies outside the table, or save the table as CSV."
            )

        self.tabs.append(tab._replace(load=refuse) if overflow else tab)
        self._begin_sheet()


def _value(cell: Any, given: dict[str, str]) -> Any:
    kind = given.get(_TYPE)
    if kind in ("float", "currency", "percentage") and given.get(_VALUE):
        return float(given[_VALUE])
    if given.get(_ERROR) == "error":
        return "#N/A"
    if kind == "string" and len(cell) == 1 and (only := cell[0]).text and only.tag == _PARAGRAPH:
        return given.get(_OFFICE + "string-value") or _text(only)
    if kind == "date" and (day := given.get(_OFFICE + "date-value")):
        return day.removesuffix("T00:00:00")
    if kind == "boolean":
        return given.get(_OFFICE + "boolean-value", "").lower() == "true"
    clock = kind == "time" and re.fullmatch(
        r"PT(\d+)H(\d+)M([\d.]+)S", given.get(_OFFICE + "time-value", "")
    )
    if clock:
        return ":".join(part.zfill(2) for part in clock.groups())
    shown = "\n".join(map(_text, cell.iterchildren(_PARAGRAPH)))
    return given.get(_OFFICE + "string-value") or shown


def _text(element: Any) -> str:
    text = element.text or ""
    for part in element if len(element) else ():
        if part.tag == _TEXT + "s":
            text += " " * min(1_000, int(part.get(_TEXT + "c", 1)))
        else:
            text += {_TEXT + "tab": "\t", _TEXT + "line-break": "\n"}.get(part.tag) or _text(part)
        text += part.tail or ""
    return text
