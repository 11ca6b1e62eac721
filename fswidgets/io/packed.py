"""Several columns in one cell: a CSV file that Excel put into one column, and Eurostat's TSV."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.io.boundaries import HEAD, Start, find_start, keep_data
from fswidgets.io.cells import Row, TableBody, is_value, matches
from fswidgets.io.reading import Reading, joined, quoted
from fswidgets.io.separators import EUROSTAT, GAP, SPACE, find_separator, split

_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*+)"[,;\t]*$', re.MULTILINE)


def unwrapper(block: str, reading: Reading) -> Callable[[str], str]:
    """What gives back the lines of a CSV file that was saved again from one column.

    A spreadsheet puts quotes around each line, or only around those that hold quotes themselves.
    Where some line spilt into more columns, it pads the others with its own separator.
    """
    lines = [line for line in block.split("\n", HEAD)[:HEAD] if line.strip()]
    wrapped = [found[1] for found in map(_WRAPPED.fullmatch, lines) if found]
    every = len(wrapped) > len(lines) / 2
    padding = re.fullmatch(r"[^;]*,[^;]*(;)+|[^,]*;[^,]*(,)+", lines[0]) if lines else None
    pad = padding[1] or padding[2] if padding else ""
    if every or pad or any('""' in line for line in wrapped):
        unwrap = partial(_unwrapped, every=every, pad=pad)
        sep = _inner_separator([unwrap(line) for line in lines], reading)
        if sep and sep != pad and (every or pad or _holds_figures(wrapped, sep)):
            _tell(sep, reading)
            return unwrap
    return str


def _unwrapped(block: str, *, every: bool, pad: str) -> str:
    def inner(line: re.Match[str]) -> str:
        return line[1].replace('""', '"') if every or '""' in line[1] else line[0]

    block = re.sub(f"(?m)(?<!{pad}){pad}++$", "", block) if pad else block
    return _WRAPPED.sub(inner, block)


def _holds_figures(lines: list[str], sep: str) -> bool:
    rows = split([line.replace('""', '"') for line in lines if '""' in line], sep)
    return any(len(row.cells) > 1 and any(map(is_value, row.cells)) for row in rows)


def _inner_separator(lines: list[str], reading: Reading) -> str | None:
    """The separator under which these lines are a table with figures, if there is one."""
    if all(map(is_value, lines)):  # 1,5 is one number
        return None
    try:
        sep = reading.options.sep or find_separator(lines)
        rows = [] if sep in (SPACE, GAP) else list(split(lines, sep))
    except InputError:
        return None
    if len(rows) < 2:
        return None
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    full = [row for row in rows if len(row.cells) == width]
    figures = sum(any(map(is_value, row.cells)) for row in full)
    # One name above "Main Street, 12" is the name of one column.
    named = full[0] is rows[0] or not is_value(full[0].cells[-1]) or width > 2
    return sep if width > 1 and named and figures >= len(full) / 2 > len(rows) / 4 else None


def _tell(sep: str, reading: Reading) -> None:
    reading.note(
        "Whole rows stood in one cell, as when a spreadsheet opens a CSV file with the wrong "
        f"separator. They were split at {sep!r}."
    )


def unpacked(
    body: TableBody, start: Start, sep: str, reading: Reading
) -> tuple[TableBody, list[str], str]:
    """The body with one column for each that was packed, its names, and its separator.

    `sep` is empty for a sheet.
    """
    if not sep:
        body, start, sep = _from_one_column(body, start, reading)
    names = start.header.cells if start.header else []
    packed = re.fullmatch(EUROSTAT, names[0]) if names else None
    if packed and names[0] not in reading.options.text:
        keys = packed[1].split(",")
        if matches(body.columns[0], ",".join(["[^,]*"] * len(keys))).all():
            parts = pc.split_pattern(body.columns[0], ",")
            body.columns[:1] = [pc.list_element(parts, j) for j in range(len(keys))]
            body.numeric = {j + len(keys) - 1: cells for j, cells in body.numeric.items()}
            reading.note(
                f"The first column was split into {listed(map(quoted, keys))}. "
                f"The names of the other columns are values of {quoted(packed[2])}."
            )
            names = keys + names[1:]
    return body, names, sep


def _from_one_column(
    body: TableBody, start: Start, reading: Reading
) -> tuple[TableBody, Start, str]:
    """A sheet's table, split up if its only column holds the lines of a CSV file."""
    names = [cell for cell in start.header.cells if cell] if start.header else []
    used = [j for j, text in enumerate(body.columns) if pc.any(pc.not_equal(text, "")).as_py()]
    if len(used) != 1 or len(names) > 1:
        if len(used) > 1 and len(names) < 2 and matches(body.columns[used[0]], ".*;.*\\d").all():
            reading.note(
                "This sheet seems to be a CSV file that was split at its decimal commas, and not "
                "at its semicolons. Its figures cannot be trusted: open the CSV file itself.",
                doubt=True,
            )
        return body, start, ""
    texts = dict(zip(body.lines.tolist(), body.columns[used[0]].to_pylist(), strict=True))
    if start.header and names:
        texts = {start.header.line: names[0], **texts}
    sep = _inner_separator(list(texts.values())[:HEAD], reading)
    if not sep:
        return body, start, ""
    _tell(sep, reading)
    rows = [row for line, text in texts.items() for row in split([text], sep, line)]
    start = find_start(rows[: HEAD + (reading.options.header or 0)], reading)
    rows = rows[start.first :]
    width = max(len(row.cells) for row in rows)
    reading.limits.check_table(0, width)
    reading.limits.check_table(len(rows), width)
    columns = [[cells[j] if j < len(cells) else "" for _, cells in rows] for j in range(width)]
    body = TableBody(
        [pa.chunked_array([column], pa.string()) for column in columns],
        np.array([row.line for row in rows]),
    )
    usual = len(start.header.cells) if start.header else len(rows[0].cells)
    body.ragged = {line: len(cells) for line, cells in rows if len(cells) != usual}
    if not reading.options.footer:  # or else those rows are gone already
        keep_data(body, start, reading)
    kept = set(body.lines.tolist())
    for row in rows:
        if row.line in kept and (len(row.cells) < usual or any(row.cells[usual:])):
            raise _uneven(row, usual)
    return body, start, sep


def _uneven(row: Row, width: int) -> InputError:
    return InputError(
        f"Each row of the sheet stands in one cell, but line {row.line:,} splits into "
        f"{counted(len(row.cells), 'cell')} where the table has {width}: "
        f"{quoted(joined(row.cells))}. Correct that line, or open the CSV file that it came from."
    )
