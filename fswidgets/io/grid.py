"""The cells below the header, as text, and their way to a table."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Ints, Mask
from fswidgets.io.cells import MISSING
from fswidgets.io.header import Row

BLANKS = " \t\n\r\v\f\xa0\u202f\u2009\u200b\u3000"


@dataclass
class Grid:
    """Columns of trimmed text, with "" for an empty cell.

    Attributes:
        lines: The line of the file on which each row starts.
        numeric: For a workbook's columns, by number: which cells it stores as numbers.
        ragged: For each line of a text file with too few or too many cells, how many it has.
    """

    columns: list[pa.ChunkedArray]
    lines: Ints
    numeric: dict[int, Mask] = field(default_factory=dict)
    ragged: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, start: int, stop: int) -> list[Row]:
        cells = zip(*(column[start:stop].to_pylist() for column in self.columns), strict=True)
        lines = self.lines[start:stop].tolist()
        return [Row(line, list(row)) for line, row in zip(lines, cells, strict=True)]

    def keep(self, rows: Mask) -> None:
        """Drop the other rows, a column at a time to spare memory."""
        count = int(rows.sum())
        if count < len(self):
            mask = None if rows[:count].all() else pa.array(rows)
            for j, column in enumerate(self.columns):
                self.columns[j] = column[:count] if mask is None else column.filter(mask)
            self.lines = self.lines[rows]
            self.numeric = {j: cells[rows] for j, cells in self.numeric.items()}

    def equal(self, cells: list[str]) -> Mask:
        """Which rows hold just these cells."""
        same = np.ones(len(self), dtype=bool)
        for column, cell in zip(self.columns, cells, strict=False):
            if same.any():
                same &= flags(pc.equal(column, cell))
        return same


def flags(values: pa.Array | pa.ChunkedArray) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.array(values.to_numpy(zero_copy_only=False), dtype=bool)


def is_missing(cells: pa.ChunkedArray) -> Mask:
    """Which cells stand for no value, if their column is one of numbers or dates."""
    return flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING))))


def matches(cells: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    """Which cells match as a whole."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
