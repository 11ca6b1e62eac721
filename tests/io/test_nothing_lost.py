"""The reader never loses a cell's content without a note."""

import re

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fswidgets as fs
from tests.io.files import read, workbook
from tests.io.test_portals import written

EMPTY = {"", "NA", "NaN", "null"}  # how programs write an empty cell
SIGNS = ["EUR", "USD", "SEK", "€", "$", "kr", "zł", "Ft", "%"]
WORDS = ["None", "n/a", "Total", "Total rice", "Source: us", "kg", "(t)", "#1", "%a", "é b", "TRUE"]
MARKS = [":", ": c", "-", "..", "?", "x", "[c]", "(D)", "*", "#REF!", "()", "- €", "---"]
PLAIN = st.integers(-50, 3000).map(str) | st.integers(1, 99_999).map(lambda n: f"{n / 100:.2f}")
KINDS = [
    PLAIN,
    st.sampled_from(SIGNS),
    st.sampled_from(WORDS),
    st.sampled_from(MARKS),
    st.sampled_from(sorted(EMPTY)),
    st.sampled_from(["2019", "2020", "2021-Q1", "2020-01-31", "007", "6.1091E+11", "1e999"]),
    st.builds(
        str.format,
        st.sampled_from(["{0} {1}", "{1}{0}", "{0}{1}5", "({0})", "{0} p", "{0}*", "{0} m"]),
        PLAIN,
        st.sampled_from(SIGNS),
    ),
    st.text("12.,-()%€ pE", max_size=5).map(str.strip),
]


@st.composite
def tables(draw):
    """Columns of one or two kinds of cell, so that each rule of the reader comes into play."""
    height, columns = draw(st.integers(1, 6)), []
    for name in draw(st.lists(st.sampled_from(["a", "b", "code", "kg"]), min_size=2, unique=True)):
        kind = st.one_of(draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=2)))
        columns.append([name, *draw(st.lists(kind, min_size=height, max_size=height))])
    return [list(row) for row in zip(*columns, strict=True)]


def same_number(cell, value):
    """Whether a cell holds this number and nothing else, under one decimal mark or the other."""
    bare = re.sub(r"^(.*\d)-$", r"-\1", cell.replace(" ", ""))
    for text in (bare.replace(",", ""), bare.replace(".", "").replace(",", ".")):
        number = pd.to_numeric(text, errors="coerce")
        if abs(number - pd.to_numeric(value, errors="coerce")) <= 1e-12 * abs(number) < 1e290:
            return True
    return False


def is_kept(cell, value):
    if pd.isna(value):
        return cell in EMPTY
    if isinstance(value, pd.Timestamp):
        return value == pd.Timestamp(cell)
    return cell.lower() == str(value).lower() or same_number(cell, value)


def is_told(cell, value, name, notes):
    """Whether a note on this column quotes the cell, or names the sign that it lost."""
    for note in (note for note in notes if repr(name) in note):
        if repr(cell) in note or " more." in note:
            return True
        if "percentages" in note and same_number(cell.replace("%", ""), value * 100):
            return True
        if sign := re.search(r"without their (.+)\.$", note):
            bare = cell.replace("EUR", "€").replace("USD", "$").replace(sign[1], "")
            if same_number(bare, value):
                return True
    return False


@settings(max_examples=150, derandomize=True, deadline=None)
@given(tables(), st.sampled_from([",", ";", "\t", "xlsx"]))
@example([["kg", "a"], ["1", "EUR"], ["2", "USD"]], ",")
@example([["kg", "a"], ["1", "12€50"], ["2", "3"]], ";")
@example([["a", "b"], ["0", ","], ["0", ",11."]], ";")
@example([["kg", "a"], ["1", "None"], ["2", "3"]], "xlsx")
def test_every_cell_is_kept_or_told(rows, sep):
    try:
        found = read(workbook({"a": rows}) if sep == "xlsx" else written(rows, sep), decimal=".")
    except fs.InputError:
        return
    skipped = dict(found.skipped)
    assert not skipped or any(note.startswith("Left out") for note in found.notes)
    left = [row for line, row in enumerate(rows, 1) if any(row) and line not in skipped]
    table = found.table
    assert len(left) - len(table) in (0, 1)
    if len(left) > len(table):
        names = " ".join(table.columns)
        assert all(name.lstrip("#% ") in names for name in left.pop(0))
    used = [j for j in range(len(rows[0])) if any(row[j] for row in left)]
    if table.shape[1] != len(rows[0]):  # only empty columns may go
        table = table.dropna(axis=1, how="all") if table.shape[1] > len(used) else table
        left = [[row[j] for j in used] for row in left]
    for row, got in zip(left, table.itertuples(index=False), strict=True):
        for cell, value, name in zip(row, got, table.columns, strict=True):
            assert is_kept(cell, value) or is_told(cell, value, name, found.notes), (cell, value)
