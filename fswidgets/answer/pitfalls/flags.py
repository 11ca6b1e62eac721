"""The ways out of a table's pitfalls, as the command's flags ask for them."""

from collections.abc import Mapping, Sequence
from shlex import quote
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls.check import (
    LEFT_OUT,
    MIXED,
    Pitfall,
    examine,
    lacks_columns,
    note,
    pairing_note,
    remaining,
)
from fswidgets.answer.pitfalls.facts import quoted
from fswidgets.answer.pitfalls.pairing import paired
from fswidgets.base.arrays import Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.model.columns import column, spelling


class Mended(NamedTuple):
    table: pd.DataFrame  # with the index labels that its rows had
    done: list[str]  # what was left out or paired
    pitfalls: list[Pitfall]  # those that are still there


def mended(
    table: pd.DataFrame,
    model: Mapping[str, Any],
    by: Sequence[str],
    *,
    where: Sequence[tuple[str, bool, list[str]]] = (),
    pair: str | None = None,
    leave_out: Sequence[str] = (),
) -> Mended:
    """Filter, then pair, then leave out. `where` has columns, whether to keep, and values."""
    done = []
    for name, keep, values in where:
        table, said = _filtered(table, name, keep, values)
        done.append(said)
    if pair is not None:
        done.append(pairing_note(spelling(table, pair)))
        table = paired(table, pair)
    check = examine(table, model, by)
    if check and check[0].kind == "unpaired" and lacks_columns(table, model):
        raise InputError(advised(check[0]))
    others = remaining(check, leave_out, len(table))
    if gone := [pitfall for pitfall in check if pitfall.kind in leave_out]:
        done += [note(pitfall, left_out=True) for pitfall in gone]
        table = check.leave_out(*leave_out)
    return Mended(table, done, others)


def _filtered(
    table: pd.DataFrame, name: str, keep: bool, values: list[str]
) -> tuple[pd.DataFrame, str]:
    cells = column(table, name)
    each = {value: _equal(cells, value) for value in values}
    if absent := [value for value, rows in each.items() if not rows.any()]:
        common = cells.astype("string").value_counts().index.tolist()
        raise InputError(
            f"No row has {absent[0]!r} in column {cells.name!r}, so --where would do nothing with "
            f"it. The column holds {quoted(common, 8)}."
        )
    kept = table[np.any(list(each.values()), axis=0) == keep]
    if kept.empty:
        raise InputError("No row passes --where. Remove or widen a condition.")
    test = f"{cells.name} is{'' if keep else ' not'} {listed(values, 'or')}"
    return (
        kept,
        f"Only rows whose {test}. That leaves out {counted(len(table) - len(kept), 'row')}.",
    )


def _equal(cells: pd.Series, value: str) -> Mask:
    """Numbers are compared as numbers. An empty value means the empty cells."""
    if cells.dtype.kind in "iuf" and value:
        same = cells == pd.to_numeric(value, errors="coerce")
    else:
        same = cells.astype("string").fillna("") == value
    return same.to_numpy(dtype=bool, na_value=False)


def advised(pitfall: Pitfall) -> str:
    """The sentence, and the flag that mends it."""
    name = quote(str(pitfall.column))
    if pitfall.kind in MIXED:
        way = f"Analyse them apart with --by {name}, or keep one with --where {name}=VALUE."
    elif pitfall.kind in LEFT_OUT:
        way = f"To leave such rows out, add --leave-out {pitfall.kind}."
    else:
        way = f"Pair the rows with --pair {name}, and give two of its values as --y and --x."
    return f"{pitfall.sentence} {way}"
