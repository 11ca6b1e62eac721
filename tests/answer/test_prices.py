import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fswidgets as fs


def flows(n=400, scatter=0.08, seed=0):
    """One price of 10 with heavy tails, which neither quantity, month nor origin moves."""
    rng = np.random.default_rng(seed)
    kg = np.exp(rng.uniform(2, 9, n)).round(1)
    return pd.DataFrame(
        {
            "kg": kg,
            "value": (10 * kg * np.exp(scatter * rng.standard_t(5, n))).round(2),
            "origin": rng.choice(["Nordia", "Ostia", "Sudia", "Westia"], n),
            "month": rng.choice(pd.period_range("2023-01", periods=24, freq="M").astype(str), n),
            "party": rng.choice(list("ABCDEFGHIJ"), n),
        }
    )


def answer(table, **options):
    return fs.analyze(fs.Dataset(table, "value", "kg", model="prices", **options))


def moved(table):
    """Sudia at 42%, 30% less for ten times the weight, and a fall by half in two years."""
    months = pd.to_datetime(table["month"]).rank(method="dense") - 1
    factor = np.where(table["origin"] == "Sudia", 0.42, 1) * 0.5 ** (months / 23)
    factor *= 0.7 ** np.log10(table["kg"])
    return table.assign(value=table["value"] * factor), 10 * factor


def test_quantity_date_and_origin_are_allowed_for_and_said():
    table, true = moved(flows(800))
    found = answer(table, given="origin", date="month")
    assert (found.k, found.doubts) == (1, ())
    assert np.abs(np.log(found.rows["fair_price"] / true)).quantile(0.95) < 0.05
    weight, date, origin = found.allowances
    assert weight.startswith(("The price falls by 29% for ten", "The price falls by 30% for ten"))
    assert "in January 2023" in date
    assert origin.startswith("Sudia is 58% below the other origins")
    assert all(sentence in found.summary() for sentence in found.allowances)
    assert "log" not in found.summary()


def test_a_step_in_the_price_is_told_where_it_is_and_not_as_a_rate():
    table = flows(800, scatter=0.02)
    table["value"] *= np.where(table["month"] >= "2024-07", 0.7, 1)
    [said] = answer(table, date="month").allowances
    assert re.fullmatch(r"The price falls by (29|30|31)%, .* June 2024 to .* July 2024\.", said)

    table = flows(800)
    table["value"] *= np.minimum(table["kg"] / 45, 1) ** -0.3
    [said] = answer(table).allowances
    assert re.fullmatch(r"The price falls by \d+%, from .* to .* where kg is [345]\d\.?\d*\.", said)


def test_columns_that_explain_nothing_are_not_said():
    assert answer(flows(), given="origin", date="month").allowances == ()


def test_an_origin_that_is_not_given_is_a_cheap_group():
    table = flows()
    table.loc[low := table["origin"] == "Sudia", "value"] *= 0.4
    found = answer(table)
    assert found.groups["cheap"].tolist() == [True, False]
    assert ((found.rows["shortfall"] > 0) == low).mean() > 0.98
    cheap = found.rows[found.rows["shortfall"] > 0]
    np.testing.assert_allclose(cheap["fair_price"], 10, rtol=0.03)
    np.testing.assert_allclose(cheap["shortfall"], cheap["gap"])
    assert (cheap["reason"] != "").all()
    assert cheap["price_score"].max() < found.rows["price_score"].drop(cheap.index).quantile(0.05)
    assert found.at_stake == pytest.approx(cheap["shortfall"].sum())


def test_a_lower_tier_that_is_usual_for_its_rows_is_not_cheap():
    table = flows(scatter=0)
    listed = np.where(np.random.default_rng(1).random(400) < 0.2 + (table["kg"] > 700), 1, 2)
    found = answer(table.assign(value=listed * table["kg"]))
    assert found.at_stake == 0


def test_a_huge_cheap_row_cannot_bend_its_own_fair_price():
    table = flows(scatter=0.4)
    table.loc[0, ["kg", "value"]] = 2e5, 2e5 * 0.6
    row = answer(table).rows.loc[0]
    assert row["shortfall"] == pytest.approx(2e5 * 9.4, rel=0.2)
    assert row["reason"].startswith("the price of 0.6 is 94% below the fair")


def test_small_parcels_may_scatter_more():
    table = flows(600, scatter=0)
    noise = np.random.default_rng(2).normal(size=600)
    table["value"] *= np.exp(noise * 1.5 * table["kg"] ** -0.4)
    small, large = table["kg"].idxmin(), table["kg"].idxmax()
    table.loc[[small, large], "value"] = 5 * table["kg"]
    rows = answer(table).rows
    assert (rows["shortfall"][small] > 0, rows["shortfall"][large] > 0) == (False, True)


@pytest.mark.parametrize("scatter", [0.05, 0.8])
def test_the_range_holds_95_percent_of_next_months_rows(scatter):
    found, later = answer(flows(600, scatter)), flows(4000, scatter, seed=1)
    rows = found.assess(later)
    assert 0.93 < rows["declared_price"].between(rows["fair_low"], rows["fair_high"]).mean() < 0.98
    assert found.doubts == ()
    assert found.summary().startswith("One range of prices" if scatter > 0.2 else "One price")


@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [
        ("kg", 1000, "kg looks 1,000 times too large"),
        ("kg", 0.001, "kg looks 1,000 times too small"),
        ("value", 100, "value looks 100 times too large"),
        ("value", 0.001, "value looks 1,000 times too small"),
    ],
)
def test_errors_of_units_are_counted_apart(column, factor, words):
    table = flows(scatter=0.03)
    wrong = (table["kg"] - 300).abs().nsmallest(2).index
    table.loc[wrong, column] *= factor
    found = answer(table)
    assert found.rows.loc[wrong, "reason"].str.contains(words).all()
    assert set(wrong) <= set(found.outliers)
    assert found.rows.loc[wrong, "shortfall"].sum() == 0
    assert "2 outliers look like errors of units" in found.summary()


def test_a_tenth_of_the_price_is_no_error_of_units():
    table = flows()
    table.loc[table["kg"].idxmax(), "kg"] *= 10
    assert not answer(table).rows["unit_error"].any()


def test_zero_is_the_cheapest_and_a_refund_has_no_price():
    table = flows()
    table.loc[:2, "value"] *= [0, -1, 1e-5]
    rows = answer(table).rows
    assert rows["group"][:3].tolist() == [-1] * 3
    assert rows["price_score"].idxmin() == 0
    assert rows["shortfall"][0] == pytest.approx(10 * table["kg"][0], rel=0.03)
    assert (rows["shortfall"][1], np.isnan(rows["price_score"][1])) == (0, True)


@pytest.mark.parametrize("kg", [np.ones(200), np.arange(200) % 3 + 1.0])
def test_exact_prices_make_no_finding_of_a_few_percent(kg):
    price = np.r_[[9.5, 9.8, 10.6, 5], [9.6] * 30, [10.0] * 166]
    found = answer(pd.DataFrame({"kg": kg, "value": kg * price}))
    assert (found.k, found.outliers.tolist(), found.doubts) == (1, [3], ())
    assert found.at_stake == pytest.approx(5 * kg[3], rel=0.01)


def test_unseen_origins_and_later_dates_get_a_wider_range():
    found = answer(moved(flows(800))[0], given="origin", date="month")
    new = pd.DataFrame(
        {"kg": 100, "origin": ["Ostia", "Newland", "Ostia", "Ostia"], "value": 245.0}
    )
    new["month"], new.loc[3, "value"] = ["2024-12", "2024-12", "2025-09", "2025-01"], 60
    rows = found.assess(new)
    usual, unseen, later = (rows["fair_high"] / rows["fair_low"])[:3]
    assert min(unseen, later) > 1.05 * usual
    assert (rows["shortfall"] > 0).tolist() == [False, False, False, True]
    assert found.classify(new).equals(rows["group"])
    assert found.assess(found.data.table).equals(found.rows)
    with pytest.raises(fs.InputError, match="origin"):
        found.assess(new.drop(columns="origin"))


def test_a_steadily_cheap_party_leads_though_no_row_is_flagged():
    table = flows(scatter=0.3)
    table.loc[table["party"] == "C", "value"] *= 0.7
    parties = answer(table, party="party").parties
    assert parties.index[0] == "C"
    assert parties["discount"]["C"] == pytest.approx(0.3, abs=0.08)
    assert parties["cheap_rows"]["C"] < 3


@pytest.mark.parametrize(
    "written",
    [
        pd.to_datetime,
        lambda months: months.str.replace("-", "").astype(int),
        lambda months: months.str.replace("-", "M"),
        lambda months: pd.to_datetime(months).dt.to_period("M"),
        lambda months: pd.to_datetime(months).dt.strftime("%b %Y"),
        lambda months: pd.to_datetime(months).dt.date,
    ],
)
def test_months_read_alike_however_they_are_written(written):
    table = moved(flows())[0]
    other = answer(table.assign(month=written(table["month"])), date="month")
    assert other.rows.equals(answer(table, date="month").rows)


def test_missing_dates_and_origins_lose_no_row():
    table = moved(flows())[0]
    table.loc[:9, "month"], table.loc[5:19, "origin"] = None, None
    assert answer(table, given="origin", date="month").rows["fair_price"].notna().all()


def test_the_older_options_mean_prices_where_that_can_hold():
    table, older = flows(), {"intercept": False, "spread": "proportional"}
    data = fs.Dataset(table, "value", "kg", **older)
    assert fs.analyze(data).data is data
    assert fs.analyze(data).rows.equals(answer(table).rows)
    for other in (
        fs.Dataset(table.assign(value=-table["value"]), "value", "kg", **older),
        fs.Dataset(table, "value", "kg", model="lines", **older),
    ):
        assert "fair_price" not in fs.analyze(other).rows
    assert fs.fit(data, 1, alpha=0).coef.iloc[0, 0] == pytest.approx(
        (table.value / table.kg).mean()
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "price"}, "model must be one of"),
        ({"model": "prices", "log": True}, "contradicts"),
        ({"given": "origin"}, "Add model='prices'"),
        ({"model": "prices", "given": "party", "party": "party"}, "two roles"),
        ({"model": "prices", "given": "orign"}, "Did you mean 'origin'"),
        ({"model": "prices", "date": "origin"}, "does not hold dates"),
        ({"model": "prices", "date": "day"}, "one way only: '01/02/2024' in row 0"),
        ({"model": "prices", "x": ["kg", "loss"]}, "one quantity"),
        ({"model": "prices", "y": "loss"}, "loss is negative in 400 of 400 rows"),
    ],
)
def test_a_wrong_model_is_named(options, words):
    table = flows().assign(day="01/02/2024", loss=-1.0)
    with pytest.raises(fs.InputError, match=words):
        fs.Dataset(table, **{"y": "value", "x": "kg"} | options)


@pytest.mark.parametrize("n", [3, 5, 8, 15])
def test_a_few_rows_get_an_answer_with_a_doubt(n):
    answers = [answer(flows(n, seed=seed), given="origin", date="month") for seed in range(20)]
    assert all("too few rows" in found.summary() for found in answers)
    assert sum(found.at_stake > 0 for found in answers) <= 2


@pytest.mark.parametrize("k", [1, 2, 5])
def test_a_given_k_is_taken(k):
    data = fs.Dataset(fs.datasets.simulate_trade(), "value", "weight", model="prices")
    assert fs.analyze(data, k=k).k == k


def test_a_large_product_is_fitted_on_a_part_and_judged_whole():
    table = fs.datasets.simulate_trade(120_000)
    found = fs.analyze(fs.Dataset(table, "value", "weight", model="prices"))
    assert (found.labels == table["group"]).mean() > 0.99


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(-6, 6), st.integers(-6, 6))
def test_units_order_and_pickling_change_no_verdict(seed, kg_power, value_power):
    table = fs.datasets.simulate_trade(200, realistic=True, seed=seed).rename(
        columns={"weight": "kg"}
    )
    options = {"given": "origin", "date": "month"}
    rows, other = answer(table, **options).rows, table.sample(frac=1, random_state=seed)
    other[["kg", "value"]] *= [10.0**kg_power, 10.0**value_power]
    again = pickle.loads(pickle.dumps(answer(other, **options))).rows.sort_index()
    assert again["group"].equals(rows["group"])
    np.testing.assert_allclose(again["shortfall"], rows["shortfall"] * 10.0**value_power, rtol=1e-4)
    assert (rows["reason"][rows["shortfall"] > 0] != "").all()
    assert (rows["price_score"][rows["shortfall"] > 0] < 0).all()


def test_the_fishery_s_cheap_group(published):
    found = fs.analyze(fs.Dataset(published("fishery"), "value", "quantity", model="prices"))
    low = found.groups.loc[1]
    assert low["cheap"]
    assert 35 <= low["rows"] <= 50
    assert 6 < low["coef_quantity"] < 7


def test_the_girdles_three_prices(published):
    found = fs.analyze(fs.Dataset(published("girdles"), "value", "weight", model="prices"))
    assert (found.groups["rows"].tolist(), len(found.outliers)) == ([44, 90, 19], 0)


def _judged(prices, new_prices, **options):
    table = pd.DataFrame({"value": prices, "kg": 1.0})
    answer = fs.analyze(fs.Dataset(table, "value", "kg", model="prices"), **options)
    return answer.classify(pd.DataFrame({"value": new_prices, "kg": 1.0})).tolist()


def test_a_dear_row_never_joins_a_cheap_group_however_wide():
    noise = np.random.default_rng(0).normal(size=600)
    prices = np.r_[10 * np.exp(0.03 * noise[:400]), 3 * np.exp(0.5 * noise[400:])]
    assert _judged(prices, [3, 10, 14], k=2) == [1, 2, -1]


def test_under_normal_noise_a_cheap_row_needs_more_evidence_than_a_dear_one():
    prices = np.exp(0.2 * np.random.default_rng(0).normal(size=5000))
    assert _judged(prices, np.exp(0.2 * np.array([-5.2, -4.25, 4.25]))) == [-1, 1, -1]


def test_a_lower_group_that_is_too_near_to_be_cheap_is_named():
    table = flows(scatter=0)
    found = answer(table.assign(value=np.where(table.index % 5, 10, 8.93) * table["kg"]))
    assert (found.k, found.at_stake) == (2, 0)
    assert "Group 1 is too near the main price to count as cheap" in found.summary()
