"""All checks of a table, and their result."""

import warnings
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls import labels
from fswidgets.answer.pitfalls.facts import Facts, Found
from fswidgets.answer.pitfalls.mixtures import find_mixtures
from fswidgets.answer.pitfalls.pairing import find_unpaired, paired
from fswidgets.answer.pitfalls.repeats import find_repeats, find_reversals
from fswidgets.answer.pitfalls.totals import find_totals
from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.result import Public, Result
from fswidgets.base.words import counted
from fswidgets.model.columns import spelling
from fswidgets.model.tables import as_frame

LEFT_OUT = {
    "totals": ("likely total", "likely totals"),
    "repeats": ("repeated row", "repeated rows"),
    "reversals": ("reversal", "rows that are reversals or were cancelled"),
}
MIXED = ("units", "currencies", "flows")
# Begins a note on a pitfall that is still in the table. Reports show such notes first.
UNMENDED = "Check the table: "


@dataclass(frozen=True, eq=False)
class Pitfall(Public):
    """One thing in a table that can make a false amount at stake.

    Attributes:
        kind: "totals", "repeats", "reversals", "units", "currencies", "flows" or "unpaired".
        sentence: What was found, and what harm it does.
        column: The column to split or pair by, or None.
        rows: The index labels of the rows. Of a mixture, those unlike most of their product.
    """

    kind: str
    sentence: str
    column: Hashable | None
    rows: pd.Index = field(repr=False)
    internal: Found = field(repr=False)

    def __str__(self) -> str:
        if self.kind in MIXED:
            way = f"Analyse them apart, with {self.column!r} in the `by` of fs.analyze_each."
        elif self.kind in LEFT_OUT:
            way = f"fs.check_table(...).leave_out({self.kind!r}) gives the table without them."
        else:
            way = "fs.check_table(...).pair() gives the table with the rows paired."
        return f"{self.sentence} {way}"


@dataclass(frozen=True, eq=False, repr=False)
class TableCheck(Result):
    """The pitfalls of a table, as a sequence. It is empty, and false, if none was found."""

    _table: pd.DataFrame
    _pitfalls: tuple[Pitfall, ...]

    def __len__(self) -> int:
        return len(self._pitfalls)

    def __iter__(self) -> Iterator[Pitfall]:
        return iter(self._pitfalls)

    def __getitem__(self, place: int) -> Pitfall:
        return self._pitfalls[place]

    def leave_out(self, *kinds: str) -> pd.DataFrame:
        """The table without the `rows` of these kinds. The others keep their index labels.

        By default the kinds are "totals", "repeats" and "reversals".
        """
        for kind in kinds:
            checks.one_of("The kind", kind, (*LEFT_OUT, *MIXED))
        keep = np.ones(len(self._table), dtype=bool)
        for pitfall in self:
            if pitfall.kind in (kinds or LEFT_OUT):
                keep[pitfall.internal.positions] = False
        return self._table[keep]

    def pair(self, column: Hashable | None = None) -> pd.DataFrame:
        """The table with a column for each value of an indicator column; by default, the one found.

        Rows that agree in the other columns become one, under the index label of the first.
        """
        found = (pitfall.column for pitfall in self if pitfall.kind == "unpaired")
        if (column := next(found, None) if column is None else column) is None:
            raise InputError("No column of indicators was found. Name it, as in pair('element').")
        return paired(self._table, column)

    def _headline(self) -> str:
        return "\n".join(map(str, self)) or "No pitfall was found."

    def _overview(self) -> pd.DataFrame:
        return pd.DataFrame()


def check_table(
    table: pd.DataFrame,
    *,
    y: Hashable | None = None,
    x: Hashable | Iterable[Hashable] = (),
    by: Hashable | Iterable[Hashable] = (),
    model: str | None = None,
    given: Hashable | Iterable[Hashable] = (),
    party: Hashable | None = None,
) -> TableCheck:
    """Look for faults in a table that would make a false amount at stake.

    It looks for totals beside their parts, rows pasted twice, reversals, mixed units, currencies or
    directions of trade, and values and quantities in separate rows. docs/table-checks.md has the
    rules.

    Args:
        table: A DataFrame. It is not changed.
        y: The column of values. Without y and x, the only check is whether values and quantities
            stand in separate rows.
        x: The column of quantities. Of several, the first counts.
        by: The column that tells products apart, or several, as in `analyze_each`.
        model: The model, as in `Dataset`. With "prices" any negative row is pointed out, whatever y
            and x are called.
        given: The columns whose values may each have their own price, as in `Dataset`.
        party: The column that says who declared a row.

    Returns:
        A sequence of findings, each with its `kind`, `sentence`, `column` and `rows`. Its methods
        `leave_out` and `pair` give the mended table.

    Examples:
        >>> table = fs.datasets.simulate_trade(100)
        >>> table.loc[7, "origin"] = "World"
        >>> found = fs.check_table(table, y="value", x="weight")
        >>> found[0].kind, found[0].rows.tolist()
        ('totals', [7])
        >>> len(found.leave_out("totals"))
        99
    """
    if model is not None:
        checks.one_of("model", model, ("prices", "lines", "logarithms"))
    return examine(table, {"y": y, "x": x, "model": model, "given": given, "party": party}, by)


def examine(
    table: pd.DataFrame, model: Mapping[str, Any], by: Any = (), first_row: int | None = None
) -> TableCheck:
    """`check_table` under the arguments of Dataset. `first_row` numbers rows as a spreadsheet."""
    table = as_frame(table).copy(deep=False)
    names = [*_several(model.get("y")), *_several(model.get("x"))]
    if table.empty:
        found = []
    elif unpaired := find_unpaired(table, names):
        found = [unpaired]
    elif names:
        columns = table.columns.tolist()

        def spelt(name: Hashable) -> Hashable:
            return name if columns.count(name) == 1 else spelling(table, name)

        y, x = (spelt(name) for name in (names * 2)[:2])
        keys, given, party = (
            tuple(map(spelt, _several(named)))
            for named in (by, model.get("given"), model.get("party"))
        )
        trade = labels.said(y) & {"value", "money"} and labels.said(x) & {"weight", "quantity"}
        priced = bool(trade) or means_prices(model)
        found = _found(Facts(table, y, x, keys, given, (*party, None)[0], priced, first_row))
    else:
        found = []
    pitfalls = (Pitfall(f.kind, f.sentence, f.column, table.index[f.positions], f) for f in found)
    return TableCheck(table, tuple(pitfalls))


def means_prices(model: Mapping[str, Any]) -> bool:
    through_zero = model.get("spread") == "proportional" and model.get("intercept") is False
    return model.get("model") == "prices" or through_zero


def _several(names: Any) -> list[Hashable]:
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [] if names is None else [names]


def _found(facts: Facts) -> list[Found]:
    """Each check skips the rows of those before it, so no row is left out for two reasons."""
    found, skipped = [], np.zeros(len(facts.table), dtype=bool)
    for check in (lambda facts, _: find_repeats(facts), find_totals, find_reversals):
        if one := check(facts, skipped):
            found.append(one)
            skipped[one.positions] = True
    return [*found, *find_mixtures(facts, skipped)]


def remaining(check: TableCheck, kinds: Collection[str], rows: int) -> list[Pitfall]:
    """The other pitfalls, with their positions among the rows that `leave_out(*kinds)` keeps."""
    keep = np.ones(rows, dtype=bool)
    for pitfall in check:
        keep[pitfall.internal.positions] &= pitfall.kind not in kinds
    others = [pitfall for pitfall in check if pitfall.kind not in kinds]
    places = np.cumsum(keep) - 1
    return [
        replace(one, internal=one.internal._replace(positions=places[one.internal.positions]))
        for one in others
    ]


def refuse_unpaired(table: Any, model: Mapping[str, Any]) -> None:
    """If y or x is no column but an indicator, say so, and not just that the column is missing."""
    if isinstance(table, pd.DataFrame) and lacks_columns(table, model):
        names = [*_several(model.get("y")), *_several(model.get("x"))]
        if find_unpaired(table, names):
            raise InputError(str(examine(table, model)[0]))


def lacks_columns(table: pd.DataFrame, model: Mapping[str, Any]) -> bool:
    """Whether y or an x is no column."""
    names = [*_several(model.get("y")), *_several(model.get("x"))]
    columns = {labels.fold(str(name)) for name in table.columns}
    return any(labels.fold(str(name)) not in columns for name in names)


def warn(pitfalls: Iterable[Pitfall], stacklevel: int = 3) -> None:
    for pitfall in pitfalls:
        warnings.warn(str(pitfall), stacklevel=stacklevel)


def note(pitfall: Pitfall, *, left_out: bool = False) -> str:
    """What a report says of a pitfall that is still there, or of its rows that were left out."""
    if not left_out:
        return UNMENDED + pitfall.sentence
    return f"Left out {counted(len(pitfall.rows), *LEFT_OUT[pitfall.kind])}."


def pairing_note(column: Hashable) -> str:
    return f"Rows were paired by {column}. Each pair has the number of its first row."


def unmended(notes: Sequence[str]) -> list[str]:
    """The sentences of the pitfalls among a report's notes."""
    return [text.removeprefix(UNMENDED) for text in notes if text.startswith(UNMENDED)]
