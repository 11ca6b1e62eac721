"""A statistics program's variable as a column: its value labels, dates and whole numbers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from fswidgets.base.arrays import Floats
from fswidgets.base.words import counted, listed
from fswidgets.io.reading import Reading, quoted
from fswidgets.io.sheets.sheet import as_text

DAY = 86_400


def numbers(values: Floats) -> pa.Array:
    """Integers if all are whole, as in a text file. NaN is missing."""
    missing = np.isnan(values)
    present = values[~missing]
    if len(present) and (np.abs(present) < 2**53).all() and (present == np.rint(present)).all():
        return pa.array(np.where(missing, 0, values).astype(np.int64), mask=missing)
    return pa.array(values, mask=missing)


def texts(values: list[Any]) -> pa.Array:
    """Trimmed text. An empty one is missing."""
    return pa.array(
        [as_text(v) or None if isinstance(v, str) else None for v in values], pa.string()
    )


def moments(seconds: Floats, epoch: str) -> pa.Array:
    """The times that lie so many seconds after the epoch."""
    missing = ~(np.abs(seconds) < 1e12)
    since = np.rint(np.where(missing, 0, seconds) * 1e6).astype("timedelta64[us]")
    return pa.array(np.datetime64(epoch, "us") + since, mask=missing)


def labelled(name: str, column: pa.Array, labels: Mapping[Any, str], reading: Reading) -> pa.Array:
    """The labels in place of the codes, unless the column holds measures with a few labels."""
    present = column.drop_null().unique().to_pylist()
    used = {code: as_text(labels[code]) for code in present if labels.get(code)}
    if not used or name.casefold() in (each.strip().casefold() for each in reading.options.text):
        return column
    if len(used) <= len(present) / 2 and not pa.types.is_string(column.type):
        shown = [f"{as_text(code)} means {quoted(used[code])}" for code in sorted(used)[:3]]
        reading.note(
            f"Column {quoted(name)} stays numbers, though some have a label: {listed(shown)}. "
            "If such a number is no measure, leave its rows out.",
            doubt=True,
        )
        return column
    words = {code: used.get(code, as_text(code)) for code in present}
    counts = Counter(words.values())
    words = {c: w if counts[w] == 1 else f"{w} ({as_text(c)})" for c, w in words.items()}
    reading.note(f"Column {quoted(name)} was read as its value labels, not as their codes.")
    return pa.array(map(words.get, column.to_pylist()), pa.string())


def note_missing(name: str, count: int, example: Any, reading: Reading) -> None:
    reading.note(
        f"Column {quoted(name)} is empty in {counted(count, 'row')} with a value that the file "
        f"declares missing, such as {as_text(example)}."
    )
