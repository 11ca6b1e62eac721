import contextlib
import csv
import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.io import Unsettled
from fswidgets.io.published import SETS
from tests.io.files import cells, parquet, read, values, workbook

NAMES = ["code", "name", "weight", "value", "date"]
ROW = st.tuples(
    st.from_regex(r"0[0-9]{2,7}", fullmatch=True),
    st.text('abcü ,;|"\t\n', max_size=8).map(lambda text: f"A{text}z") | st.just("NA"),
    st.integers(-(10**9), 10**9).map(lambda n: n / 1000),
    st.none() | st.integers(0, 10**9).map(lambda n: n / 100),
    st.dates(datetime.date(1990, 1, 1), datetime.date(2040, 1, 1)).map(pd.Timestamp),
)
ROWS = st.lists(ROW, min_size=2, max_size=12)


def columns(rows):
    return dict(zip(NAMES, map(list, zip(*rows, strict=True)), strict=True))


@settings(max_examples=150)
@given(
    rows=ROWS,
    sep=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    money=st.sampled_from(["{}", "{} €", "${}"]),
    missing=st.sampled_from(["", ":", "n/a", "-"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"]),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from(["", "Imports of 2004\n\n"]),
    below=st.sampled_from(["", "\nSource: customs\n"]),
)
def test_text_is_read_back_or_one_answer_settles_it(
    rows, sep, marks, money, missing, dates, end, encoding, quoting, above, below
):
    def spelt(number):
        return f"{number:,}".translate({ord("."): marks[0], ord(","): marks[1:]})

    file = io.StringIO()
    writer = csv.writer(file, delimiter=sep, lineterminator=end, quoting=quoting)
    writer.writerow(NAMES)
    for code, name, weight, value, date in rows:
        value = missing if value is None else money.format(spelt(value))
        writer.writerow([code, name, spelt(weight), value, date.strftime(dates)])
    content = (above + file.getvalue() + below).encode(encoding)
    try:
        found = cells(content)
    except Unsettled as error:
        assert error.option in ("decimal", "encoding")
        found = cells(content, decimal=marks[0], encoding=encoding)
    assert found == columns(rows)


@given(ROWS)
def test_a_workbook_is_read_back(rows):
    dated = [[*row[:4], (row[4], "dd.mm.yyyy")] for row in rows]
    assert cells(workbook({"a": [NAMES, *dated]})) == columns(rows)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_floats_come_back_to_the_last_digit(numbers):
    text = pd.DataFrame({"a": numbers, "b": numbers}).to_csv(index=False)
    assert cells(text)["a"] == numbers


@settings(max_examples=300)
@given(st.text('01.,;-/ \t\n\n"%#a€:', max_size=40))
def test_any_text_gives_a_table_or_a_sentence(text):
    with contextlib.suppress(fs.InputError):
        table = read(text).table
        assert len(table) and table.columns.is_unique


@pytest.mark.parametrize("name", SETS)
def test_published_files(name, published, published_folder):
    table, wanted = fs.read_table(Path(published_folder, SETS[name].path)), published(name)
    assert len(table) == len(wanted)
    for j in range(wanted.shape[1]):
        np.testing.assert_array_equal(table.iloc[:, j], wanted.iloc[:, j])


def test_fishery_2004_as_a_german_excel_saves_it(published_folder):
    table = fs.read_table(Path(published_folder, SETS["fishery2004"].path))
    rows = [
        [(int(code), "000"), tons, (value, "#,##0.00"), (date, "dd.mm.yyyy")]
        for code, tons, value, date in table.itertuples(index=False)
    ]
    german = str.maketrans(".,", ",.")
    text = ";".join(table) + "".join(
        f"\r\n{code};" + f"{tons:,};{value:,.2f}".translate(german) + f";{date:%d.%m.%Y}"
        for code, tons, value, date in table.itertuples(index=False)
    )
    assert values(table)["DECLARANT"][0] == "001"
    for content in (workbook({"Tabelle1": [list(table), *rows]}), text, parquet(table)):
        pd.testing.assert_frame_equal(read(content).table, table, check_exact=True)
