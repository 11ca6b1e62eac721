import pickle
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.batch.ranking_page import report

PRICES = {"y": "value", "x": "kg", "model": "prices"}


def flows(n=60, seed=0, **columns):
    random = np.random.default_rng(seed)
    kg = np.round(np.exp(random.uniform(3, 8, n)))
    value = np.round(10 * kg * np.exp(random.normal(0, 0.05, n)), 2)
    return pd.DataFrame(
        {"kg": kg, "value": value} | {k: np.resize(v, n) for k, v in columns.items()}
    )


def found(table, **options):
    check = fs.check_table(table, **{"y": "value", "x": "kg"} | options)
    return {pitfall.kind: pitfall.rows.tolist() for pitfall in check}


def with_totals(parts, per, **cells):
    """The parts, and the sum of each `per` at the end."""
    sums = parts.groupby(per, as_index=False)[["kg", "value"]].sum().assign(**cells)
    table = pd.concat([parts, sums], ignore_index=True)
    return table, list(range(len(parts), len(table)))


@pytest.mark.parametrize(
    "label",
    ["World", "W00", "_T", "TOTAL MOT", "Összesen", "Monde", "EU27_2020", "Tous pays", "Итого"],
)
@pytest.mark.parametrize("others", [5, 700])
def test_a_label_is_enough_for_a_total(label, others):
    table = flows(700, partner=[f"Land {n}" for n in range(others)])
    table.loc[7, "partner"] = label
    assert found(table) == {"totals": [7]}


def test_labels_that_count_nothing_twice():
    names = ["Total Energies", "Europa Ltd", "All Seasons", "EU", "DE", "FR", "IT", None]
    assert found(flows(name=names, reporter="World")) == {}
    assert found(flows(product=["a", "b"], partner=["World", "DE"]), by="product") == {}


def test_the_union_is_a_total_only_beside_its_members():
    parts = flows(partner=["DE", "FR", "IT"], year=np.arange(60) // 3)
    table, totals = with_totals(parts, "year", partner="EU")
    outside = flows(40, 1, partner=["US", "CN"], year=np.arange(40) // 2)
    table = pd.concat([table, outside], ignore_index=True).sample(frac=1, random_state=0)
    assert sorted(found(table)["totals"]) == totals
    assert found(table[~table["partner"].isin(["DE", "FR", "IT"])]) == {}


def test_a_total_of_some_products_and_the_heading_of_others():
    parts = flows(item=["Rice, husked", "Rice, milled", "Wheat"], year=np.arange(60) // 3)
    sums = with_totals(parts[parts["item"] != "Wheat"], "year", item="Total rice")[0][40:]
    assert found(pd.concat([parts, sums], ignore_index=True), by="item") == {
        "totals": [*range(60, 80)]
    }
    parts = flows(hs=["040610", "040690"], year=np.arange(60) // 2)
    table, totals = with_totals(parts, "year", hs="0406")
    assert found(table, by="hs") == {"totals": totals}


@pytest.mark.parametrize("label", ["Jumla", 0, None])
def test_a_label_in_any_language_is_found_by_its_sums(label):
    parts = flows(120, njia=[1, 2, 3], nchi=np.arange(120) // 3, product=np.arange(120) // 60)
    table, totals = with_totals(parts, ["product", "nchi"], njia=label)
    table["njia"] = table["njia"].astype("string")
    assert sorted(found(table.sample(frac=1, random_state=1), by="product")["totals"]) == totals


@pytest.mark.parametrize("offset", [-0.5, 4.5])
def test_subtotals_without_a_label_above_or_below_their_rows(offset):
    parts = flows()
    sums = parts.groupby(parts.index // 5 * 5 + offset).sum()
    assert found(pd.concat([parts, sums]).sort_index()) == {"totals": sums.index.tolist()}


def test_the_sum_of_a_product_anywhere():
    table = flows(40, product=["a", "b"])
    table.loc[20.5] = [*table.loc[::2, ["kg", "value"]].sum(), "a"]
    assert found(table.sort_index(), by="product") == {"totals": [20.5]}


def test_sums_at_one_list_price_are_chance():
    kg = np.resize([12, 12, 24, 6, 6, 12], 300)
    assert (
        found(pd.DataFrame({"kg": kg, "value": 1.25 * kg, "shop": np.resize([*"abc"], 300)})) == {}
    )


@pytest.mark.parametrize(
    ("kind", "name", "cells"),
    [
        ("units", "c1", ["kg", "kg", "Stück"]),
        ("units", "c1", ["KGM", "KGM", "TNE"]),
        ("units", "Mengeneinheit", ["kg", "kg", "Fass"]),
        ("units", "qtyUnitCode", [8, 8, 5]),
        ("currencies", "c1", ["PLN", "PLN", "€"]),
        ("currencies", "Währung", [978, 978, 840]),
        ("flows", "c1", ["Einfuhr", "Einfuhr", "Ausfuhr"]),
        ("flows", "c1", ["Importación", "Importaciones", "Exportación"]),
        ("flows", "c1", ["M", "M", "X"]),
        ("flows", "FLOW", [1, 1, 2]),
    ],
)
def test_mixtures_by_contents_or_name(kind, name, cells):
    table = flows(product=["a", "b"], **{name: cells})
    assert found(table, by="product") == {kind: [*range(2, 60, 3)]}
    assert found(table, by=["product", name]) == {}
    assert found(table.assign(product=np.resize([*"aab"], 60)), by="product") == {}


@pytest.mark.parametrize(
    "column",
    [
        {"unit": ["kg", "KG", "Kilogramm", None]},
        {"size": ["M", "L"]},
        {"origin": ["PT", "LT", "MT"]},
        {"business unit": ["A", "B"]},
        {"direction": ["north", "south"]},
        {"payment": ["cash", "card", "cheque", "credit"]},
        {"firm": ["Import AG", "Export Ltd"]},
    ],
)
def test_columns_that_mix_nothing(column):
    assert found(flows(**column)) == {}


def test_a_converted_value_has_one_currency():
    table = flows(currency=["USD", "CNY"]).rename(columns={"value": "value_eur"})
    assert found(table, y="value_eur") == {}


@pytest.mark.parametrize("signs", [(-1, -1), (1, -1), (-1, 1)])
def test_a_reversal_goes_with_the_row_of_its_own_party(signs):
    table = flows(importer=["a", "b"])
    kg, value, _ = table.loc[5]
    table.loc[4, ["kg", "value"]] = kg, value
    table.loc[60] = signs[0] * kg, signs[1] * value, "b"
    table.loc[61] = -3, -31, "a"
    assert found(table) == {"reversals": [5, 60, 61]}


def test_a_credit_note_with_positive_figures():
    table = flows(Art="Rechnung")
    table.loc[60] = *table.loc[9, ["kg", "value"]], "Gutschrift"
    assert found(table) == {"reversals": [9, 60]}


@pytest.mark.parametrize("name", ["Belegnummer", "c1"])
def test_equal_rows_are_repeats_only_with_a_document_number(name):
    table = flows(**{name: [f"A-{n:03}" for n in range(60)]})
    table = pd.concat([table, table.iloc[[30, 3]]], ignore_index=True)
    assert found(table) == {"repeats": [60, 61]}
    assert found(table.drop(columns=name)) == {}
    assert found(table.assign(**{name: range(62)})) == {}


def test_a_pasted_block_needs_no_document_number():
    table = flows()
    assert found(pd.concat([table, table[10:25]], ignore_index=True)) == {
        "repeats": [*range(60, 75)]
    }
    twice = pd.concat([table, table], ignore_index=True).sort_values("value", kind="stable")
    assert sorted(found(twice)["repeats"]) == [*range(60, 120)]


def long_table():
    wide = flows(30, area=[*"abc"], year=2000 + np.arange(30) // 3)
    wide = wide.rename(columns={"kg": "Import Quantity", "value": "Import Value"})
    table = wide.melt(["area", "year"], var_name="Element", value_name="Value")
    units = np.where(table["Element"] == "Import Value", "1000 USD", "t")
    return wide, table.assign(Unit=units, Flag=np.resize([*"AAAAAAE"], 60), id=range(60))


@pytest.mark.parametrize(
    "names", [{}, {"y": "Value", "x": "year"}, {"y": "Import Value", "x": "Import Quantity"}]
)
def test_separate_rows_are_paired_and_no_cell_is_lost(names):
    wide, table = long_table()
    check = fs.check_table(table, **names)
    assert [(one.kind, one.column) for one in check] == [("unpaired", "Element")]
    pd.testing.assert_frame_equal(check.pair()[wide.columns], wide)
    assert check.pair()["Flag (Import Value)"].tolist() == table["Flag"][30:].tolist()


def test_pairing_keeps_a_lone_row_and_refuses_to_guess():
    table = long_table()[1]
    assert fs.check_table(table.drop(index=0)).pair()["Import Quantity"].isna().sum() == 1
    with pytest.raises(fs.InputError, match="again for the same other cells"):
        fs.check_table(table.drop(columns=["year", "Flag"])).pair("Element")
    with pytest.raises(fs.InputError, match="separate rows"):
        fs.analyze_each(table, "area", y="Import Value", x="Import Quantity")


@pytest.mark.parametrize("realistic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_simulations_raise_no_alarm(realistic, seed):
    options = {"seed": seed, "realistic": realistic}
    assert found(fs.datasets.simulate_trade(2000, **options), x="weight") == {}
    assert found(fs.datasets.simulate_products(50, 80, **options), x="weight", by="product") == {}
    assert found(fs.datasets.simulate_lines(seed=seed), y="y", x="x") == {}


def test_an_answer_warns_once_and_keeps_the_sentence():
    table = flows(120, product=["a", "b"], unit=["kg"] * 4 + ["t", "kg"])
    with pytest.warns(UserWarning, match="mixes units") as told:
        answer = fs.analyze(fs.Dataset(table, **PRICES))
        batch = fs.analyze_each(table, "product", **PRICES)
    assert [one.filename for one in told] == [__file__] * 2
    assert "mixes units" in answer.doubts[0] and "mixes units" in answer.summary()
    assert "within 1 product" in batch.doubts[0] and "mixes units" in batch["a"].doubts[0]
    doubted = batch.summary["doubts"].fillna("").str.contains("mixes units")
    assert doubted.to_dict() == {"a": True, "b": False}
    assert "mixes units within 1 product" in report(batch.internal)
    with warnings.catch_warnings(action="error"):
        assert fs.analyze_each(table, ["product", "unit"], **PRICES).doubts == ()


CELLS = st.sampled_from([0, 1, 2, 3, -1, 1e300, 1e-300, np.inf, np.nan]) | st.floats(0.1, 100)
WORDS = st.sampled_from(["World", "EU", "DE", "kg", "t", "Storno", "Total rice", "", None, "value"])


@given(
    st.lists(st.tuples(CELLS, CELLS, WORDS, WORDS), max_size=30), st.integers(1, 3), st.booleans()
)
def test_any_table_is_checked_and_only_the_rows_named_are_left_out(rows, times, by):
    table = pd.DataFrame(rows * times, columns=["kg", "value", "product", "invoice"])
    check = fs.check_table(table, y="value", x="kg", by=["product"] * by)
    kinds = ("totals", "repeats", "reversals")
    named = [row for one in check if one.kind in kinds for row in one.rows]
    assert len(named) == len(set(named))
    pd.testing.assert_frame_equal(check.leave_out(), table.drop(index=named))
    assert repr(pickle.loads(pickle.dumps(check))) == repr(check)


@pytest.mark.parametrize(
    "other",
    [
        pd.Series([[1], [2]] * 30),
        pd.Series([None] * 60, dtype="string"),
        pd.Series([None] * 60),
        pd.Series([b"a", b"\xff"] * 30),
        pd.Series([True, None] * 30, dtype="boolean"),
        pd.Series([1, None] * 30, dtype="Int64"),
        pd.Series(["a", None] * 30, dtype="category"),
        pd.Series(["a", "b"] * 30, dtype=pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))),
        pd.Series([[1], [2]] * 30, dtype=pd.ArrowDtype(pa.list_(pa.int8()))),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(["a", "b"] * 30, pa.string_view()))),
        pd.Series(pd.period_range("2020-01", periods=60, freq="M")),
        pd.Series(pd.date_range("2020-01", periods=60, tz="UTC")),
        pd.Series(pd.interval_range(0, 60)),
        pd.Series(pd.arrays.SparseArray([0, 1] * 30)),
        pd.Series(["a", "\ud800"] * 30, dtype=object),
    ],
    ids=lambda other: str(other.dtype),
)
def test_other_columns_of_any_type_and_name_are_no_obstacle(other):
    table = flows(invoice=[f"A{n}" for n in range(60)])
    table.loc[50] = table.loc[20]
    table = pd.concat([table, other.rename(3), other.rename(3)], axis=1)
    assert found(table) == ({} if len({*map(repr, other.tolist())}) == 60 else {"repeats": [50]})
