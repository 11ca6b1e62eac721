"""A table's rows, packed straight into a workbook that XlsxWriter has laid out.

XlsxWriter itself would keep them in temporary files, where they outlast a process that is killed,
or else hold an object for every cell in memory.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import chain
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from fswidgets.base.errors import InputError
from fswidgets.base.work import progress
from fswidgets.report.tables import distinct

_TEXT = 32_767  # characters in a cell
_DIGITS = 10**15  # Excel rounds longer whole numbers, such as identifiers
_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_STEP = 1000  # rows between two looks at Ctrl-C
# Excel spells as _x0001_ what XML cannot hold, and so an underscore that would read as such a code.
_SPELLED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


@dataclass(frozen=True)
class Sheet:
    """A table, and the places in the workbook's list of styles that its cells take."""

    frame: pd.DataFrame
    columns: Sequence[int]
    head: int
    day: int
    time: int


def fill(layout: IO[bytes], sheets: Sequence[Sheet], file: IO[bytes]) -> None:
    """Copy the workbook `layout` to `file`, with the tables in the place of its cells."""
    parts = {f"xl/worksheets/sheet{place}.xml": one for place, one in enumerate(sheets, start=1)}
    with (
        progress("Writing", sum(len(sheet.frame) for sheet in sheets)) as advance,
        ZipFile(layout) as source,
        ZipFile(file, "w", ZIP_DEFLATED) as book,
    ):
        for name in source.namelist():
            content, sheet = source.read(name), parts.get(name)
            with book.open(name, "w", force_zip64=sheet is not None and _huge(sheet.frame)) as part:
                if sheet is None or sheet.frame.columns.empty:
                    part.write(content)
                    continue
                part.write(b"".join(content.partition(b"<sheetData>")[:2]))
                part.writelines(_rows(sheet, advance))
                part.write(content[content.index(b"</sheetData>") :])


def _huge(frame: pd.DataFrame) -> bool:
    """Whether its XML may pass 2 GB. Some programs trip over the kind of archive that needs."""
    return bool(90 * frame.size + 2 * frame.memory_usage(deep=True).sum() >= 2**31)


def _rows(sheet: Sheet, advance: Callable[[int], Any]) -> Iterator[bytes]:
    letters = [xl_col_to_name(column) for column in range(sheet.frame.shape[1])]
    rows = chain([distinct(sheet.frame.columns)], sheet.frame.itertuples(index=False, name=None))
    for row, values in enumerate(rows, start=1):
        styles = sheet.columns if row > 1 else [sheet.head] * len(letters)
        cells = [
            f'<c r="{letter}{row}" {cell}</c>'
            for letter, value, style in zip(letters, values, styles, strict=True)
            if (cell := _cell(value, style, sheet))
        ]
        yield f'<row r="{row}">{"".join(cells)}</row>'.encode()
        if row % _STEP == 0:
            advance(_STEP)


def _cell(value: Any, style: int, sheet: Sheet) -> str:
    """A cell's XML after its address, or nothing for an empty one."""
    kinds = pd.api.types
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if kinds.is_float(value) and not math.isinf(value):
        return "" if math.isnan(value) else f's="{style}"><v>{float(value)!r}</v>'
    if kinds.is_bool(value):
        return f's="{style}" t="b"><v>{int(value)}</v>'
    if kinds.is_integer(value) and abs(int(value)) < _DIGITS:
        return f's="{style}"><v>{int(value)}</v>'
    if (
        isinstance(value, datetime.date)
        and 1900 < value.year <= datetime.MAXYEAR  # where Excel's calendar is right
        and not getattr(value, "tzinfo", None)
    ):
        days = value.toordinal() - _DAY_ZERO
        if not isinstance(value, datetime.datetime) or value.time() == datetime.time():
            return f's="{sheet.day}"><v>{days}</v>'
        seconds = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
        return f's="{sheet.time}"><v>{days + seconds / 86_400!r}</v>'
    if len(text := str(value)) > _TEXT:
        raise InputError(
            f"An Excel cell holds {_TEXT:,} characters, and one in this table has "
            f"{len(text):,}: take it as CSV or Parquet."
        )
    text = escape(_SPELLED.sub(lambda found: f"_x{ord(found[0]):04X}_", text), quote=False)
    space = "" if text == text.strip() else ' xml:space="preserve"'
    return f's="{style}" t="inlineStr"><is><t{space}>{text}</t></is>'
