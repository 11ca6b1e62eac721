from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.app.screens import sources
from fswidgets.app.screens.document import Prepared
from fswidgets.app.screens.filters import IS, Filter
from fswidgets.app.screens.plan import Request, make_plan
from fswidgets.io.propose import MODELS

PRICES = {"model": "prices", "given": "origin", "date": "month", "party": "declarant"}


def upload(table, name="flows.csv"):
    return sources.uploaded(name, table.to_csv(index=False).encode())


def reproduced(recipe):
    names = {"fs": fs}
    exec(recipe, names)
    return names["table"]


@pytest.fixture
def trade():
    return fs.datasets.simulate_trade(200).drop(columns="group")


def test_proposals_wait_for_the_user(trade):
    prepared = Prepared.of(upload(trade).load(), {})
    assert (
        prepared.plan.data.internal.arguments
        == fs.Dataset(trade, "value", "weight", **PRICES).internal.arguments
    )
    assert not prepared.settled


@pytest.mark.parametrize("model", [MODELS["prices"], {"model": "prices"}, {"party": "DECLARANT"}])
def test_every_way_to_ask_for_prices_gets_them_with_no_column_added(trade, model):
    prepared = Prepared.of(upload(trade).load(), {"y": "value", "x": ["weight"], **model})
    data = prepared.plan.data
    assert prepared.settled and (data.model, data.given, data.date) == ("prices", (), None)
    assert data.party == ("declarant" if "party" in model else None)


def test_a_pitfall_is_told_first_and_its_mending_is_in_the_code(trade, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trade.loc[3, "origin"] = "World"
    long = trade.reset_index().melt(["index", "origin"], ["value", "weight"], "what", "figure")
    long.to_csv("flows.csv", index=False)
    table, given = upload(long).load(), {"y": "value", "x": ["weight"], "pair": "what"}
    assert [one.kind for one in Prepared.of(table, {}).plan.pitfalls] == ["unpaired"]
    prepared = Prepared.of(table, given)
    assert not prepared.settled and "total: row 5," in prepared.plan.notes[-1]
    given |= {"leave_out": ["totals"], "where": [["origin", False, ["East"]]]}
    prepared = Prepared.of(table, given)
    assert prepared.settled and len(prepared.plan.rows) == (trade["origin"] != "East").sum() - 1
    pd.testing.assert_frame_equal(reproduced(prepared.plan.recipe), prepared.plan.rows)


def test_options_stay_literal_under_lines_or_where_prices_cannot_hold(trade):
    given = {"y": "value", "x": ["weight"], **MODELS["prices"]}
    for table, more in [(trade, {"model": "lines"}), (trade.assign(value=-trade.value), {})]:
        data = Prepared.of(upload(table).load(), given | more).plan.data
        assert (data.internal.as_prices.model, data.spread) == ("lines", "proportional")


def test_named_columns_get_the_model_of_python_and_the_command(trade):
    prepared = Prepared.of(upload(trade).load(), {"y": "VALUE", "x": ["weight"]})
    assert prepared.settled
    assert (
        prepared.plan.data.internal.arguments
        == fs.Dataset(trade, "value", "weight").internal.arguments
    )
    assert prepared.plan.proposed == "prices"


def test_several_x_without_y_are_multivariate(trade):
    prepared = Prepared.of(upload(trade).load(), {"x": ["weight", "value"]})
    assert prepared.settled and prepared.plan.data.y is None


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"y": "cost", "x": ["weight"]}, "no column 'cost'"),
        ({"y": "value", "x": ["weight", "wieght"]}, "no column 'wieght'"),
        ({"y": "value", "x": ["origin"]}, "'origin' holds text"),
        ({"y": "value", "x": ["value"]}, "both y and x"),
        ({"y": "value", "x": ["weight"], "given": ["orign"]}, "no column 'orign'"),
        ({"y": "value", "x": ["weight"], "model": "lines", "date": "month"}, "prices model"),
    ],
)
def test_a_mistake_is_named_and_starts_no_analysis(trade, given, words):
    prepared = Prepared.of(upload(trade).load(), given)
    assert words in str(prepared.mistake or prepared.plan.fault)
    assert not prepared.settled


def test_too_many_x_are_refused():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 32))).add_prefix("c")
    given = {"y": "c0", "x": list(table.columns[1:])}
    assert "limit of 30" in str(Prepared.of(upload(table).load(), given).plan.fault)


def test_the_recipe_and_the_notes_tell_every_step(trade, tmp_path, monkeypatch):
    trade = trade.astype({"weight": object}).assign(origin=["East", "West"] * 100)
    trade.loc[2, "weight"], trade.loc[4, "declarant"] = "unknown", "World"
    source = upload(trade, "C:\\mine\\it's.csv").settled("decimal", ".")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's.csv").write_bytes(source.content)
    table = source.load()
    first = Prepared.of(table, {}).plan
    assert (first.data, first.with_text, first.pitfalls[0].rows.tolist()) == (None, ["weight"], [4])
    east = (Filter("origin", IS, ("East",)),)
    plan = make_plan(
        table, replace(first.request, filters=east, leave_out=("totals",), without_text=True)
    )
    assert (len(plan.rows), plan.data.n) == (99, 98)
    pd.testing.assert_frame_equal(reproduced(plan.recipe), plan.rows)
    assert plan.notes[-3:] == [
        "Only rows whose origin is East.",
        "Text in weight counts as missing.",
        "Left out 1 likely total.",
    ]
    assert table.rows.weight[2] == "unknown"


@pytest.mark.parametrize("example", sources.EXAMPLES, ids=lambda example: example.title)
def test_an_example_is_ready_to_analyse_and_its_recipe_gives_its_rows(example):
    plan = Prepared.of(example.load(), {}).plan
    assert plan.data is not None and not {"group", "true_price"} & set(plan.rows)
    pd.testing.assert_frame_equal(reproduced(plan.recipe), plan.rows)


def test_an_upload_s_name_never_opens_a_file_of_the_server(trade, tmp_path):
    trade.to_csv(tmp_path / "private.csv")
    with pytest.raises(fs.InputError, match="empty"):
        sources.uploaded(str(tmp_path / "private.csv"), b"").load()


def test_another_sheet_forgets_the_answers_about_the_last_one():
    source = sources.uploaded("a.zip", b"").settled("member", "a.xlsx").settled("sheet", "A")
    assert source.settled("header", 3).settled("sheet", "B").options == {
        "member": "a.xlsx",
        "sheet": "B",
    }


def test_several_columns_tell_products_apart():
    rows = fs.datasets.simulate_products(3, 60, realistic=True)
    request = Request("value", ("weight",), keys=("product", "origin"))
    plan = make_plan(sources.Table("", rows, ""), request)
    assert plan.products == len(rows.groupby(["product", "origin"]))
    assert plan.context == {"given": [], "date": "month", "party": "declarant"}
