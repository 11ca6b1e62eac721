import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.io import Unsettled, convert
from tests.io.files import cells, read


def file(column, name="a"):
    return f"n;{name}\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(column.split("|")))


@pytest.mark.parametrize(
    ("column", "numbers"),
    [
        ("1.234,5|12|1.234", [1234.5, 12, 1234]),
        ("1,234.5|12|1,234", [1234.5, 12, 1234]),
        ("1.234.567|1.234", [1234567, 1234]),
        ("0,125|1,234", [0.125, 1.234]),
        ("1234.567|1.234", [1234.567, 1.234]),
        ("1 234,5|1\xa0000|2\u202f000", [1234.5, 1000, 2000]),
        ("1'234.5|12,34,567.5", [1234.5, 1234567.5]),
        ("€ 1.234,50|12 €|EUR 3|- €|-4 €", [1234.5, 12, 3, None, -4]),
        ("$1,234.50|-$3|($4.25)|$-1", [1234.5, -3, -4.25, -1]),
        ("−3|4,5-|+2|,5", [-3, -4.5, 2, 0.5]),
        ("1.5e3|2E-2|1e+05|inf|-Inf", [1500, 0.02, 1e5, np.inf, -np.inf]),
        ("1,5E+03|2", [1500, 2]),
        ("12,5 %|50%", [0.125, 0.5]),
        ("1|:|n/a|-|NA||#DIV/0!|NaN|2", [1, *[None] * 7, 2]),
        ("１２００．５|－３|4", [1200.5, -3, 4]),
        ("0012,50|0003,00", [12.5, 3]),
    ],
)
def test_numbers(column, numbers):
    assert cells(file(column))["a"] == numbers


@pytest.mark.parametrize(
    "column",
    [
        "001|010|100",
        "04061000|85171200",
        "27XXXXXX|27101981|85171200",
        "NA|NA",
        "NA|DE|-",
        "001|NA|004",
        "12345678901234567891|2",
        "0302.10|8517.10",
        "0302 11 00|8517 12 00",
        "12E3456|1234567",
        "01.11.12|10.20.11",
        "$5|€6",
    ],
)
def test_codes_stay_text(column):
    assert cells(file(column))["a"] == column.split("|")


def test_codes_known_by_their_name_or_their_shield():
    assert cells(file("27101981|85171200", "CN8"))["CN8"] == ["27101981", "85171200"]
    assert cells(file("27101981|85171200", "product value"))["product value"][0] == 27101981
    assert cells(file("2710|8517", "production"))["production"] == [2710, 8517]
    assert cells(file('="001"|="120"'))["a"] == ["001", "120"]


def test_text_keeps_a_column_as_written():
    assert cells(file("1.10|1.234|:|"), text="A")["a"] == ["1.10", "1.234", ":", None]
    with pytest.raises(fs.InputError, match="Did you mean 'weight'"):
        read(file("1|2", "weight"), text=["wieght"])


@pytest.mark.parametrize("sample", [4, 20_000])
def test_one_late_code_or_word_counts_in_a_long_column(sample, monkeypatch):
    monkeypatch.setattr(convert, "_SAMPLE", sample)
    assert cells(file("12|" * 97 + "012"))["a"][-2:] == ["12", "012"]
    assert cells(file("1,5|" * 97 + "oops"))["a"][-2:] == ["1.5", "oops"]


@pytest.mark.parametrize(
    "text", ["a;b\n1.234;1\n2.500;2\n", "a\tb\n1.234\t1\n2.500\t2\n", "a b\n1.234 1\n2.500 2\n"]
)
def test_three_decimals_or_thousands_is_asked(text):
    with pytest.raises(Unsettled, match=r"'a', 1\.234.*decimal='\.'.*decimal=','") as caught:
        read(text)
    answers = [cells(text, decimal=mark)["a"] for mark in caught.value.choices.values()]
    assert answers == [[1.234, 2.5], [1234, 2500]]


def test_the_rest_of_the_file_settles_the_mark():
    assert cells("a,b\n1.234,1\n2.500,2\n")["a"] == [1.234, 2.5]
    assert cells("a;b\n1.234;1,5\n")["a"] == [1234]
    assert cells("a;b\n1.234;1.5\n")["a"] == [1.234]
    assert cells('a,b\n"1,234",1.5\n')["a"] == [1234]


@pytest.mark.parametrize(
    "text",
    [
        'a,b\n"1,234",1\n"2,500",2\n',
        'a,b\n1.234,"1,2"\n2.500,"3,4"\n',
        "a;b;c\n1.234;1,5;1.5\n",
        "a;b\n1.234;1.5\n2.345;2.5\n1,5;3.5\n",
        "a;b\n1.234;01.02.2004\n2.345;0302.11\n",
    ],
)
def test_weak_or_conflicting_evidence_settles_nothing(text):
    with pytest.raises(Unsettled, match="decimal="):
        read(text)


@pytest.mark.parametrize("word", ["about 3", "12 kg", "1.2.3", "O,5"])
@pytest.mark.parametrize("at", range(5))
def test_a_stray_word_is_named_when_its_column_is_used(word, at):
    column = ["1.234,5", ":", "2,5", "7"]
    column.insert(at, word)
    table = read(file("|".join(column))).table
    with pytest.raises(fs.InputError, match=f"'{word}' in row {at}\\."):
        fs.Dataset(table, y="a", x="n")


def test_types():
    table = read("a,b,c,d\n28.00,1,true,\n3,,FALSE,\n").table
    assert [dtype.kind for dtype in table.dtypes] == ["i", "f", "b", "f"]


@pytest.mark.parametrize(
    "column",
    [
        "2004-02-01|2004-03-13",
        "2004/02/01|2004/3/13",
        "01/02/2004|13/03/2004",
        "2/1/2004|3/13/2004",
        "01.02.2004|13.03.2004",
        "1. 2. 2004|13. 3. 2004",
        "01-02-04|13-03-04",
        "1 Feb 2004|13-MAR-04",
        "Feb 1, 2004|March 13, 2004",
        "2004-02-01T00:00:00|2004-03-13 00:00",
    ],
)
def test_dates(column):
    days = [pd.Timestamp(2004, 2, 1), pd.Timestamp(2004, 3, 13), None]
    assert cells(file(column + "|:", "date"))["date"] == days


def test_times_and_zones():
    assert cells(file("3/13/2004 1:05 PM|3/14/2004"))["a"][0] == pd.Timestamp("2004-03-13 13:05")
    moments = cells(file("2004-03-13T00:30:00+01:00|2004-03-13T00:30:00.5Z"))["a"]
    assert moments == [pd.Timestamp("2004-03-12 23:30Z"), pd.Timestamp("2004-03-13 00:30:00.5Z")]


def test_dates_that_could_be_either_stay_text_until_settled():
    text = file("01/02/2004|01/03/2004")
    found = read(text)
    assert found.table["a"].tolist() == ["01/02/2004", "01/03/2004"]
    assert "day_first=True" in found.doubts[0]
    assert cells(text, day_first=True)["a"][0] == pd.Timestamp(2004, 2, 1)
    assert cells(text, day_first=False)["a"][0] == pd.Timestamp(2004, 1, 2)


@pytest.mark.parametrize(
    ("text", "month"),
    [
        (file("01.02.2004|01.03.2004"), 2),
        ("b,a\n1/13/2004,1/2/2004\n", 1),
        (file("01/02/2004", "a (mm/dd/yyyy)"), 1),
        (file("|".join(f"01/{m}/2004" for m in [2, 1, *range(3, 13)])), 2),
        (file("|".join(f"{m}/01/2004" for m in [2, 1, *range(3, 13)])), 2),
    ],
)
def test_what_settles_the_order_of_day_and_month(text, month):
    assert read(text).table.iloc[0, 1].month == month


@pytest.mark.parametrize(
    "column", ["13/01/2004|01/13/2004", "2004-02-01|13/01/2004", "31/02/2004|13/01/2004"]
)
def test_impossible_dates_stay_text_with_a_note(column):
    found = read(file(column))
    assert found.table["a"].tolist() == column.split("|")
    assert "stays text" in found.notes[0]


def test_a_spreadsheets_count_of_days_is_pointed_out():
    assert "count of days" in read(file("38001|38018", "Date")).doubts[0]
