"""Splitting lines of text into cells, and finding the character that separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fswidgets.base.errors import InputError
from fswidgets.io.cells import BLANKS, Row, is_value
from fswidgets.io.reading import Unsettled, quoted

SPACE, GAP = " ", "  "  # any white space; and a wider gap, between cells that hold spaces
_TOKENS = {
    SPACE: re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)'),
    GAP: re.compile(r'"((?:[^"]|"")*)"(?=  | ?\t| ?$)|([^ \t]+(?: [^ \t]+)*)'),
}
_LINES = 120  # that are tried with each separator
EUROSTAT = r"(\w+(?:,\w+)+)\\(\w+)"  # the first name in its TSV: freq,unit,geo\TIME_PERIOD


class Trial(NamedTuple):
    """How well a separator does, on the rows that have its usual number of cells."""

    figures: int  # characters in cells that are numbers or dates
    rows: int
    width: int


def split(lines: list[str], sep: str, first: int = 1) -> Iterator[Row]:
    """The rows that are not empty. `first` is the number of the first line."""
    rows = _spaced(lines, sep, first) if sep in _TOKENS else _delimited(lines, sep, first)
    return (row for row in rows if any(row.cells))


def _spaced(lines: list[str], sep: str, first: int) -> Iterator[Row]:
    for number, line in enumerate(lines, first):
        line = re.sub(r"^\s*([%#]+)\s+", r"\1", line) if "%" in line or "#" in line else line
        if sep == SPACE and line.isascii() and '"' not in line:
            yield Row(number, line.split())
        else:
            cells = (a.replace('""', '"') or b for a, b in _TOKENS[sep].findall(line))
            yield Row(number, [cell.strip(BLANKS) for cell in cells])


def _delimited(lines: list[str], sep: str, first: int) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=sep, skipinitialspace=True)
    done = 0
    while done < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            if '"' not in lines[done]:
                raise InputError(f"Line {first + done:,} is too long for a table.") from None
            raise _open_quote(first + done, lines[done]) from None
        if reader.line_num > done + 1 or (done + 1 == len(lines) and "\n" in "".join(cells)):
            _check_quotes(lines[done : reader.line_num], sep, first + done)
        yield Row(first + done, [cell.strip(BLANKS) for cell in cells])
        done = reader.line_num


def _check_quotes(lines: list[str], sep: str, number: int) -> None:
    """A cell may span lines, but a forgotten quote must not swallow the rows below it."""
    mark = re.escape(sep)
    cell = rf'(?> *"(?:[^"]|"")*+" *|(?! *")[^{mark}\n]*)'
    if not re.fullmatch(rf"{cell}(?:{mark}{cell})*", "\n".join(lines)):
        raise _open_quote(number, lines[0])


def _open_quote(number: int, line: str) -> InputError:
    return InputError(
        f"Line {number:,} opens a quotation mark that is not closed: {quoted(line)}. "
        "Correct that line; if it is the last, the file may be cut off."
    )


def find_separator(lines: list[str]) -> str:
    """The separator that uncovers the most numbers in rows of equal length."""
    lines = [line for line in lines if line.strip()]
    if lines and re.match(EUROSTAT + r" ?\t", lines[0]):
        return "\t"
    lines = lines[: _LINES // 2] + lines[_LINES // 2 :][-_LINES // 2 :]
    trials = {sep: _trial(lines, sep) for sep in "\t;|,"}
    sep = max(trials, key=lambda mark: trials[mark][:2])
    everywhere = [mark for mark in trials if trials[mark].rows == len(lines)]
    # Commas inside some cells, as in "pages 1, 2", can uncover numbers too.
    if everywhere and trials[sep].rows < len(lines) / (1 if sep == "," else 2):
        sep = everywhere[0]
    spaced = {mark: _trial(lines, mark) for mark in (SPACE, GAP)}
    space = max(spaced, key=lambda mark: (spaced[mark].rows, spaced[mark].figures))
    alone = sum(is_value(line.strip(BLANKS)) for line in lines)
    if spaced[space].figures > trials[sep].figures and alone < len(lines) / 2:
        tokens = [token for line in lines for token in line.split() if sep in token]
        in_numbers = sep == "," and sum(map(is_value, tokens)) > 0.9 * len(tokens)
        if in_numbers or trials[sep].rows < 0.8 * spaced[space].rows:
            return space
    if alone >= len(lines) / 2 and (sep != "," or trials[sep].rows < 0.8 * (len(lines) - 1)):
        return sep if sep != "," and trials[sep].rows > alone else _lone(lines, spaced[SPACE])
    if sep == "," and alone == len(lines) - 1 > 0 and "," not in lines[0]:
        raise Unsettled(
            f"{quoted(lines[1])} can be one number or two.",
            "sep",
            {"one number": ";", "two numbers": ","},
        )
    return sep


def _lone(lines: list[str], spaced: Trial) -> str:
    """Each line can be one number. But 12 345 on every line is two."""
    return SPACE if spaced.rows >= 0.8 * (len(lines) - 1) and spaced.figures else ";"


def _trial(lines: list[str], sep: str) -> Trial:
    figures, rows = Counter[int](), Counter[int]()
    for line in lines:
        try:
            cells = next(split([line[:20_000] + '"' * (line.count('"') % 2)], sep)).cells
        except (InputError, StopIteration):
            continue
        if len(cells) > 1:
            figures[len(cells)] += sum(len(cell) for cell in cells if is_value(cell))
            rows[len(cells)] += 1
    return max((Trial(figures[w], rows[w], w) for w in rows), default=Trial(0, 0, 1))
