"""Surveying an .xls file. The numbers of the records are those of Microsoft's [MS-XLS]."""

from collections.abc import Iterator
from struct import unpack_from
from typing import IO

from fswidgets.base.errors import InputError
from fswidgets.io.sheets.sheet import Extent, Sheet
from fswidgets.io.sheets.styles import BUILT_IN, style_of

LOCKED = "The workbook is protected by a password. Save a copy without one, and open that."

_FORMULA, _END, _PASSWORD, _COLUMNS, _SHEET, _NUMBERS = 0x06, 0x0A, 0x2F, 0x7D, 0x85, 0xBD
_XF, _ROW, _FORMAT, _BEGIN = 0xE0, 0x208, 0x41E, 0x809
_FILLED = {_FORMULA, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_ERROR = (2, 0xFFFF)  # the first byte and the last two of a formula's result


class Xls:
    """`starts` has each sheet's name and its place in the file, in the workbook's order."""

    def __init__(self, stream: IO[bytes]) -> None:
        import olefile

        with olefile.OleFileIO(stream) as file:
            self.data = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
        self.unicode = unpack_from("<H", self.data, 4)[0] >= 0x600  # since Excel 97
        self.starts: list[tuple[str, int]] = []
        codes, used = dict(BUILT_IN), list[int]()
        for kind, data in self._records(0):
            if kind == _PASSWORD:
                raise InputError(LOCKED)
            if kind == _SHEET:
                self.starts.append((self._text(data[7:], data[6]), unpack_from("<I", data)[0]))
            elif kind == _FORMAT:
                number, size = unpack_from("<HH" if self.unicode else "<HB", data)
                codes[number] = self._text(data[3 + self.unicode :], size)
            elif kind == _XF:
                used += unpack_from("<H", data, 2)
        self.styles = {at: style_of(codes.get(code, "")) for at, code in enumerate(used)}

    def survey(self, sheet: Sheet, extent: Extent, start: int) -> None:
        def cell(row: int, column: int, number: int) -> None:
            extent.add(row, column)
            if style := self.styles.get(number):
                sheet.styles[column][row] = style

        for kind, data in self._records(start):
            if kind in _FILLED:
                row, column, number = unpack_from("<HHH", data)
                cell(row, column, number)
                if kind == _FORMULA and unpack_from("<B5xH", data, 6) != _ERROR:
                    sheet.formulas[column][row] = False
            elif kind == _NUMBERS:
                row, first = unpack_from("<HH", data)
                for column, at in enumerate(range(4, len(data) - 2, 6), first):
                    cell(row, column, *unpack_from("<H", data, at))
            elif kind == _ROW:
                row, flags = unpack_from("<H10xB", data)
                if flags & 0x20:
                    sheet.hidden_rows.append(range(row, row + 1))
            elif kind == _COLUMNS:
                first, last, flags = unpack_from("<HH4xB", data)
                if flags & 1:
                    sheet.hidden_columns.append(range(first, last + 1))

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """The records of the part that starts here, without those of the charts inside it."""
        depth = 0
        while at + 4 <= len(self.data):
            kind, size = unpack_from("<HH", self.data, at)
            depth += (kind == _BEGIN) - (kind == _END)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, self.data[at + 4 : at + 4 + size]
            at += 4 + size

    def _text(self, data: bytes, size: int) -> str:
        if not self.unicode:
            return data[:size].decode("cp1252", "replace")
        if data[:1] == b"\1":
            return data[1 : 1 + 2 * size].decode("utf-16-le", "replace")
        return data[1 : 1 + size].decode("latin-1")
