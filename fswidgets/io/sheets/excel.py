"""The sheets of Excel's formats, whose values calamine reads.

It takes 32 bytes for each cell of a sheet's rectangle, filled or not, and ends the process when
memory runs out. So each sheet is surveyed before calamine sees it.
"""

import zipfile
from functools import partial
from typing import IO, Any

import python_calamine as calamine

from fswidgets.io.limits import Limits
from fswidgets.io.sheets.sheet import Extent, Sheet, Tab
from fswidgets.io.sheets.xls import Xls
from fswidgets.io.sheets.xlsb import Xlsb
from fswidgets.io.sheets.xlsx import Package, Xlsx


def zipped_tabs(stream: IO[bytes], limits: Limits) -> list[Tab]:
    """The sheets of an .xlsx, .xlsm or .xlsb file."""
    package = Package(zipfile.ZipFile(stream))
    parts = Xlsx(package) if "xl/workbook.xml" in package.names else Xlsb(package)
    book = _open(stream)

    def load(name: str) -> Sheet:
        sheet, extent = Sheet(name), Extent(name, limits)
        parts.survey(sheet, extent)
        extent.check()
        return _filled(book, sheet)

    return [
        Tab(each.name, _is_visible(each), partial(load, each.name))
        for each in book.sheets_metadata
        if each.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def xls_tabs(stream: IO[bytes], limits: Limits) -> list[Tab]:
    """The sheets of an .xls file. calamine reads them all as it opens the file."""
    parts, surveys = Xls(stream), []
    for name, start in parts.starts:
        sheet, extent = Sheet(name), Extent(name, limits)
        parts.survey(sheet, extent, start)
        extent.check()
        surveys.append(sheet)
    book, tabs = _open(stream), []
    for each, sheet in zip(book.sheets_metadata, surveys, strict=True):
        if each.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet.name = each.name
            tabs.append(Tab(each.name, _is_visible(each), partial(_filled, book, sheet)))
    return tabs


def _open(stream: IO[bytes]) -> Any:
    stream.seek(0)
    return calamine.CalamineWorkbook.from_filelike(stream)


def _is_visible(facts: Any) -> bool:
    return facts.visible == calamine.SheetVisibleEnum.Visible


def _filled(book: Any, sheet: Sheet) -> Sheet:
    values = book.get_sheet_by_name(sheet.name)
    if values.start is None:
        return sheet
    left, width = values.start[1], values.width
    # Rows come from the sheet's first, and columns from the first that is filled.
    for i, row in enumerate(values.iter_rows()):
        if row.count("") < width:
            for j, cell in enumerate(row, left):
                if cell != "":
                    sheet.cells[j][i] = cell
    for (top, first), (bottom, _) in values.merged_cell_ranges or []:
        sheet.merged.append((top, bottom, first))
    return sheet
