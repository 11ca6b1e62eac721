"""Reading a sheet of an Excel or OpenDocument workbook."""

import datetime
import posixpath
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
import pyarrow as pa
import python_calamine as calamine

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.io.boundaries import HEAD, filled, find_start, keep_data
from fswidgets.io.cells import BLANKS, Row, TableBody, is_value
from fswidgets.io.convert import to_table
from fswidgets.io.limits import MB, Limits
from fswidgets.io.reading import SLACK, Reading, Unsettled, quoted
from fswidgets.io.source import SAVE_AS

_LOCKED = "The workbook is protected by a password. Save a copy without one, and open that."

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_MOST_CELLS = 200_000_000  # calamine takes 32 bytes for each, also for an empty one


def read_workbook(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table on the chosen sheet, or on the only sheet that has one."""
    cells = _cells(stream, reading)
    head = _head(cells, HEAD + (reading.options.header or 0))
    if not head:
        raise InputError(f"Sheet {quoted(str(reading.sheet))} is empty.")
    start = find_start(head, reading)
    first = head[start.first].line
    body = TableBody([], np.arange(first, len(cells) + 1))
    for j in range(len(cells[0])):
        column = [row[j] for row in islice(cells, first - 1, None)]
        body.columns.append(pa.chunked_array([list(map(_text, column))], pa.string()))
        stored = np.array([type(cell) in (float, int) for cell in column])
        if stored.any():
            body.numeric[j] = stored
    del cells
    body.keep(~body.equal([""] * len(body.columns)))
    keep_data(body, start, reading)
    return to_table(body, start, "", reading)


class Xlsx:
    """The XML parts of a workbook. For other formats it knows nothing, and checks nothing."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.paths: dict[str, str] = {}
        self.widths: dict[bytes, int] = {}
        if not zipfile.is_zipfile(stream):
            return
        self.archive = zipfile.ZipFile(stream)
        links = self._part("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in self._part("xl/workbook.xml", "sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            path = posixpath.join("/xl", targets.get(link, "")).lstrip("/")
            if path in self.archive.NameToInfo:
                self.paths[sheet.get("name", "")] = path
        formats = {
            each.get("numFmtId"): re.sub(r'[\\"]|;.*', "", each.get("formatCode", ""))
            for each in self._part("xl/styles.xml", "numFmts/{*}numFmt")
        }
        for number, style in enumerate(self._part("xl/styles.xml", "cellXfs/{*}xf")):
            if re.fullmatch("00+", code := formats.get(style.get("numFmtId"), "")):
                self.widths[b"%d" % number] = len(code)

    def check_extent(self, sheet: str, limits: Limits) -> None:
        """Refuse a sheet that is too large. One far cell is enough to exhaust the memory."""
        rows, columns = 0, 0
        for block in self._blocks(sheet):
            if cells := re.findall(_CELL, block):
                rows = max(rows, int(cells[-1][1]))
                columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            if rows * columns > _MOST_CELLS:
                raise InputError(
                    f"Sheet {sheet!r} has cells as far as row {rows:,} and column {columns:,}, "
                    "too many to read. Delete what lies outside the table, or save it as CSV."
                )
            limits.check_table(rows - SLACK, columns)

    def padded(self, sheet: str) -> Iterator[tuple[int, int, int]]:
        """Row and column, from 0, and width of each cell with a format such as 000."""
        if self.widths:
            styles = b"|".join(self.widths)
            pattern = re.compile(rb'c r="([A-Z]+)(\d+)"[^>]*? s="(%b)"' % styles)
            for block in self._blocks(sheet):
                for letters, row, style in pattern.findall(block):
                    yield int(row) - 1, _column_number(letters) - 1, self.widths[style]

    def _part(self, path: str, tag: str) -> list[ElementTree.Element]:
        if path not in self.archive.NameToInfo:
            return []
        return ElementTree.fromstring(self.archive.read(path)).findall(f".//{{*}}{tag}")

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        if sheet in self.paths:
            with self.archive.open(self.paths[sheet]) as part:
                rest = b""
                while block := part.read(MB):
                    whole, end, rest = (rest[-MB:] + block).rpartition(b">")
                    yield whole + end


def _cells(stream: IO[bytes], reading: Reading) -> list[list[Any]]:
    try:
        parts = Xlsx(stream)
        stream.seek(0)
        with calamine.CalamineWorkbook.from_filelike(stream) as book:
            sheet = _choose(book, parts, reading)
            cells = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
    except calamine.PasswordError as error:
        raise InputError(_LOCKED) from error
    except (calamine.CalamineError, ParseError, LookupError, RuntimeError) as error:
        stream.seek(0)
        if "EncryptedPackage".encode("utf-16-le") in stream.read():
            raise InputError(_LOCKED) from error
        raise InputError(f"The file is damaged, cut off, or not a workbook. {SAVE_AS}") from error
    for i, j, width in parts.padded(sheet.name):
        cell = cells[i][j] if i < len(cells) and j < len(cells[i]) else None
        if isinstance(cell, float | int) and cell >= 0 and cell % 1 == 0:
            cells[i][j] = f"{int(cell):0{width}}"
    for (top, left), (bottom, _) in merged:
        # A label merged down several rows belongs to each; a figure must not count twice.
        for row in cells[top + 1 : bottom + 1]:
            if left < len(row) and isinstance(cells[top][left], str) and any(row):
                row[left] = cells[top][left]
    return cells


def _choose(book: Any, parts: Xlsx, reading: Reading) -> Any:
    def load(name: str) -> Any:
        parts.check_extent(name, reading.limits)
        sheet = book.get_sheet_by_name(name)
        rows, columns = sheet.end or (0, 0)
        reading.limits.check_table(rows - SLACK, columns)
        reading.sheet = name
        return sheet

    facts = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
    names = reading.sheets = [each.name for each in facts]
    if not names:
        raise InputError("The workbook has no sheet with cells.")
    if reading.options.sheet is not None:
        return load(_named(names, reading.options.sheet))
    shown = [each.name for each in facts if each.visible == calamine.SheetVisibleEnum.Visible]
    if len(shown or names) == 1:
        return load((shown or names)[0])
    merits, best = {}, None
    for name in shown or names:
        sheet = load(name)
        merits[name] = _merit(sheet)
        best = sheet if merits[name] == max(merits.values()) else best
    tables = [name for name in merits if merits[name] == max(merits.values())]
    if best is None or not any(merits.values()):
        raise InputError("The workbook is empty.")
    if len(tables) > 1:
        question = f"The workbook has {counted(len(tables), 'sheet')} with a table. Which one?"
        raise Unsettled(question, "sheet", {name: name for name in merits if merits[name]})
    reading.sheet = tables[0]
    if sum(map(bool, merits.values())) > 1:
        reading.note(f"Read sheet {quoted(tables[0])}, the only one with a table of numbers.")
    return best


def _named(names: list[str], wanted: str | int) -> str:
    if isinstance(wanted, int) and wanted < len(names):
        return names[wanted]
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    raise Unsettled(f"The workbook has no sheet {wanted!r}.", "sheet", {n: n for n in names})


def _merit(sheet: Any) -> int:
    """2 for a sheet with a table of numbers, 1 for one with anything else, 0 for an empty one."""
    head = _head(sheet.to_python(nrows=HEAD), HEAD)
    figures = [row for row in head if filled(row) > 1 and any(map(is_value, row.cells))]
    return bool(head) + (len(figures) >= min(3, max(1, len(head) - 1)))


def _head(cells: list[list[Any]], count: int) -> list[Row]:
    rows = (Row(line, list(map(_text, row))) for line, row in enumerate(cells, 1))
    return list(islice(filter(filled, rows), count))


def _text(cell: Any) -> str:
    """A cell as a CSV file would have it, so that both are read by the same rules."""
    if type(cell) is float:
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if type(cell) is str:
        return unicodedata.normalize("NFC", cell.replace("\0", "").strip(BLANKS))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
