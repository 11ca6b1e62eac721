"""Crossing other columns with the groups, and agreement with the forward search."""

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.answer.crossing import cross, explanations
from fswidgets.model.classification import from_labels
from tests.answer.tables import PRICES, simulated, trade

TABLE = fs.datasets.simulate_trade()
LOW = TABLE["group"] == 1


def truly(table):
    return from_labels(trade(table), TABLE["group"].to_numpy())


def test_cross_counts_every_row_with_the_odd_values_first():
    counts = cross(truly(TABLE.assign(origin=TABLE["origin"].mask(TABLE.index < 7))), "origin")
    assert counts.columns.tolist() == ["group 1", "group 2", "group 3", "outliers", "all rows"]
    assert counts.sum().tolist() == [54, 315, 123, 8, 500]
    assert counts.loc["(empty)", "all rows"] == 7
    assert cross(truly(TABLE), "declarant").index[:2].tolist() == ["D04", "D11"]
    assert cross(truly(TABLE), "month").index.is_monotonic_increasing
    with pytest.raises(fs.InputError, match="origin"):
        cross(truly(TABLE), "orign")


def test_many_numbers_or_dates_go_into_ranges():
    result = truly(TABLE.assign(day=pd.date_range("2024-01-01", periods=500)))
    assert cross(result, "weight")["all rows"].between(60, 65).all()
    assert cross(result, "day").index[0] == "2024-01-01 to 2024-03-02"


def test_the_declarants_are_pointed_out_and_nothing_else():
    table = TABLE.assign(
        number=range(500),
        invoice=[f"A{i}" for i in range(500)],
        price=TABLE["value"] / TABLE["weight"],
        same="x",
        empty=None,
        mixed=[[1], "a", 2, None] * 125,
    )
    sentence = "All 54 rows of group 1 come from two declarants (D04 and D11); no other row does."
    assert explanations(truly(table)) == [("declarant", sentence)]


def test_chance_is_seldom_pointed_out():
    rng = np.random.default_rng(0)
    columns = {f"c{j}": rng.integers(rng.choice([2, 5, 30, 300]), size=500) for j in range(100)}
    assert explanations(truly(TABLE[["weight", "value"]].join(pd.DataFrame(columns)))) == []


def test_a_period_and_an_exception():
    days = np.where(LOW, 100 + TABLE.index % 40, TABLE.index)
    table = TABLE[["weight", "value"]].assign(
        date=pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D"),
        PORT_CODE=np.where(LOW & (LOW.cumsum() > 2), 7, TABLE.index % 7),
    )
    found = dict(explanations(truly(table)))
    assert found["date"].startswith("All 54 rows of group 1 have a date from 2024-04-1")
    assert found["PORT_CODE"].startswith("52 of the 54 rows of group 1 have PORT_CODE 7;")


def test_the_fishery_low_price_comes_from_two_declarants(published_folder):
    table = fs.read_table(f"{published_folder}/regression/Fishery2004.txt")
    answer = fs.analyze(fs.Dataset(table, "VALUE_1000EURO", "QUANTITY_TON", **PRICES))
    [(column, sentence)] = explanations(answer)
    assert column == "DECLARANT"
    assert "rows of group 1 come from two declarants (007 and 011)" in sentence


def test_the_search_agrees_with_plain_groups():
    answer = fs.analyze(trade())
    agreement = answer.agreement()
    assert agreement.agrees
    assert agreement is answer.agreement()
    assert agreement.table.sum(axis=1).tolist() == [*answer.groups["rows"], len(answer.outliers)]
    assert agreement.summary().startswith("The forward search agrees: it finds three groups too")


def test_the_search_disagrees_with_wrong_groups():
    data, table = simulated(300, 3, overlap=1e-4, seed=1)
    merged = from_labels(data, table["group"].clip(upper=2).to_numpy()).agreement()
    assert not merged.agrees
    assert "it finds three groups, not two" in merged.summary()
    shuffled = from_labels(data, np.arange(300) % 3 + 1).agreement()
    assert not shuffled.agrees
    assert "three groups too, but other ones" in shuffled.summary()


def test_agreement_on_a_large_table_says_that_it_sampled():
    data, table = simulated(4000, 2, overlap=1e-4)
    agreement = from_labels(data, table["group"].to_numpy()).agreement()
    assert agreement.agrees
    assert "3,000 rows drawn at random" in agreement.summary()
