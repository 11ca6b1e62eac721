import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fswidgets as fs
from fswidgets.base.work import threads
from fswidgets.batch import ranking_page
from fswidgets.batch.analysis import analyze_chunk
from fswidgets.batch.store import open_results
from fswidgets.model.priced import PRICE_COLUMNS
from tests.batch.trade import CUT, GRAMS, MODEL, PRICES, files, imports
from tests.report.test_page import words


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("prices")


@pytest.fixture(scope="module")
def priced(out):
    return fs.analyze_each(imports(), "product", **PRICES, out=out)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(ranking_page, "_CASES", 0)


def test_each_product_gets_its_own_answer_with_its_context(priced):
    for key, table in imports().groupby("product"):
        alone = fs.analyze(fs.Dataset(table, **PRICES))
        assert_frame_equal(priced.rows.loc[table.index], alone.rows, rtol=1e-9, atol=1e-12)
        facts = priced.summary.loc[key]
        assert facts["at_stake"] == pytest.approx(alone.rows["shortfall"].sum())
        assert facts["low_rows"] == (alone.rows["shortfall"] > 0).sum()
        assert "Sudia" in facts["answer"]


def test_an_error_of_units_is_counted_apart(priced, out):
    assert priced.summary["unit_errors"].to_dict() == {"01": 0, "02": 0, "03": 1}
    assert GRAMS not in priced.cases.index
    assert "1 row looks like an error of units" in repr(priced)
    listed = words((out / "report.html").read_text("utf-8")).split("Likely errors of units")[1]
    assert f"{GRAMS} 03" in listed.split("Top products")[0]


def test_cases_are_the_cheap_rows_with_all_their_columns(priced, out):
    cases, table = priced.cases, imports()
    assert set(cases.index) == set(table.index[priced.rows["shortfall"] > 0]) >= set(CUT)
    assert_frame_equal(cases[table.columns], table.loc[cases.index])
    assert cases["price_score"].is_monotonic_increasing
    assert cases["value"].head(2).tolist() == [0, 0]
    assert pd.read_csv(out / "cases.csv")["row"].tolist() == cases.index.tolist()


def test_parties_are_ranked_across_products(priced, out):
    parties = priced.parties
    assert (parties.index.name, parties.index[0]) == ("declarant", "007")
    assert parties.loc["007", ["rows", "products"]].tolist() == [18, 3]
    assert parties["shortfall"].sum() == pytest.approx(priced.summary["at_stake"].sum())
    assert pd.read_csv(out / "parties.csv", dtype=str)["declarant"].tolist() == list(parties.index)


def test_the_report_leads_with_cases_and_parties(priced, out):
    text = words((out / "report.html").read_text("utf-8"))
    places = [text.index(title) for title in ("Cheap rows", "Parties", "Ranking", "Top products")]
    assert places == sorted(places)
    assert priced.cases["reason"].iloc[0] in text[places[0] : places[1]]
    assert "007" in text[places[1] : places[2]]
    assert priced[next(iter(priced))].allowances[0] in text[places[3] :]


def test_a_folder_keeps_the_cases_and_parties(priced, out):
    stored = open_results(out)
    assert_frame_equal(stored.cases, priced.cases, check_dtype=False)
    assert_frame_equal(stored.parties, priced.parties)


def test_without_a_party_or_prices_the_lists_are_empty_and_unwritten(priced, tmp_path, undrawn):
    plain = fs.analyze_each(imports(), "product", **MODEL, out=tmp_path / "a")
    assert plain.parties.empty
    assert list(plain.parties) == list(priced.parties)
    assert {"cases.csv", "parties.csv"} & set(files(tmp_path / "a")) == {"cases.csv"}
    lines = fs.analyze_each(imports(), "product", **MODEL, model="lines", out=tmp_path / "b")
    assert lines.cases.empty
    assert open_results(tmp_path / "b").cases.empty
    assert "shortfall" not in lines.rows
    assert lines.summary["at_stake"].sum() > 0
    assert set(files(tmp_path / "b")) == {"summary.csv", "groups.csv", "rows.csv", "report.html"}


def test_with_the_old_options_each_product_decides_for_itself(tmp_path):
    table = imports().query("product != '03'")
    refunds, singly = table["product"] == "01", table["product"] == "02"
    table.loc[refunds, "value"] *= -1
    table.loc[10, "value"] *= 5
    table.loc[singly, "value"] /= table["weight"]
    table.loc[singly, "weight"] = 1.0
    batch = fs.analyze_each(table, "product", **MODEL, out=tmp_path)
    assert batch.summary["status"].tolist() == ["ok", "ok"]
    assert batch.rows.loc[singly, "fair_price"].notna().all()
    lines, alone = batch.rows[refunds], fs.analyze(fs.Dataset(table[refunds], **MODEL))
    assert_frame_equal(lines[alone.rows.columns], alone.rows)
    assert lines[list(PRICE_COLUMNS)].drop(columns="shortfall").isna().all(axis=None)
    assert 0 < lines["shortfall"].sum() == pytest.approx(batch.summary["at_stake"]["01"])
    assert (lines["shortfall"] > 0).sum() == batch.summary["low_rows"]["01"]
    assert not batch.groups["cheap"]["01", alone.internal.main]
    named = fs.analyze_each(table, "product", **MODEL, model="prices")
    assert "not prices" in named.summary["status"]["01"]


def test_an_input_column_keeps_a_name_of_the_prices_model(priced, tmp_path, undrawn):
    table = imports().assign(shortfall="theirs", gap="theirs")
    batch = fs.analyze_each(table, "product", **PRICES, out=tmp_path)
    for found in (batch.cases, *(pd.read_csv(tmp_path / f"{n}.csv") for n in ("rows", "cases"))):
        assert set(found["shortfall"]) == set(found["gap_input"]) == {"theirs"}
        assert found["shortfall_fswidgets"].sum() == pytest.approx(priced.rows["shortfall"].sum())


def test_unreadable_dates_are_refused_once(analysed):
    table = imports()
    table.loc[100, "month"] = "01/02/2024"
    with pytest.raises(fs.InputError, match="'01/02/2024' in row 100"):
        fs.analyze_each(table, "product", **PRICES)
    assert not analysed


@pytest.mark.parametrize("name", ["origin", "month", "declarant"])
def test_a_changed_context_starts_anew(name, tmp_path, analysed, undrawn):
    table = imports()
    fs.analyze_each(table, "product", **PRICES, out=tmp_path)
    table[name] = np.roll(table[name], 1)
    fs.analyze_each(table, "product", **PRICES, out=tmp_path)
    assert len(analysed) == 6


@pytest.mark.parametrize(
    "months",
    [
        lambda month, product: np.where(product == "02", 202400 + month, month),
        lambda month, product: np.where(
            product == "02", 2000 + month, "2024-0" + month.astype(str)
        ),
    ],
    ids=["numbers", "text"],
)
def test_a_product_s_dates_and_faults_are_read_as_if_it_stood_alone(months):
    table = imports()
    table["month"] = months(table.index.to_numpy() % 9 + 1, table["product"])
    table["value"] *= np.exp(table.index % 9 / 10)
    refunds = table[:60].assign(product="00", value=-table["value"][:60] * 9)
    table = pd.concat([table, *[refunds] * 2], ignore_index=True)
    with threads(1), pytest.warns(UserWarning):
        batch = fs.analyze_each(table, "product", **PRICES)
        chunk = batch.internal.products.cut([0, 1, 2, 3])
        together = analyze_chunk(chunk, batch.internal.model, batch.internal.options).summary
    assert "not prices" in together["status"][0]
    for number, key in enumerate(["01", "02", "03"], 1):
        alone = fs.analyze(fs.Dataset(table[table["product"] == key], **PRICES))
        assert alone.summary().startswith(together["answer"][number])
    assert set(together["answer"][1:].str.contains(" at month ")) == {True, False}
