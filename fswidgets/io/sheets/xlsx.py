"""Surveying an .xlsx or .xlsm file for all that calamine does not report."""

import posixpath
import zipfile
from collections.abc import Iterator
from functools import lru_cache

from fswidgets.io.sheets import xml
from fswidgets.io.sheets.sheet import Extent, Sheet
from fswidgets.io.sheets.styles import BUILT_IN, style_of

_TRUE = ("1", "true")


class Package:
    """The parts of a zipped workbook, whose names may be in any letter case."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def name(self, path: str) -> str:
        return self.names[path.lower()]

    def tags(self, path: str) -> Iterator[tuple[str, dict[str, str]]]:
        """The name and attributes of each element in a small part, which may be absent."""
        found: list[tuple[str, dict[str, str]]] = []
        if path in self.names:
            with self.archive.open(self.name(path)) as part:
                xml.scan(part, lambda name, given: found.append((name, given)))
        for name, given in found:
            yield xml.local(name), {xml.local(key): value for key, value in given.items()}

    def links(self, workbook: str) -> dict[str, str]:
        """The path of each part that the workbook refers to."""
        return {
            link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
            for name, link in self.tags(f"xl/_rels/{workbook}.rels")
            if name == "Relationship"
        }


class Xlsx:
    def __init__(self, package: Package) -> None:
        self.package = package
        self.paths: dict[str, str] = {}
        self.calculated = True if "xl/calcchain.xml" in package.names else None
        links = package.links("workbook.xml")
        for name, given in package.tags("xl/workbook.xml"):
            if name == "sheet":
                self.paths[given["name"]] = links.get(given.get("id", ""), "")
            elif name == "calcPr" and given.get("fullCalcOnLoad") in _TRUE:
                self.calculated = False
        codes, used, section = dict(BUILT_IN), [], ""
        for name, given in package.tags("xl/styles.xml"):
            if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = name
            elif (section, name) == ("numFmts", "numFmt"):
                codes[int(given["numFmtId"])] = given.get("formatCode", "")
            elif (section, name) == ("cellXfs", "xf"):
                used.append(int(given.get("numFmtId", 0)))
        styles = (style_of(codes.get(code, "")) for code in used)
        self.styles = {str(at): style for at, style in enumerate(styles) if style}

    def survey(self, sheet: Sheet, extent: Extent) -> None:
        sheet.calculated = self.calculated
        row = column = -1
        cell: dict[str, str] = {}
        styles, add = self.styles, extent.add

        def start(name: str, given: dict[str, str]) -> None:
            nonlocal row, column, cell
            if ":" in name:
                name = xml.local(name)
            if name == "c":
                cell = given
                if place := given.get("r"):  # without it, a cell follows the one before
                    letters = place.rstrip("0123456789")
                    row, column = int(place[len(letters) :]) - 1, _column(letters)
                else:
                    column += 1
            elif name == "v" or name == "is":
                add(row, column)
                if styles and (style := styles.get(cell.get("s", "0"))):
                    sheet.styles[column][row] = style
            elif name == "row":
                row, column, cell = int(given.get("r", row + 2)) - 1, -1, {}
                if given.get("hidden") in _TRUE or given.get("ht") in ("0", "0.0"):
                    sheet.hidden_rows.append(range(row, row + 1))
            elif name == "f":
                if column >= 0 and cell.get("t") != "e":
                    sheet.formulas[column][row] = cell.get("t") != "str"
            elif name == "col" and "min" in given:
                if given.get("hidden") in _TRUE or given.get("width") in ("0", "0.0"):
                    sheet.hidden_columns.append(range(int(given["min"]) - 1, int(given["max"])))
            elif name == "extLst":  # its formulas belong to no cell
                column = -1

        with self.package.archive.open(self.package.name(self.paths[sheet.name])) as part:
            xml.scan(part, start)


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    digits = reversed(letters.upper().encode())
    return sum((letter - 64) * 26**power for power, letter in enumerate(digits)) - 1
