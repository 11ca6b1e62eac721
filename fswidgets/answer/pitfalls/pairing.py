"""Tables that give the value and the quantity in separate rows, named by an indicator column."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls import labels
from fswidgets.answer.pitfalls.facts import Found, Labels, combined, factorized, occurrence, quoted
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.model.columns import spelling

_MOST = 30  # indicators
_HEAD = 5_000  # rows that tell whether a column may hold them
_PERIOD = re.compile(r"Y?(19|20)\d\d(\W?[MQ]?\d\d?)?")


def find_unpaired(table: pd.DataFrame, names: Sequence[Hashable]) -> Found | None:
    """`names` were asked for as y and x. They may be indicators, and not columns."""
    columns = {labels.fold(str(name)) for name in table.columns.tolist()}
    absent = {labels.fold(str(name)) for name in names} - columns
    if not absent and any(labels.said(name) & {"weight", "quantity"} for name in names[1:]):
        return None
    for name, values in table.items():
        if values.dtype.kind in "fcMmb" or len(factorized(values.iloc[:_HEAD])[1]) > _MOST:
            continue
        column = Labels.of(name, values)
        if not 2 < len(column.cells) <= _MOST + 1:
            continue
        asked = [cell for cell in column.cells if labels.fold(cell) in absent]
        if not asked and not (absent == set() and _pairs_up(table, column)):
            continue
        shown = asked if len(asked) > 1 else value_and_quantity(column.cells) or column.cells[:-1]
        return Found(
            "unpaired",
            np.arange(len(table)),
            "value and quantity stand in separate rows",
            f"Value and quantity stand in separate rows: {quoted(shown)} are values of column "
            f"{name!r}, and not columns. A price needs both in one row.",
            name,
        )
    return None


def value_and_quantity(indicators: Sequence[Hashable]) -> list[str]:
    """The indicator of a value and that of its quantity, or nothing."""
    values, quantities = [], []
    for cell in map(str, indicators):
        said = labels.said(cell)
        if said & {"weight", "quantity"} and "price" not in said:
            quantities.append(cell)
        elif said & {"value", "money"} and "price" not in said:
            values.append(cell)
    if not values or not quantities:
        return []
    own = set(labels.fold(values[0]).split())  # 'Import value' goes with 'Import quantity'
    return [values[0], max(quantities, key=lambda cell: len(own & {*labels.fold(cell).split()}))]


def _pairs_up(table: pd.DataFrame, column: Labels) -> bool:
    if not (both := value_and_quantity(column.cells)):
        return False
    each = [np.flatnonzero(column.codes == column.cells.index(cell)) for cell in both]
    try:
        some = paired(
            table.iloc[np.sort(np.concatenate([rows[:_HEAD] for rows in each]))], column.name
        )
    except InputError:
        return False
    return bool(some.reindex(columns=both).notna().all(axis=1).mean() > 0.3)


def paired(table: pd.DataFrame, indicator: Hashable) -> pd.DataFrame:
    """A column for each indicator, and a row for the rows that agree in all else.

    A row keeps the index label of the first of its rows. A column that goes with the indicator,
    such as a unit or a flag, gives a column for each too, so no cell is lost.
    """
    indicator = spelling(table, indicator)
    if not table.columns.is_unique:
        raise InputError("Rows cannot be paired while two columns have one name. Rename one.")
    table, figure = _with_one_figure(table, indicator)
    kinds = Labels.of(indicator, table[indicator])
    used = np.unique(kinds.codes)
    if not 2 <= len(used) <= _MOST:
        raise InputError(
            f"Column {indicator!r} holds {len(used):,} different values, so it does not say which "
            "rows are values and which are quantities. Choose the column that does."
        )
    others = {n: factorized(table[n])[0] + 1 for n in table.columns if n not in (indicator, figure)}
    keys = _keys(others, kinds.codes)
    group = _groups(table, combined((others[name] for name in keys), len(table)), kinds)
    firsts = np.unique(group, return_index=True)[1]
    found = {name: table[name].array.take(firsts) for name in keys}
    for name in (figure, *(name for name in others if name not in keys)):
        for code in used:
            source, rows = np.full(len(firsts), -1), np.flatnonzero(kinds.codes == code)
            source[group[rows]] = rows
            title = kinds.cells[code] or "(empty)"
            title = title if name == figure else f"{name} ({title})"
            while title in found:
                title += "_"
            found[title] = table[name].array.take(source, allow_fill=True)
    return pd.DataFrame(found, index=table.index[firsts])


def _with_one_figure(table: pd.DataFrame, indicator: Hashable) -> tuple[pd.DataFrame, Hashable]:
    """The table and its column of figures. Figures in a column a period are first stacked."""
    numeric = [n for n, values in table.items() if values.dtype.kind in "iuf" and n != indicator]
    periods = [name for name in numeric if _PERIOD.fullmatch(str(name).strip())]
    if len(periods) > 1 and not {"period", "figure"} & {*table.columns}:
        rest = [name for name in table.columns if name not in periods]
        return table.melt(rest, periods, "period", "figure", ignore_index=False), "figure"

    def merit(name: Hashable) -> tuple[bool, bool, int]:
        said, values = labels.said(name), table[name].iloc[:_HEAD]
        serial = values.dtype.kind != "f" and values.is_monotonic_increasing
        return "value" in said, not (serial or said & {"code", "date", "label"}), values.nunique()

    if not numeric:
        raise InputError(
            f"The rows cannot be paired by {indicator!r}, as no column holds only numbers. Correct "
            "or empty the cells with text among the figures."
        )
    return table, max(numeric, key=merit)


def _keys(columns: dict[Hashable, Ints], kinds: np.ndarray) -> list[Hashable]:
    """The columns that a value shares with its quantity."""

    def count(names: Sequence[Hashable], *more: np.ndarray) -> int:
        return len(pd.unique(combined([*(columns[name] for name in names), *more], len(kinds))))

    # A unit never stands with both indicators, and neither does a serial number.
    keys = [name for name in columns if count([name], kinds) > count([name])]
    distinct, groups = count(keys, kinds), count(keys)
    for name in keys[::-1]:  # A flag or a unit parts some pairs, and tells no rows apart.
        rest = [other for other in keys if other != name]
        if groups * len(pd.unique(kinds)) > distinct and (fewer := count(rest)) < groups:
            note = re.search("flag|status|symbol|note|unit|einheit", str(name), re.IGNORECASE)
            if (note or fewer < 0.9 * groups) and count(rest, kinds) == distinct:
                keys, groups = rest, fewer
    return keys


def _groups(table: pd.DataFrame, keys: Ints, kinds: Labels) -> Ints:
    """Number the pairs in order. Rows that no key tells apart must stand next to each other."""
    turn = occurrence(combined([keys, kinds.codes], len(keys)))
    group = pd.factorize(combined([keys, turn], len(keys)))[0]
    if turn.any():
        places = pd.Series(np.arange(len(keys))).groupby(group)
        apart = (places.max() - places.min() >= places.size()).to_numpy()
        lacking = places.size().to_numpy() < places.size().groupby(keys[places.min()]).transform(
            "max"
        )
        if (unclear := (apart | lacking.to_numpy())[group] & (turn > 0)).any():
            row = int(np.argmax(unclear))
            raise InputError(
                f"The rows cannot be paired by {kinds.name!r}: row {table.index[row]} gives "
                f"{kinds.cells[kinds.codes[row]]!r} again for the same other cells. Remove such "
                "rows, or add the column that tells them apart."
            )
    return group
