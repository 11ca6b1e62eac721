"""The options of one reading, and the record of what it found, assumed and left out."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.io.limits import Limits

SLACK = 1_000  # lines of titles and notes that an early check of the row limit allows for


class Unsettled(InputError):
    """The file can be read in several ways, and an option settles which.

    Attributes:
        question: The cause, in words that need no Python.
        option: The name of the option.
        choices: For each answer, its words on a button and the option's value.
    """

    def __init__(self, question: str, option: str, choices: dict[str, Any]) -> None:
        super().__init__(question, option, choices)
        self.question, self.option, self.choices = question, option, choices

    def __str__(self) -> str:
        ways = [
            f"{self.option}={value!r}" + (f" ({words})" if words != value else "")
            for words, value in list(self.choices.items())[:20]
        ]
        return f"{self.question} Set {listed(ways + ['another'] * (len(self.choices) > 20), 'or')}."


@dataclass(frozen=True)
class ReaderOptions:
    """The options of `read_table`. None means: find it from the file."""

    sheet: str | int | None = None
    member: str | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    header: int | None = None  # 0: there is none
    footer: int | None = None
    text: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()

    @classmethod
    def checked(cls, **given: Any) -> "ReaderOptions":
        clean = {
            "sheet": lambda v: v if isinstance(v, str) else checks.whole("sheet", v),
            "member": str,
            "encoding": _encoding,
            "sep": _sep,
            "decimal": lambda v: checks.one_of("decimal", v, (".", ",")),
            "day_first": lambda v: checks.flag("day_first", v),
            "header": _header,
            "footer": lambda v: checks.whole("footer", v),
            "text": _names,
            "numbers": _names,
            "missing": _names,
        }
        values: dict[str, Any] = {k: clean[k](v) for k, v in given.items() if v is not None}
        return cls(**values)


@dataclass
class Reading:
    """A table, and how it was read.

    Attributes:
        notes: A sentence for each thing that was left out or assumed.
        doubts: Those of the notes that could change an answer.
        questions: What was assumed or left open, and can be settled otherwise by an option.
        skipped: The number and the text of each line that was left out, except empty ones.
        sheets, members: All sheets of a workbook, and all files of an archive.
        sheet, member: The one that was read.
        first_row: The line of the first row, if all others follow it without a gap.
        converted: Whether the columns got their types from their text, and not from the file.
    """

    options: ReaderOptions
    limits: Limits
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    questions: list[Unsettled] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    members: list[str] = field(default_factory=list)
    member: str | None = None
    first_row: int | None = None
    converted: bool = False

    def note(self, sentence: str, *, doubt: bool = False) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
            self.doubts += [sentence] * doubt

    def ask(self, question: Unsettled, *, doubt: bool = True) -> None:
        """Go on reading, and leave the question open."""
        if question.question not in self.notes:
            self.questions.append(question)
            self.notes.append(question.question)
            self.doubts += [str(question)] * doubt

    def skip(self, rows: Iterable[tuple[int, Sequence[str]]], what: str, *, doubt: bool) -> None:
        """Record rows, each with its line number, as left out."""
        lines = [(int(line), joined(cells)) for line, cells in rows if any(cells)]
        if lines:
            self.skipped = sorted(self.skipped + lines)
            shown = [f"{quoted(text)} (line {line:,})" for line, text in lines[:3]]
            shown += [f"{len(lines) - 3:,} more"] * (len(lines) > 3)
            count = counted(len(lines), "line")
            self.note(f"Left out {count} {what}: {listed(shown)}.", doubt=doubt)


def joined(cells: Sequence[str]) -> str:
    """A row as one line of text."""
    return " ".join(filter(None, cells))


def quoted(text: str) -> str:
    """A user's text, short enough for a sentence."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def _encoding(name: Any) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must be the name of one, such as 'utf-8' or 'cp1252', not {name!r}."
        ) from None
    return name


def _sep(mark: Any) -> str:
    mark = {r"\t": "\t", r"\s+": " "}.get(mark, mark) if isinstance(mark, str) else mark
    if not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n\0':
        raise InputError(f"sep must be one character, such as ';' or ',', not {mark!r}.")
    return mark


def _header(line: Any) -> int:
    if isinstance(line, bool):
        return int(line)
    try:
        return checks.whole("header", line, 1)
    except InputError:
        raise InputError(
            "header must be the number of the line with the column names, counted from 1, or "
            f"False if there is none, not {line!r}."
        ) from None


def _names(names: Any) -> tuple[str, ...]:
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return tuple(map(str, names if several else [names]))
