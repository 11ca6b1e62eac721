"""What a sheet's values do not show: formulas without results, hidden cells, several currencies."""

from bisect import bisect_left
from collections import Counter

from fswidgets.base.words import counted, listed
from fswidgets.io.reading import Reading, quoted
from fswidgets.io.sheets.sheet import Sheet, cell_name

_RECALCULATE = (
    "Open the file in a spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice, "
    "Ctrl+Alt+F9 in Excel) and save it."
)


def formulas_doubt(sheet: Sheet, skipped: frozenset[int] = frozenset()) -> str:
    """A sentence on the formulas outside the skipped rows that have no true result, or "".

    Programs that write formulas without calculating them store nothing as the result, or 0. One
    result of 0 is ordinary, so it counts only if the others are 0 too.
    """
    blank = {
        j: [i for i in rows if sheet.cells.get(j, {}).get(i, "") in ("", 0)]
        for j, rows in sheet.formulas.items()
    }
    whole = {j for j, rows in blank.items() if len(rows) == len(sheet.formulas[j])}
    if sheet.calculated or (sheet.calculated is None and len(whole) < len(blank)):
        whole = set()
    cells = sorted(
        (i, j)
        for j, rows in blank.items()
        for i in rows
        if i not in skipped
        if j in whole or (sheet.formulas[j][i] and i not in sheet.cells.get(j, {}))
    )
    if not cells:
        return ""
    read = sorted({"0" if i in sheet.cells.get(j, {}) else "empty" for i, j in cells})
    where = _some([cell_name(*cell) for cell in cells[:3]], len(cells))
    return (
        f"The file seems to hold no calculated result for {counted(len(cells), 'formula')}, read "
        f"as {listed(read, 'or')}: {where}. {_RECALCULATE}"
    )


def note_hidden(sheet: Sheet, rows: list[int], names: dict[int, str], reading: Reading) -> None:
    """Name the table's rows and columns that someone who opens the file does not see."""
    if hidden := _within(rows, sheet.hidden_rows):
        lines = _some([f"{i + 1:,}" for i in hidden[:3]], len(hidden))
        reading.note(
            f"The table includes {counted(len(hidden), 'row')} that the sheet hides or filters "
            f"out: {'lines' if len(hidden) > 1 else 'line'} {lines}. To leave hidden rows out, "
            "copy the visible ones to a new sheet.",
            doubt=True,
        )
    if hidden := _within(sorted(names), sheet.hidden_columns):
        shown = _some([quoted(names[j]) for j in hidden[:3]], len(hidden))
        count = counted(len(hidden), "hidden column")
        reading.note(f"The table includes {count} of the sheet: {shown}.", doubt=True)


def note_signs(sheet: Sheet, rows: list[int], names: dict[int, str], reading: Reading) -> None:
    """Name each column whose numbers are shown in more than one currency or unit."""
    for j in sorted(sheet.styles.keys() & names):
        styles, cells = sheet.styles[j], sheet.cells[j]
        numbers = (i for i in rows if i in styles and type(cells.get(i)) in (float, int))
        signs = Counter(styles[i].sign for i in numbers if styles[i].sign)
        if len(signs) > 1:
            shown = [f"{quoted(sign)} in {counted(n, 'row')}" for sign, n in signs.most_common(3)]
            reading.note(
                f"The cell formats of column {quoted(names[j])} show several currencies or units: "
                f"{_some(shown, len(signs))}. The numbers were read without them. Convert them "
                "to one, or add a column that names each and split by it.",
                doubt=True,
            )


def _within(places: list[int], spans: list[range]) -> list[int]:
    parts = (places[bisect_left(places, s.start) : bisect_left(places, s.stop)] for s in spans)
    return sorted(set().union(*parts))


def _some(shown: list[str], count: int) -> str:
    return listed(shown + [f"{count - len(shown):,} more"] * (count > len(shown)))
