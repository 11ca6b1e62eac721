"""Tables as statistical offices publish them and spreadsheets mangle them, in every format."""

import csv
import io
import re

import pandas as pd
import pytest

import fswidgets as fs
from tests.io.files import cells, parquet, read, values, workbook


def written(rows, sep):
    file = io.StringIO()
    csv.writer(file, delimiter=sep, lineterminator="\n").writerows(rows)
    return file.getvalue()


@pytest.fixture(params=[",", ";", "\t", "xlsx"])
def saved(request):
    """From lines with bars between their cells to a file."""

    def save(*lines):
        rows = [line.split("|") for line in lines]
        if request.param != "xlsx":
            return written(rows, request.param)
        figure = re.compile(r"-?[1-9]\d*(\.\d+)?")
        return workbook({"a": [[float(c) if figure.fullmatch(c) else c for c in r] for r in rows]})

    return save


BODY = ["Norland|11|250.5|31|47", "Sudia|12|260|32|4800", "Estoria|130|270|33|49"]


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("Land|2019|2019|2020|2020", "Land|2019|2019_2|2020|2020_2"),
        ("Pays|2000|2010|2019|2020", None),
        ("Kraj|Nr|2019|2020|Razem", None),
        ("geo|202101|202102|202103|202104", None),
        ("geo|2021-Q1|2021-Q2|2021M07|2021-08", None),
        ("geo|2021-01-31|2021-02-28|2021-03-31|2021-04-30", None),
        ("Area|2019|2020|2021 (p)|2022*", None),
        ("Land|2019||2020|\n|t|EUR|t|EUR", "Land|2019 t|2019 EUR|2020 t|2020 EUR"),
        (
            "|2019||2020|\nPaís|peso|valor|peso|valor",
            "País|2019 peso|2019 valor|2020 peso|2020 valor",
        ),
        ("|In||Out|\nLand|2019|2020|2019|2020", "Land|In 2019|In 2020|Out 2019|Out 2020"),
        ("Land|In||Out|\n|2019|2020|2019|2020", "Land|In 2019|In 2020|Out 2019|Out 2020"),
        ("Land|In||Out|\n|net|gross|net|gross", "Land|In net|In gross|Out net|Out gross"),
        ("Land|a|b|c|d\n|2020|2020|2021|2021", "Land|a|b|c|d"),
        ("Land|a|b|c|d\n|2020=100|in (t)||", "Land|a|b|c|d"),
        ("Land|a|b|c|d\n|tys. zł|sztuki|brutto|netto", "Land|a|b|c|d"),
        ("Pays|a|b|c|d\nUnité|en tonnes|milliers d'euros|%|2015 = 100", "Pays|a|b|c|d"),
        ("TIME|2019|2020|2021|2022\nGEO (Labels)||||", "TIME|2019|2020|2021|2022"),
    ],
)
def test_headings(saved, heading, names):
    found = cells(saved(*heading.split("\n"), *BODY))
    assert list(found) == (names or heading).split("|")
    assert list(found.values())[1:3] == [[11, 12, 130], [250.5, 260, 270]]


def test_one_year_as_a_name(saved):
    assert cells(saved("Country|2020", "A|5", "B|7"))["2020"] == [5, 7]
    assert "header=False" in read(saved("Norland|2020", "A|5", "B|7")).doubts[0]


def test_years_and_figures_like_them_are_data(saved):
    assert len(read(saved("A|2019|2020", "B|2018|2021", "C|2001|2003")).table) == 3
    assert cells(saved("n|kg|value", "A|2019|2020", "B|5|6", "C|7|8"))["kg"] == [2019, 5, 7]


ROWS = ["no|goods|kg|value|price", "1|a|11|250.5|3", "2|b|120|260|4", "3|c|13|70|5"]


@pytest.mark.parametrize(
    "last",
    [
        "|Total imports of pepper|144|580.5|",
        "|Einfuhr insgesamt|144|580.5|4",
        "4|Ensemble des produits|144|581|4",
        "Totale delle importazioni||144|580.5|",
        "|Tuonti yhteensä|144||",
        "|輸入合計|144|580.5|",
        "|Kaikki tavarat|144|580.5|4",
        "|Total, with withheld rows|190|700|",
        "|Total imports|144|580.5|\n|of which by sea|20|30|",
        "|Total imports|144|580.5|\n||||\nSource: customs||||",
    ],
)
def test_a_closing_total_is_left_out(saved, last):
    found = read(saved(*ROWS, *last.split("\n")))
    assert values(found.table)["kg"] == [11, 120, 13]
    assert "footer=0" in found.doubts[0]


@pytest.mark.parametrize("last", ["4|Total Energies|12|30|4", "4|d|144|30|4", "|d|500|900|"])
def test_a_last_row_that_is_no_sum_stays(saved, last):
    found = read(saved(*ROWS, last))
    assert (len(found.table), found.notes) == (4, [])


def test_a_total_that_does_not_add_up_is_pointed_out(saved):
    assert "may be a total" in read(saved(*ROWS, "4|Total Energies|900|990|9")).doubts[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(f"12.5{mark}", 12.5) for mark in [" p", " bep", " [r]", "(e)", "*", "p", " [note 3]"]],
        *[(sign, None) for sign in [": c", ": @C", "[c]", "[x]", "..", "x", "/", "(D)", "-"]],
    ],
)
def test_status_marks_and_withheld_cells(saved, cell, value):
    found = read(saved("geo|a", f"A|{cell}", "B|3.5", "C|4", "D|5", f"E|{cell}"))
    assert values(found.table)["a"] == [value, 3.5, 4, 5, value]
    assert f"2 cells: {cell!r}" in found.notes[0]


@pytest.mark.parametrize("cell", ["12 k", "12 m", "12 pcs", "12€50", "1%2", "EUR", "1e999"])
def test_what_may_change_a_figure_is_no_status_mark(cell):
    assert cells(f"geo;a\nA;3.5\nB;{cell}\nC;4\n")["a"] == ["3.5", cell, "4"]


@pytest.mark.parametrize(
    "column", ["EUR|USD|SEK", "€|$|€", "%|%|%", "720p|1080p|480p", "None||None"]
)
def test_signs_and_names_alone_are_text(saved, column):
    found = cells(saved("kg|a", *(f"{i + 5}|{cell}" for i, cell in enumerate(column.split("|")))))
    assert found["a"] == [cell or None for cell in column.split("|")]


def test_eurostat():
    text = "freq,product,geo\\TIME_PERIOD\t2021 \t2022 \nA,0302,NA\t5.5 p\t: \nA,0303,DE\t7 \t: c\n"
    assert cells(text) == {
        "freq": ["A", "A"],
        "product": ["0302", "0303"],
        "geo": ["NA", "DE"],
        "2021": [5.5, 7],
        "2022": [None, None],
    }


LINES = ["partner,kg,value", '"Korea, South",27,108.5', "Sudia,83,331", "Estoria,8,32"]
GERMAN = ["partner;kg;value", "Korea, South;27;108,5", "Sudia;83;331", "Estoria;8;32"]


def all_quoted(lines):
    return "".join('"' + line.replace('"', '""') + '"\r\n' for line in lines)


@pytest.mark.parametrize(
    "content",
    [
        all_quoted(LINES),
        all_quoted(GERMAN),
        written([[line] for line in LINES], ";"),
        written([[line, "", ""] for line in LINES], ";"),
        "partner;kg;value,,\nKorea, South;27;108,5\nSudia;83;331,,\nEstoria;8;32,,\n",
        workbook({"a": [[line] for line in LINES]}),
        workbook({"a": [["Imports"], [], *([line] for line in GERMAN), ["Total;118;471,5"]]}),
    ],
    ids=range(7),
)
def test_a_csv_file_in_one_column(content):
    found = read(content, numbers="kg")
    assert values(found.table) == {
        "partner": ["Korea, South", "Sudia", "Estoria"],
        "kg": [27, 83, 8],
        "value": [108.5, 331, 32],
    }
    assert "one cell" in found.notes[0]


def test_a_true_single_column_is_not_split():
    lines = ["address", "Main Street, 12", "High Street, 7", "Low Road, 3"]
    assert cells(all_quoted(lines)) == {"address": lines[1:]}
    assert cells(workbook({"a": [[line] for line in lines]})) == {"address": lines[1:]}


def test_a_sheet_in_one_column_that_cannot_be_mended():
    with pytest.raises(fs.InputError, match="line 5 splits into 4 cells"):
        read(workbook({"a": [[line] for line in [*LINES, "Dravia,1,5,2"]]}))
    split = [["partner;kg;value"], ["A;27;108", 5], ["B;8;33", 25], ["C;9;4", 5]]
    assert "decimal commas" in " ".join(read(workbook({"a": split})).doubts)


@pytest.mark.parametrize("name", ["Warennummer", "EAN", "invoice no", "nomenclature", "b"])
@pytest.mark.parametrize("mark", ".,")
def test_codes_in_scientific_notation_stay_text(saved, name, mark):
    codes = [f"6{mark}1091E+11", f"6{mark}20342E+11"] * 2
    found = read(saved(f"{name}|kg", *(f"{code}|{i + 5}" for i, code in enumerate(codes))))
    assert found.table[name].tolist() == codes
    assert "scientific notation" in found.doubts[0]


def test_large_figures_in_scientific_notation_are_numbers():
    found = read("value,b\n1.23457E+12,2.5E+11\n1.23457E+12,7\n")
    assert values(found.table) == {"value": [1.23457e12] * 2, "b": [2.5e11, 7]}
    assert [doubt[:10] for doubt in found.doubts] == ["Column 'b'"]


STRAY = ["geo|a|b", "A|Geheim|-999", "B|2.5|3", "geheim|ca. 4|4", "D|7|5", "E|8|6"]


def test_missing_names_words_and_numbers(saved):
    found = read(saved(*STRAY), missing=["geheim", "ca. 4", -999])
    assert values(found.table) == {
        "geo": ["A", "B", "geheim", "D", "E"],
        "a": [None, 2.5, None, 7, 8],
        "b": [None, 3, 4, 5, 6],
    }
    assert "3 cells: 'Geheim', 'ca. 4' and '-999'" in found.notes[0]


def test_numbers_sets_all_words_aside(saved):
    with pytest.raises(fs.InputError, match=r"numbers='a'.*--numbers"):
        fs.Dataset(read(saved(*STRAY)).table, y="a", x="b")
    found = read(saved(*STRAY), numbers="A")
    assert values(found.table)["a"] == [None, 2.5, None, 7, 8]
    assert "2 cells: 'Geheim' and 'ca. 4'" in found.doubts[0]


def test_a_first_row_of_words_is_a_doubt_unless_numbers_expects_them(saved):
    content = saved("geo|kg|value", "A|geheim|fehlt", "B|1|2", "C|3|4")
    assert "'A geheim fehlt' (line 2)" in read(content).doubts[0]
    assert cells(content, numbers=["kg", "value"])["kg"] == [None, 1, 3]


def test_years_above_figures_that_look_like_years(saved):
    assert cells(saved("geo|2021|2022", "A|1950|2010", "B|1999|1930"))["2021"] == [1950, 1999]


def test_both_options_serve_files_with_types():
    table = pd.DataFrame({"a": ["1.5", "oops", None], "b": [-999.0, 2, 3], "c": ["1", "nil", "2"]})
    found = read(parquet(table), numbers="a", missing=[-999, "nil"])
    assert values(found.table) == {"a": [1.5, None, None], "b": [None, 2, 3], "c": [1, None, 2]}
    assert len(found.notes) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"numbers": "geo"}, "none of its cells is a number"),
        ({"numbers": "a", "text": "a"}, "both text and numbers"),
        ({"numbers": "goe"}, "Did you mean 'geo'"),
    ],
)
def test_numbers_must_name_a_column_of_figures(options, message):
    with pytest.raises(fs.InputError, match=message):
        read("geo,a\nA,1\nB,2\n", **options)
