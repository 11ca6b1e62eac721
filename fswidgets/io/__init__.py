"""Reading a table from a file as people save it.

The road: `source` unpacks; one of the `formats` gets the cells; `boundaries` finds the table
among them; `convert` gives each column its type.
"""

import os
import warnings
from collections.abc import Iterable
from typing import IO, Any

import pandas as pd

from fswidgets.io.convert import with_options
from fswidgets.io.formats import READERS
from fswidgets.io.limits import NONE, Limits
from fswidgets.io.reading import ReaderOptions, Reading, Unsettled
from fswidgets.io.source import opened

__all__ = ["Reading", "Unsettled", "read", "read_table"]


def read_table(
    source: str | os.PathLike[str] | IO[bytes],
    *,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header: int | None = None,
    footer: int | None = None,
    text: str | Iterable[str] = (),
    numbers: str | Iterable[str] = (),
    missing: str | float | Iterable[str | float] = (),
) -> pd.DataFrame:
    r"""Read a table from a file as people save it.

    It reads CSV, TSV and white space, Excel and OpenDocument workbooks, HTML and Excel 2003 XML
    tables, Parquet, the data files of Stata, SAS, SPSS and R, and gzip, bzip2, xz and zip of these.
    Titles above the table and notes or totals below it are left out. Codes such as `001` and `NA`
    stay text. Each option is found from the file unless it is given, and where the file leaves
    one open, an InputError names it.

    Args:
        source: A path, or a file opened in binary mode.
        sheet: The sheet of a workbook: its name, or its position from 0.
        member: The name of the file to read in a zip archive.
        encoding: The encoding of a text file, such as "cp1250".
        sep: The character between the cells of a text file. " " means any white space.
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        day_first: Whether 01/02/2024 is in February. Dates that could be either stay text.
        header: The number of the line that holds the column names, from 1, or False if none does.
            Columns without a name are called column_1, column_2, …
        footer: How many rows to leave out at the end, not counting empty ones. 0 keeps them all.
        text: Columns to keep as they are written, such as codes that look like numbers.
        numbers: Columns to read as numbers. Every other word in them counts as an empty cell.
        missing: Words that count as empty cells in columns of numbers or dates, such as
            "withheld". A number that stands for no value, such as -999, can be named too.

    Returns:
        A DataFrame with rows numbered from 0. Whatever was left out or assumed is told in the
        sentences of `table.attrs["notes"]`, and in a warning too if it could change an answer.
        For a clean file that tuple is empty.

    Raises:
        InputError: If the file cannot be read as a table, or leaves an option open.

    Examples:
        This file has a title, semicolons, decimal commas and codes that begin with a zero.

        >>> from pathlib import Path
        >>> lines = ["Imports", "", "code;weight;value", "0406;1,5;12,25", "0407;2,5;19,75"]
        >>> _ = Path("imports.csv").write_text("\n".join(lines))
        >>> fs.read_table("imports.csv")
           code  weight  value
        0  0406     1.5  12.25
        1  0407     2.5  19.75
    """
    reading = read(**locals())
    for doubt in reading.doubts:
        warnings.warn(doubt, stacklevel=2)
    reading.table.attrs["notes"] = tuple(reading.notes)
    return reading.table


def read(source: Any, *, limits: Limits = NONE, **options: Any) -> Reading:
    """`read_table` for the app and the command: the table with all that was learnt on the way."""
    reading = Reading(ReaderOptions.checked(**options), limits)
    with opened(source, reading) as (kind, stream):
        reading.table = READERS[kind](stream, reading)
    limits.check_table(*reading.table.shape)
    if not reading.converted:
        reading.table = with_options(reading.table, reading)
    return reading
