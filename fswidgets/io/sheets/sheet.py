"""A sheet as its filled cells, with what the file says about them. Positions count from 0."""

import datetime
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fswidgets.base.errors import InputError
from fswidgets.io.cells import BLANKS
from fswidgets.io.limits import Limits
from fswidgets.io.reading import SLACK, quoted
from fswidgets.io.sheets.styles import Style

# Where every cell of a rectangle takes memory, it may have this many, and ten for each filled one.
_SPARE_CELLS = 5_000_000
_CHECK_EVERY = 100_000


def _by_column() -> Any:
    return defaultdict(dict)


@dataclass
class Sheet:
    """Each dictionary goes by column, and then by row.

    Attributes:
        styles: The number formats that add leading zeros or a sign.
        formulas: For each formula, whether an empty result proves that it was not calculated.
        calculated: Whether the file says that its formulas were calculated, if it says so at all.
        merged: The top row, bottom row and left column of each merged range.
    """

    name: str
    cells: dict[int, dict[int, Any]] = field(default_factory=_by_column)
    styles: dict[int, dict[int, Style]] = field(default_factory=_by_column)
    formulas: dict[int, dict[int, bool]] = field(default_factory=_by_column)
    calculated: bool | None = None
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)

    def rows(self) -> list[int]:
        """The rows that have a filled cell."""
        return sorted(set().union(*self.cells.values()))


class Tab(NamedTuple):
    """A sheet that may not have been read yet."""

    name: str
    visible: bool
    load: Callable[[], Sheet]


class TooLarge(InputError):
    """This sheet cannot be read, though another of the same workbook may."""


class Extent:
    """The rectangle around a sheet's filled cells, found before anything is stored for it."""

    def __init__(self, name: str, limits: Limits) -> None:
        self.name, self.limits = name, limits
        self.filled = self.rows = 0
        self.columns: set[int] = set()
        self.lowest = self.rightmost = (-1, -1)

    def add(self, row: int, column: int) -> None:
        self.filled += 1
        if row > self.lowest[0]:
            self.lowest = row, column
            self.rows += 1
            if not self.rows % _CHECK_EVERY:
                self.limits.check_table(self.rows - SLACK, len(self.columns))
        if column not in self.columns:
            self.columns.add(column)
            if column > self.rightmost[1]:
                self.rightmost = row, column

    def check(self) -> None:
        """Refuse a rectangle that is nearly all empty."""
        self.limits.check_table(self.rows - SLACK, len(self.columns))
        height, width = self.lowest[0] + 1, self.rightmost[1] + 1
        if is_too_sparse(height * width, self.filled):
            gaps = {self.lowest: height / self.rows, self.rightmost: width / len(self.columns)}
            raise TooLarge(
                f"Sheet {quoted(self.name)} reaches as far as cell "
                f"{cell_name(*max(gaps, key=gaps.__getitem__))}, and is too empty to be read up to "
                f"row {height:,} and column {width:,}. Delete what lies outside the table, or "
                "save the table as CSV."
            )


def is_too_sparse(area: int, filled: int) -> bool:
    return area > _SPARE_CELLS + 10 * filled


def ready(sheet: Sheet, visible: bool = True) -> Tab:
    return Tab(sheet.name, visible, lambda: sheet)


def column_name(column: int) -> str:
    """A, B, …, AA."""
    return (column_name(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def cell_name(row: int, column: int) -> str:
    return f"{column_name(column)}{row + 1}"


def as_text(cell: Any) -> str:
    """A cell as a CSV file would have it, so that both are read by the same rules."""
    if type(cell) is float:
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if type(cell) is str:
        return unicodedata.normalize("NFC", cell.replace("\0", "").strip(BLANKS))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
