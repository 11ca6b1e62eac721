import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.model.classification import from_labels
from fswidgets.report.page import blocks, report
from fswidgets.report.painting import sample
from tests.batch.trade import PRICES, imports


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("</style>")[1])).split())


def figure_texts(page):
    drawings = re.findall(r"svg\+xml;base64,([^\"]+)", page)
    roots = [ElementTree.fromstring(base64.b64decode(drawing)) for drawing in drawings]
    return [text.text for root in roots for text in root.findall(".//{*}text")]


def test_the_report_holds_the_answer_and_its_evidence(flows, classify):
    result = classify(flows.assign(port=["Hull"] * 10 + ["Riga"] * 34))
    page = report(result, "flows.xlsx")
    text = words(page)
    assert result.summary() in text
    assert result.groups["line"][1] in text
    assert "Hull" in text.split("What the other columns show")[1].split("Flagged rows")[0]
    assert re.findall(r"\b04\d\b", text.split("largest gap first")[1]) == [
        *("041", "042", "040"),
        "043",
    ]
    assert "1 row: weight is missing" in text
    assert f"version fswidgets {fs.__version__}" in text
    assert {"value", "weight", "Group 1 (10 rows)", "Outliers (3 rows)"} <= set(figure_texts(page))
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page == report(result, "flows.xlsx")


def test_a_report_of_prices_leads_with_cases_and_parties():
    table = imports().query("product != '02'").assign(declarant=lambda t: "<i>" + t["declarant"])
    table.loc[table["product"] == "03", "value"] *= 10 / 3
    answer = fs.analyze(fs.Dataset(table, **PRICES))
    page = report(answer)
    opening, cheap, parties, rest = re.split(r"<h2>(?:Cheap rows|Parties|Prices)</h2>", page)
    assert answer.allowances
    assert all(sentence in words(opening) for sentence in answer.allowances)
    assert re.findall(r"<tr><td[^>]*>(\d+)", cheap)[:3] == ["6", "5", "30"]
    assert re.findall(r"<tr><td[^>]*>([^<]+)", parties)[0] == "&lt;i&gt;007"
    assert "weight looks 1,000 times too large" in rest.split("Likely errors of units")[1]
    assert "holds 2 rows at or below zero" in rest
    assert {"value per weight", "price / fair price"} <= set(figure_texts(page))
    assert not re.search(r"\b(nan|None|<NA>)\b", words(page))


@pytest.mark.parametrize("model", ["prices", "lines"])
def test_a_cheap_group_is_never_told_that_no_row_is_flagged(flows, model):
    data = fs.Dataset(flows[:40], "value", "weight", model=model)
    text = words(report(from_labels(data, np.repeat([1, 2], [10, 30]))))
    assert "No row is flagged" not in text
    assert text.count("as in the cheap group 1") == 10 * (model == "prices")


def test_doubts_and_the_seed_are_stated(flows):
    answer = fs.analyze(fs.Dataset(flows[5:17], "value", "weight"), seed=77)
    text = words(report(answer))
    assert answer.doubts
    assert all(doubt in text for doubt in answer.doubts)
    assert "seed 77" in text


def test_a_fit_states_its_settings(flows):
    text = words(report(fs.fit(fs.Dataset(flows, "value", "weight"), 2, 8, 0.1, seed=5)))
    assert "k 2 c 8 alpha 0.1 seed 5" in text


def test_users_text_stays_text(flows, classify):
    y, x = "<script>alert(1)</script>", r"$\frac{重$ {{ 7*7 }}"
    table = flows.rename(columns={"value": y, "weight": x}).assign(note='"><iframe src=x>')
    page = report(classify(table, y, x), "<marquee>.csv")
    assert not re.search("<script|<iframe|<marquee", page)
    assert all(text in words(page) for text in (y, x, '"><iframe src=x>', "<marquee>.csv"))
    assert {y, x} <= set(figure_texts(page))


@pytest.mark.parametrize(
    ("model", "labels", "said"),
    [
        ({"y": "a", "x": "b"}, [0], "There are no groups."),
        ({"y": "a", "x": "b"}, [0, -1], "far from the other rows"),
        ({"y": "a", "x": "b", "log": True}, [1, 3, -2], "on logarithmic scales"),
        ({"y": "a", "x": ["b", "day"]}, [1, 2], "a against each x column"),
        ({"x": ["a", "b", "c"]}, [1, 1, 2, -1], "Mahalanobis"),
        ({"x": "a"}, [1], "No row is flagged."),
    ],
)
def test_any_classification_has_a_report(model, labels, said):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (40, 3)), columns=list("abc"))
    data = fs.Dataset(table.assign(day=pd.date_range("2024", periods=40)), **model)
    page = report(from_labels(data, np.resize(labels, 40)))
    assert said in words(page)
    assert not re.search(r"\b(nan|None|<NA>)\b", words(page))
    assert "a" in figure_texts(page)


def test_a_large_report_says_what_it_leaves_out():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 2)), columns=["y", "x"])
    page = report(from_labels(fs.Dataset(table, "y", "x"), np.repeat([1, -1], [19_000, 1000])))
    assert "A sample of 5,000 of the 20,000 rows" in words(page)
    assert "The first 500 are listed" in words(page)
    assert len(page) < 2_000_000


def test_a_sample_keeps_small_groups_whole():
    labels = np.repeat([1, 2, -1], [50_000, 30, 7])
    assert np.unique(labels[sample(labels)], return_counts=True)[1].tolist() == [7, 4963, 30]


def test_a_wide_table_is_cut_into_blocks_that_lose_no_column():
    table = pd.DataFrame({f"column_{number}": [1234567.891] for number in range(30)})
    cut = blocks(table)
    assert len(cut) > 1
    assert [column.name for block in cut for column in block[1:]] == list(table)[1:]
    assert {(block[0].name, *block[-1].cells) for block in cut} == {("column_0", "1234567.891")}
