"""Reading a data frame from R's .rds and .RData files.

The rdata library parses the file, and runs no R code. Its own conversion would drop dates and value
labels, so the columns are converted here.
"""

import io
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.io import encoding, variables
from fswidgets.io.reading import Reading, Unsettled, quoted
from fswidgets.io.source import SAVE_AS
from fswidgets.io.typed import typed_table

_LATIN1, _UTF8 = 4, 8  # the flags of a string


def read_r(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The only data frame or matrix in the file, or the one that `sheet` names."""
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):  # about the file's ending
            parsed = parse_data(stream.read())
    except Exception as error:  # the parser raises many kinds, even AssertionError
        cause = "The file is damaged, cut off, or holds an R object that cannot be read."
        raise InputError(f"{cause} {SAVE_AS}") from error
    file = RFile(parsed.extra.encoding, reading)
    frame = _choose(dict(file.tables(parsed.object, "")), reading)
    columns = list(file.columns(frame))
    if len({len(column) for _, column in columns}) > 1:
        raise InputError(f"The data frame's columns differ in length. {SAVE_AS}")
    names = [name for name, _ in columns]
    return typed_table(pa.table([column for _, column in columns], names=names), reading)


def _choose(tables: dict[str, Any], reading: Reading) -> Any:
    names, wanted = list(tables), reading.options.sheet
    if not names:
        raise InputError("The R file holds no data frame. Save one with saveRDS or write.csv.")
    if names == [""]:
        return tables[""]
    reading.sheets = names
    if wanted is None and len(names) == 1:
        wanted = 0
    reading.sheet = (
        names[wanted] if isinstance(wanted, int) and wanted < len(names) else str(wanted)
    )
    if wanted is None or reading.sheet not in tables:
        question = f"The R file holds {counted(len(names), 'table')}. Which one?"
        raise Unsettled(question, "sheet", {name: name for name in names})
    return tables[reading.sheet]


def _target(node: Any) -> Any:
    return node.referenced_object or node


def _kind(node: Any) -> str:
    return _target(node).info.type.name


class RFile:
    """The objects of one file, whose strings share an encoding unless they name their own."""

    def __init__(self, native: str | None, reading: Reading) -> None:
        self.native, self.reading = reading.options.encoding or native or "utf-8", reading

    def pairs(self, node: Any) -> dict[str, Any]:
        """The named members of a pair list."""
        found = {}
        while node is not None and _kind(node) == "LIST":
            if node.tag is not None:
                found[self.decoded([_target(node.tag).value])[0]] = _target(node.value[0])
            node = node.value[1]
        return found

    def strings(self, node: Any) -> list[Any]:
        return self.decoded(node.value) if node is not None and _kind(node) == "STR" else []

    def decoded(self, cells: list[Any]) -> list[Any]:
        def decode(cell: Any, page: str) -> str | None:
            own = "utf-8" if cell.info.gp & _UTF8 else "cp1252" if cell.info.gp & _LATIN1 else None
            if cell.value is None:
                return None
            return cell.value.decode(own, "replace") if own else cell.value.decode(page)

        try:
            return [decode(cell, self.native) for cell in cells]
        except (UnicodeError, LookupError):
            text = io.BytesIO(b"\n".join(cell.value or b"" for cell in cells))
            page = encoding.code_page(text, self.reading)
            return [cell.value and cell.value.decode(page, "replace") for cell in cells]

    def tables(self, node: Any, name: str) -> Iterator[tuple[str, Any]]:
        """Each data frame and matrix, also inside lists, under the name that R would give it."""
        given = self.pairs(node.attributes)
        if "data.frame" in self.strings(given.get("class")):
            yield name, node
        elif _kind(node) == "LIST":
            for member, value in self.pairs(node).items():
                yield from self.tables(value, member)
        elif _kind(node) == "VEC":
            names = self.strings(given.get("names"))
            for at, value in enumerate(node.value):
                member = names[at] if names and names[at] else str(at + 1)
                yield from self.tables(_target(value), f"{name}${member}" if name else member)
        elif _kind(node) in ("INT", "REAL") and "dim" in given and len(given["dim"].value) == 2:
            yield name, node

    def columns(self, node: Any) -> Iterator[tuple[str, pa.Array]]:
        """The columns of a data frame or matrix, after its row names if these are words."""
        given = self.pairs(node.attributes)
        if "dim" in given and _kind(node) != "VEC":
            rows, count = map(int, given["dim"].value[:2])
            both = given["dimnames"].value if "dimnames" in given else [None, None]
            labels, names = self.strings(both[0]), self.strings(both[1]) or [""] * count
            whole = self.column("", node)
            found = [(name or "", whole[j * rows : (j + 1) * rows]) for j, name in enumerate(names)]
        else:
            labels, found = self.strings(given.get("row.names")), []
            names = self.strings(given.get("names")) or [""] * len(node.value)
            for name, member in zip(names, map(_target, node.value), strict=False):
                inner = self.pairs(member.attributes)
                if _kind(member) not in ("STR", "LGL", "INT", "REAL"):
                    sentence = f"Left out column {quoted(name or '')}, which holds no plain values."
                    self.reading.note(sentence, doubt=True)
                elif "dim" in inner and len(inner["dim"].value) == 2 and inner["dim"].value[1] > 1:
                    parts = enumerate(list(self.columns(member))[-inner["dim"].value[1] :], 1)
                    found += [(f"{name}.{part or j}", column) for j, (part, column) in parts]
                else:
                    found.append((name or "", self.column(name or "", member)))
        if any(label[0] == "0" or not label.isdigit() for label in labels if label):
            yield "row_names", variables.texts(labels)
        yield from found

    def column(self, name: str, node: Any) -> pa.Array:
        given = self.pairs(node.attributes)
        classes = self.strings(given.get("class"))
        if _kind(node) == "STR":
            column = variables.texts(self.strings(node))
        elif _kind(node) == "LGL":
            return pa.array(np.ma.getdata(node.value), mask=np.ma.getmaskarray(node.value))
        elif "integer64" in classes:
            whole = np.ma.getdata(node.value).astype(float).view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        else:
            values = _floats(node)
            if "factor" in classes:
                levels = dict(enumerate(self.strings(given.get("levels")), 1))
                return variables.texts([levels.get(code) for code in values.tolist()])
            if "Date" in classes:
                return variables.moments(values * variables.DAY, "1970")
            if "POSIXct" in classes:
                return self._times(name, values, given)
            column = variables.numbers(self._without_missing(name, values, given))
        if "labels" not in given or _kind(given["labels"]) not in ("STR", "INT", "REAL"):
            return column
        codes = self.strings(given["labels"]) or _floats(given["labels"]).tolist()
        words = self.strings(self.pairs(given["labels"].attributes).get("names"))
        return variables.labelled(name, column, dict(zip(codes, words, strict=False)), self.reading)

    def _times(self, name: str, seconds: np.ndarray, given: dict[str, Any]) -> pa.Array:
        zone = next(iter(self.strings(given.get("tzone"))), "")
        times = variables.moments(seconds, "1970")
        try:
            pd.Timestamp(0, tz=zone or "none named")
        except (LookupError, ValueError):
            self.reading.note(f"Column {quoted(name)} names no known time zone, so it is in UTC.")
            zone = "UTC"
        return times.cast(pa.timestamp("us", zone))

    def _without_missing(self, name: str, values: np.ndarray, given: dict[str, Any]) -> np.ndarray:
        """A table that came from SPSS keeps the values that were declared missing there."""
        gone = np.isin(values, _floats(given["na_values"]) if "na_values" in given else [])
        if "na_range" in given:
            low, high = _floats(given["na_range"])
            gone |= (values >= low) & (values <= high)
        if gone.any():
            variables.note_missing(name, int(gone.sum()), float(values[gone][0]), self.reading)
        return np.where(gone, np.nan, values)


def _floats(node: Any) -> np.ndarray:
    """The numbers, with a quiet NaN for NA: arithmetic on R's own raises a warning."""
    values = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
    return np.where(np.isnan(values), np.nan, values)
