"""Reading a workbook: choosing one of its sheets, and finding the table on it."""

import struct
import zipfile
from bisect import bisect_right
from itertools import islice, repeat
from typing import IO
from xml.parsers.expat import ExpatError

import numpy as np
import pandas as pd
import pyarrow as pa
import python_calamine as calamine

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.io.boundaries import HEAD, filled, find_start, keep_data
from fswidgets.io.cells import Row, TableBody, is_value
from fswidgets.io.convert import to_table
from fswidgets.io.limits import Limits
from fswidgets.io.reading import SLACK, Reading, Unsettled, quoted
from fswidgets.io.sheets import doubts
from fswidgets.io.sheets.excel import xls_tabs, zipped_tabs
from fswidgets.io.sheets.ods import ods_tabs
from fswidgets.io.sheets.sheet import (
    Sheet,
    Tab,
    TooLarge,
    as_text,
    cell_name,
    column_name,
    is_too_sparse,
)
from fswidgets.io.sheets.xls import LOCKED
from fswidgets.io.source import SAVE_AS

_FAULTS = (calamine.CalamineError, ExpatError, SyntaxError, struct.error, OSError)
_BAD_VALUES = (LookupError, OverflowError, RuntimeError, ValueError)


def read_workbook(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table on the chosen sheet, or on the only sheet that has one."""
    try:
        sheet = _choose(_tabs(stream, reading.limits), reading)
    except InputError:
        raise
    except (*_FAULTS, *_BAD_VALUES) as error:
        stream.seek(0)
        if "EncryptedPackage".encode("utf-16-le") in stream.read():
            raise InputError(LOCKED) from error
        raise InputError(f"The file is damaged, cut off, or not a workbook. {SAVE_AS}") from error
    return _table(sheet, reading)


def read_sheet(tabs: list[Tab], reading: Reading) -> pd.DataFrame:
    """The table on the chosen one of these sheets."""
    return _table(_choose(tabs, reading), reading)


def _tabs(stream: IO[bytes], limits: Limits) -> list[Tab]:
    stream.seek(0)
    if stream.read(2) != b"PK":
        return xls_tabs(stream, limits)
    archive = zipfile.ZipFile(stream)
    names = archive.namelist()
    if "content.xml" not in names:
        return zipped_tabs(stream, limits)
    manifest = "META-INF/manifest.xml"
    if manifest in names and b"encryption-data" in archive.read(manifest):
        raise InputError(LOCKED)
    parts = [name for name in ("styles.xml", "content.xml") if name in names]
    return ods_tabs(map(archive.open, parts), limits)


def _table(sheet: Sheet, reading: Reading) -> pd.DataFrame:
    rows, columns = sheet.rows(), sorted(sheet.cells)
    _check_size(sheet, rows, reading.limits)
    _complete(sheet, rows)
    head = _head(sheet, rows, HEAD + (reading.options.header or 0))
    try:
        if not head:
            raise InputError(f"Sheet {quoted(sheet.name)} is empty.")
        start = find_start(head, reading)
    except InputError as error:
        if type(error) is InputError and (cause := doubts.formulas_doubt(sheet)):
            raise InputError(f"{error} {cause}") from None
        raise
    first = head[start.first].line - 1
    body = _body(sheet, rows[rows.index(first) :], columns)
    keep_data(body, start, reading)
    given = (start.header.cells if start.header else []) + [""] * len(columns)
    names = {j: name or column_name(j) for j, name in zip(columns, given, strict=False)}
    kept = (body.lines - 1).tolist()
    totals = frozenset(line - 1 for line, _ in reading.skipped if line - 1 > kept[-1])
    # A row whose formulas are all empty may itself have been taken for a note.
    if sentence := doubts.formulas_doubt(
        sheet, skipped=totals if len(totals) == 1 else frozenset()
    ):
        reading.note(sentence, doubt=True)
    doubts.note_hidden(sheet, kept, names, reading)
    doubts.note_signs(sheet, kept, names, reading)
    sheet.cells.clear()
    return to_table(body, start, "", reading)


def _check_size(sheet: Sheet, rows: list[int], limits: Limits) -> None:
    """Empty rows and columns cost nothing, but cells strewn over many of both would."""
    limits.check_table(len(rows) - SLACK, len(sheet.cells))
    if is_too_sparse(len(rows) * len(sheet.cells) // 4, sum(map(len, sheet.cells.values()))):
        last = max(sheet.cells)
        raise TooLarge(
            f"Sheet {quoted(sheet.name)} has cells strewn as far as "
            f"{cell_name(max(sheet.cells[last]), last)}, with too many empty ones between them. "
            "Delete what lies outside the table, or save the table as CSV."
        )


def _complete(sheet: Sheet, rows: list[int]) -> None:
    """Give codes the zeros that their format shows, and merged labels to all their rows."""
    for j, styles in sheet.styles.items():
        cells = sheet.cells.get(j, {})
        for i, style in styles.items():
            cell = cells.get(i, "")
            if style.width and type(cell) in (float, int) and cell >= 0 and cell % 1 == 0:
                cells[i] = f"{int(cell):0{style.width}}"
    for top, bottom, j in sheet.merged:
        label = sheet.cells.get(j, {}).get(top)
        if isinstance(label, str):  # a figure must not count twice
            below = rows[bisect_right(rows, top) : bisect_right(rows, bottom)]
            sheet.cells[j].update(dict.fromkeys(below, label))


def _body(sheet: Sheet, rows: list[int], columns: list[int]) -> TableBody:
    body = TableBody([], np.array(rows) + 1)
    for at, j in enumerate(columns):
        cells = list(map(sheet.cells[j].get, rows, repeat("")))
        body.columns.append(pa.chunked_array([list(map(as_text, cells))], pa.string()))
        stored = np.array([type(cell) in (float, int) for cell in cells])
        if stored.any():
            body.numeric[at] = stored
    body.keep(~body.equal([""] * len(columns)))
    return body


def _choose(tabs: list[Tab], reading: Reading) -> Sheet:
    by_name = {tab.name: tab for tab in tabs}
    names = reading.sheets = list(by_name)
    if not names:
        raise InputError("The workbook has no sheet with cells.")
    shown = [name for name in names if by_name[name].visible] or names
    if reading.options.sheet is not None:
        shown = [_named(names, reading.options.sheet)]
    if len(shown) == 1:
        reading.sheet = shown[0]
        return by_name[shown[0]].load()
    merits, best = {}, None
    for name in shown:
        try:
            sheet = by_name[name].load()
            merits[name] = _merit(sheet)
        except TooLarge:  # it is offered, and refused if it is chosen
            sheet, merits[name] = None, 2
        best = sheet if merits[name] == max(merits.values()) else best
    tables = [name for name in merits if merits[name] == max(merits.values())]
    if not any(merits.values()):
        raise InputError("The workbook is empty.")
    if len(tables) > 1:
        question = f"The file has {counted(len(tables), 'sheet')} with a table. Which one?"
        raise Unsettled(question, "sheet", {name: name for name in merits if merits[name]})
    reading.sheet = tables[0]
    if sum(map(bool, merits.values())) > 1:
        reading.note(f"Read sheet {quoted(tables[0])}, the only one with a table of numbers.")
    return best or by_name[tables[0]].load()


def _named(names: list[str], wanted: str | int) -> str:
    if isinstance(wanted, int) and wanted < len(names):
        return names[wanted]
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    raise Unsettled(f"The workbook has no sheet {wanted!r}.", "sheet", {n: n for n in names})


def _merit(sheet: Sheet) -> int:
    """2 for a sheet with a table of numbers, 1 for one with anything else, 0 for an empty one."""
    head = _head(sheet, sheet.rows(), HEAD)
    figures = [row for row in head if filled(row) > 1 and any(map(is_value, row.cells))]
    return bool(head) + (len(head) > 1 and len(figures) >= min(3, len(head) - 1))


def _head(sheet: Sheet, rows: list[int], count: int) -> list[Row]:
    columns = [sheet.cells[j] for j in sorted(sheet.cells)]
    head = (Row(i + 1, [as_text(column.get(i, "")) for column in columns]) for i in rows)
    return list(islice(filter(filled, head), count))
