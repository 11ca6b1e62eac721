"""A table as CSV, Excel or Parquet, written to a binary file. Text never becomes a formula."""

import codecs
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import progress, spread, thread_count
from fswidgets.report.tables import distinct, flat

SLICE = 50_000  # rows written between two looks at Ctrl-C
_MOST_SLICES = 8  # that are turned into text side by side

# A spreadsheet evaluates a cell of a CSV file that starts like this, unless it is a mere number.
_FORMULA = r"^\s*[=+\-@]"
_NUMBER = r"^\s*([+\-]+|[+\-][\d\s.,]+([eE][+\-]?\d+|%)?)\s*$"
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_575, 16_384
_WIDEST, _PROSE = 60, 100  # characters of a column; of a text that is wrapped, where it ends a row


def typed(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with distinct text names and one type a column. Odd columns become text."""
    columns = {}
    for place, name in enumerate(distinct(frame.columns)):
        values = frame.iloc[:, place]
        try:
            kind = pa.array(values, from_pandas=True).type
            kind = kind.value_type if pa.types.is_dictionary(kind) else kind
            mixed = pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)
        except (pa.ArrowException, OverflowError, TypeError, ValueError):
            mixed = True
        columns[name] = values.astype(object).astype("string").array if mixed else values.array
    return pd.DataFrame(columns, index=frame.index, copy=False)


def _arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(typed(flat(frame)), preserve_index=False, nthreads=1)


def write_slices(table: pa.Table, file: IO[bytes], order: Ints | None = None) -> None:
    """The rows, or those in `order`, as Parquet, with progress."""
    count = len(table if order is None else order)
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    writer = pyarrow.parquet.ParquetWriter(file, table.schema, use_dictionary=repeating)
    with progress("Writing", count) as advance, writer:
        for start in range(0, count, SLICE):
            rows = slice(start, start + SLICE)
            writer.write_table(table[rows] if order is None else table.take(order[rows]))
            advance(SLICE)


def write_parquet(frame: pd.DataFrame, file: IO[bytes]) -> None:
    """Every value as it is, with its type."""
    write_slices(_arrow(frame), file)


def write_csv(frame: pd.DataFrame, file: IO[bytes]) -> None:
    """UTF-8, with commas. Text that a spreadsheet would evaluate gains a leading apostrophe."""
    source = _arrow(frame)
    names = _inert(pa.array(source.column_names, pa.string()))
    table = pa.table([_printable(column) for column in source.columns], names=names.to_pylist())
    texts = [column for column in (names, *table.columns) if _is_text(column.type)]
    # Excel needs the mark to read accents, and some programs trip over it: only where it helps.
    if any(pc.all(pc.string_is_ascii(text)).as_py() is False for text in texts):
        file.write(codecs.BOM_UTF8)

    def printed(start: int) -> pa.Buffer:
        text, options = pa.BufferOutputStream(), pyarrow.csv.WriteOptions(include_header=not start)
        pyarrow.csv.write_csv(table[start : start + SLICE], text, options)
        return text.getvalue()

    starts, step = range(0, max(len(table), 1), SLICE), min(thread_count(), _MOST_SLICES)
    with progress("Writing", len(starts)) as advance:
        for first in range(0, len(starts), step):
            for text in spread(printed, starts[first : first + step]):
                file.write(text)
            advance(step)


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def _inert(text: Any) -> Any:
    risky = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(risky).as_py():
        return text
    risky = pc.and_not(risky, pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text)


def _printable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A column in the type that prints as people write it."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _printable(column.cast(kind.value_type))
    if pa.types.is_timestamp(kind):
        for unit, coarse in (("day", pa.date32()), ("second", pa.timestamp("s"))):
            if not kind.tz and pc.floor_temporal(column, unit=unit).equals(column):
                return column.cast(coarse)
        return column
    if pa.types.is_duration(kind) or "binary" in str(kind):
        return _inert(
            pa.array(column.to_pandas().map(str, na_action="ignore").astype("string"), pa.string())
        )
    return _inert(column) if _is_text(kind) else column


def write_excel(
    sheets: Mapping[str, pd.DataFrame], file: IO[bytes], formats: Mapping[str, str] | None = None
) -> None:
    """A workbook with a sheet a table. Text cells are typed as text, so they need no apostrophe.

    `formats` has Excel's number formats, by the name of the column. No temporary file is used.
    """
    import xlsxwriter

    from fswidgets.report.sheet_rows import Sheet, fill

    frames = {name: flat(frame) for name, frame in sheets.items()}
    for frame in frames.values():
        for size, most, what in zip(
            frame.shape, (_EXCEL_ROWS, _EXCEL_COLUMNS), ("rows", "columns"), strict=True
        ):
            if size > most:
                raise InputError(
                    f"An Excel sheet holds {most:,} {what}, and this table has {size:,}: "
                    "take it as CSV or Parquet."
                )
    layout, laid = BytesIO(), []
    with xlsxwriter.Workbook(layout, {"in_memory": True}) as book:
        styles = {
            "head": book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF1F4"}),
            "text": book.add_format({"num_format": "@"}),  # An edited code keeps its zeros.
            "prose": book.add_format({"text_wrap": True, "valign": "top"}),
            "day": book.add_format({"num_format": "yyyy-mm-dd"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        numbers = {name: book.add_format({"num_format": f}) for name, f in (formats or {}).items()}
        for name, frame in frames.items():
            laid.append((frame, _lay_out(book.add_worksheet(name), frame, styles, numbers)))
    # A style has its place in the list once the book is closed.
    head, day, time = (styles[name].xf_index for name in ("head", "day", "time"))
    tables = [
        Sheet(frame, [style.xf_index if style else 0 for style in columns], head, day, time)
        for frame, columns in laid
    ]
    fill(layout, tables, file)


def _lay_out(
    sheet: Any, frame: pd.DataFrame, styles: dict[str, Any], numbers: dict[str, Any]
) -> list[Any]:
    """All of a sheet but its cells' contents. Returns the style of each column."""
    names, columns = distinct(frame.columns), []
    for column, name in enumerate(names):
        widths = [len(name) + 3, *(len(str(value)) for value in frame.iloc[:100, column])]
        values = frame.iloc[:, column]
        style, width = numbers.get(name), min(max(widths), _WIDEST)
        if values.dtype.kind in "iuf":  # A number that is too wide would show as ####.
            largest = np.nan_to_num(values.abs().to_numpy(float, na_value=0), posinf=0).max(
                initial=0
            )
            width = min(len(f"{largest:,.0f}") + 5 * (values.dtype.kind == "f"), 24)
        elif values.dtype.kind == "O":
            style = styles["prose" if max(widths) > _PROSE and name == names[-1] else "text"]
        sheet.set_column(column, column, max(widths[0], width) + 1, style)
        sheet.write_blank(0, column, None, styles["head"])
        columns.append(style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    if not frame.empty:
        # Stand-ins for the rows. They set the sheet's extent, and put the dates' styles in use.
        sheet.write_blank(len(frame), 0, None, styles["day"])
        sheet.set_row(len(frame), None, styles["time"])
    return columns


def as_bytes(write: Callable[[Any, BytesIO], None], content: Any) -> bytes:
    """What one of these writers makes of this content."""
    file = BytesIO()
    write(content, file)
    return file.getvalue()
