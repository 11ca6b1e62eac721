"""Surveying an .xlsb file. The numbers of the records are those of Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from

from fswidgets.io.sheets.sheet import Extent, Sheet
from fswidgets.io.sheets.styles import BUILT_IN, style_of
from fswidgets.io.sheets.xlsx import Package

_ROW, _FORMAT, _XF, _COLUMNS, _SHEET, _MERGED, _CELL_XFS = 0, 44, 47, 60, 156, 176, 617
_FILLED, _FORMULAS = range(2, 12), range(8, 11)


class Xlsb:
    def __init__(self, package: Package) -> None:
        self.package = package
        self.paths: dict[str, str] = {}
        links = package.links("workbook.bin")
        for kind, data in self._records("xl/workbook.bin"):
            if kind == _SHEET:
                link, end = _text(data, 8)
                self.paths[_text(data, end)[0]] = links.get(link, "")
        codes, used = dict(BUILT_IN), list[int]()
        for kind, data in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                codes[unpack_from("<H", data)[0]] = _text(data, 2)[0]
            elif kind == _CELL_XFS:  # those before belong to named styles
                used.clear()
            elif kind == _XF:
                used += unpack_from("<H", data, 2)
        self.styles = {at: style_of(codes.get(code, "")) for at, code in enumerate(used)}

    def survey(self, sheet: Sheet, extent: Extent) -> None:
        row = 0
        for kind, data in self._records(self.paths[sheet.name]):
            if kind in _FILLED:
                column, number = unpack_from("<II", data)
                extent.add(row, column)
                if style := self.styles.get(number & 0xFFFFFF):
                    sheet.styles[column][row] = style
                if kind in _FORMULAS:
                    sheet.formulas[column][row] = False
            elif kind == _ROW:
                row, flags = unpack_from("<I7xB", data)
                if flags & 0x10:
                    sheet.hidden_rows.append(range(row, row + 1))
            elif kind == _COLUMNS:
                first, last, flags = unpack_from("<II8xB", data)
                if flags & 1:
                    sheet.hidden_columns.append(range(first, last + 1))
            elif kind == _MERGED:
                sheet.merged.append(unpack_from("<III", data))

    def _records(self, path: str) -> Iterator[tuple[int, bytes]]:
        if path.lower() not in self.package.names:
            return
        data, at = self.package.archive.read(self.package.name(path)), 0
        while at < len(data):
            kind, at = _number(data, at)
            size, at = _number(data, at)
            yield kind, data[at : at + size]
            at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, and where it ends."""
    value = 0
    for shift in (0, 7, 14, 21):
        value |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return value, at


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(0, unpack_from("<i", data, at)[0])
    return data[at + 4 : end].decode("utf-16-le", "replace"), end
