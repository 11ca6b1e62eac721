"""What calamine does not tell of an .xlsx sheet: its extent before loading, and padded codes."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from fswidgets.base.errors import InputError
from fswidgets.io.limits import MB, Limits
from fswidgets.io.record import SLACK

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_MOST_CELLS = 200_000_000  # calamine takes 32 bytes for each, also for an empty one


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


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
