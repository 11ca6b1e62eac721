"""Reading a text file: Arrow splits each regular block of lines, and Python any other."""

import io
import re
import unicodedata
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.io import encoding
from fswidgets.io.boundaries import HEAD, Start, filled, find_start, keep_data
from fswidgets.io.cells import BLANKS, Row, TableBody, is_value, is_word
from fswidgets.io.convert import to_table
from fswidgets.io.limits import MB
from fswidgets.io.packed import unwrapper
from fswidgets.io.reading import SLACK, Reading, Unsettled, joined, quoted
from fswidgets.io.separators import GAP, SPACE, find_separator, split
from fswidgets.io.source import SAVE_AS

BLOCK = 2 * MB  # characters
_MERGED = 24  # blocks. Memory freed in large pieces goes back to the system; in small ones not
_FOREIGN = {
    r"<(\?xml|!doctype|html|table|svg|head|body|meta)\b": "a web page or XML",
    r'\{\s*"[^"\n]*"\s*:|\[\s*[{\[]': "JSON",
}


def read_delimited(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table in a text file."""
    name = encoding.marked(stream, reading)
    if name == "utf-8" and not reading.options.encoding and not _is_utf8(stream):
        name = encoding.code_page(stream, reading)
    with closing(_blocks(stream, name)) as blocks:
        block = next(blocks, "")
        unwrap = unwrapper(block, reading)
        block, sep = _with_separator(unwrap(block), reading)
        lines = block.split("\n")
        head = list(islice(split(lines, sep), HEAD + (reading.options.header or 0)))
        reading.limits.check_table(0, max((len(row.cells) for row in head), default=0))
        start, width = _with_width(head, find_start(head, reading), lines, sep, reading)
        first = head[start.first].line
        rest = chain(["\n".join(lines[first - 1 :])], map(unwrap, blocks))
        body, ended = _read_body(rest, first, sep, width, reading)
    last = body.lines[-1]
    keep_data(body, start, reading)
    _check_ragged(body, sep, cut=not ended and body.lines[-1] == last, reading=reading)
    return to_table(body, start, sep, reading)


def _is_utf8(stream: IO[bytes]) -> bool:
    stream.seek(0)
    try:
        while block := stream.read(BLOCK) + stream.readline(BLOCK):
            if not block.isascii():
                block.decode()
    except UnicodeDecodeError:
        return False
    return True


def _blocks(stream: IO[bytes], name: str) -> Generator[str, None, None]:
    """Clean text in blocks of whole rows, with \\n for every kind of line end."""
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding=name)
    try:
        while block := text.read(BLOCK) + text.readline(BLOCK):
            more, quotes = list[str](), block.count('"')
            while quotes % 2 and len(more) < HEAD:  # the block may end inside a quoted cell
                more.append(text.readline(BLOCK))
                quotes += more[-1].count('"')
            block += "".join(more)
            for filler in "\ufeff\0\x1a":
                block = block.replace(filler, "")
            yield unicodedata.normalize("NFC", block)
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {name}: it is cut off, or has another encoding. "
            "Save it again as UTF-8, or set encoding to the right one."
        ) from error
    finally:
        text.detach()  # the caller's file stays open


def _with_separator(block: str, reading: Reading) -> tuple[str, str]:
    """The first block without a `sep=` line, and the separator."""
    if not block.strip(BLANKS + ',;|"'):
        raise InputError("The file is empty.")
    for mark, what in _FOREIGN.items():
        if re.match(rf"\s*(?:{mark})", block, re.IGNORECASE):
            raise InputError(f"The file is {what}, not a table that can be read. {SAVE_AS}")
    sep = reading.options.sep
    if declared := re.match(r'"?sep=([^"\n])"?[^\w\n]*(?=\n|$)', block, re.IGNORECASE):
        block, sep = block[declared.end() :], sep or declared[1]
    above = (reading.options.header or 1) - 1
    return block, sep or find_separator(block.split("\n", above + HEAD)[above : above + HEAD])


def _with_width(
    head: list[Row], start: Start, lines: list[str], sep: str, reading: Reading
) -> tuple[Start, int]:
    """The start, with a header that matches the rows, and the number of columns."""
    rows = head[start.first :]
    rows = [row for row in rows if start.shape.is_data(row)] or rows
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    used = Counter(_used(row.cells) for row in rows).most_common(1)[0][0]
    header, spaced = start.header, sep in (SPACE, GAP)
    if header is None:
        above = head[start.first - 1]
        # Decimal commas without quotes make rows longer than their header, which is no title.
        near = sep == "," and above.line + 1 == rows[0].line and reading.options.header is None
        if near and filled(above) > 1 and all(map(is_word, above.cells)):
            raise _mismatch(above, rows[0], sep)
        return start, width
    if len(header.cells) == width or (not spaced and len(header.cells) >= used):
        return start, max(width, len(header.cells))
    if spaced:
        wide = next(split([lines[header.line - 1].lstrip("%# ")], GAP), header).cells
        if len(wide) == width:
            return start._replace(header=Row(header.line, wide)), width
    labels = [row.cells[0] for row in rows]
    counts = labels == [str(i + 1) for i in range(len(rows))]
    counts |= labels == [str(i) for i in range(len(rows))]
    in_quotes = lines[rows[0].line - 1].startswith('"') and len(set(labels)) == len(labels)
    if len(header.cells) == width - 1 and (counts or in_quotes):  # R names no column of row names
        return start._replace(header=Row(header.line, ["", *header.cells])), width
    if reading.options.header and not spaced:
        return start, width
    raise _mismatch(header, rows[0], sep)


def _mismatch(header: Row, row: Row, sep: str) -> Unsettled:
    choices: dict[str, int] = {"that line is a title": False}
    if sep not in (SPACE, GAP):
        choices["it names the first columns"] = header.line
    return Unsettled(
        f"Line {header.line} has {counted(len(header.cells), 'name')} "
        f"({quoted(joined(header.cells))}), but line {row.line} has "
        f"{counted(len(row.cells), 'cell')}.{_hint(sep)}",
        "header",
        choices,
    )


def _hint(sep: str) -> str:
    if sep in (SPACE, GAP):
        return " Between spaces, no cell can be empty, and one that holds a space needs quotes."
    return f" A cell that holds {sep!r} needs quotes around it."


def _used(cells: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return next((len(cells) - j for j, cell in enumerate(reversed(cells)) if cell), 0)


def _read_body(
    blocks: Iterator[str], line: int, sep: str, width: int, reading: Reading
) -> tuple[TableBody, bool]:
    """All rows from this line on, and whether the last one has its line end."""
    parts, lines, ragged = list[list[pa.Array]](), [], dict[int, int]()
    rows, ended = 0, True
    for block in filter(None, blocks):
        ended = block.endswith("\n")
        count = block.count("\n") + (not ended)
        part = _regular(block, sep, width, count)
        if part is None:
            part, numbers = _irregular(block, sep, width, line, ragged)
        else:
            used = np.any([pc.binary_length(column).to_numpy() for column in part], axis=0)
            numbers = line + np.flatnonzero(used)
            part = part if len(numbers) == count else [column.filter(used) for column in part]
        parts.append(part)
        lines.append(numbers)
        if len(lines) % _MERGED == 0:
            parts[-_MERGED:] = [list(map(pa.concat_arrays, zip(*parts[-_MERGED:], strict=True)))]
        line, rows = line + count, rows + len(numbers)
        reading.limits.check_table(rows - SLACK, width)
    columns = [pa.chunked_array(chunks, pa.string()) for chunks in zip(*parts, strict=True)]
    return TableBody(columns, np.concatenate(lines), ragged=ragged), ended


def _regular(block: str, sep: str, width: int, count: int) -> list[pa.Array] | None:
    """The columns, if each line is one row of `width` cells."""
    last = block[block.rfind("\n", 0, -1) + 1 :]
    if sep in (SPACE, GAP) or not sep.isascii() or last.count('"') % 2:
        return None
    if '"' in block and (f'{sep} "' in block or '\n "' in block):
        return None
    names, data = list(map(str, range(width))), block.encode()
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=sep, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != count:
        return None
    columns = [column.chunk(0) for column in table.combine_chunks().columns]
    padded = any(blank in block for blank in BLANKS if blank != "\n")
    return [pc.utf8_trim(column, BLANKS) for column in columns] if padded else columns


def _irregular(
    block: str, sep: str, width: int, first: int, ragged: dict[int, int]
) -> tuple[list[pa.Array], Ints]:
    """The columns and line numbers. Rows of another length are fitted, and noted in `ragged`."""
    flat, numbers = [], []
    for line, cells in split(block.removesuffix("\n").split("\n"), sep, first):
        if len(cells) < width:
            ragged[line] = len(cells)
            cells += [""] * (width - len(cells))
        elif any(cells[width:]):
            ragged[line] = _used(cells)
            cells[width - 1] = sep.join(cells[width - 1 :])
        flat += cells[:width]
        numbers.append(line)
    columns = [pa.array(flat[j::width], pa.string()) for j in range(width)]
    return columns, np.array(numbers, dtype=np.int64)


def _check_ragged(body: TableBody, sep: str, *, cut: bool, reading: Reading) -> None:
    """Refuse rows whose cells may be in the wrong columns."""
    width = len(body.columns)
    places = np.flatnonzero(np.isin(body.lines, list(body.ragged)))
    if not places.size:
        return
    sizes = np.array([body.ragged[line] for line in body.lines[places].tolist()])
    wrong = (sizes > width) | (sep in (SPACE, GAP))
    at = int(places[wrong.argmax()])
    row = body.rows(at, at + 1)[0]
    fault = (
        f"Line {row.line:,} has {counted(body.ragged[row.line], 'cell')} where the table has "
        f"{width}: {quoted(joined(row.cells))}."
    )
    if at == len(body) - 1 and (cut or wrong.any()) and reading.options.footer is None:
        cause = "The file seems to be cut off." if sizes[0] < width else "It is the last line."
        below = sum(line > row.line for line, _ in reading.skipped)
        raise Unsettled(f"{fault} {cause}", "footer", {"leave that line out": below + 1})
    if wrong.any():
        raise InputError(
            f"{fault}{_hint(sep)} Correct the line, or set sep to the right separator."
        )
    more = f" So have {len(places) - 1:,} more." * (len(places) > 1)
    reading.note(
        f"{fault}{more} The last cells count as empty.", doubt=any(map(is_value, row.cells))
    )
