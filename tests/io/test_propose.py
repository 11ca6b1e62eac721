from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.io.propose import (
    MODELS,
    description_column,
    numeric_columns,
    product_column,
    propose_columns,
    propose_context,
    propose_model,
)


def propose(table, y=None, x=()):
    """All proposals for a table, in the order in which the app asks for them."""
    y, x = propose_columns(table, y, x)
    product = product_column(table, besides=(y, *x))
    model, why = propose_model(table, y, x, product)
    options = {"y": y, "x": list(x), **MODELS[model]}
    return SimpleNamespace(y=y, x=x, product=product, model=model, why=why, options=options)


def flows(n=200, power=1.0, seed=0):
    rng = np.random.default_rng(seed)
    weight = rng.lognormal(3, 1.5, n)
    value = rng.choice([6, 14], n) * weight**power * rng.lognormal(0, 0.1, n)
    return pd.DataFrame({"weight": weight, "value": value})


@pytest.mark.parametrize(
    ("y", "x"),
    [
        ("VALUE_1000EURO", "QUANTITY_TON"),
        ("VALUE_IN_EUROS", "QUANTITY_IN_100KG"),
        ("Warenwert (€)", "Eigenmasse"),
        ("Valeur", "Quantité"),
        ("valore", "peso netto"),
        ("Wartość", "Ilość"),
        ("Αξία", "Βάρος"),
        ("Стойност", "Количество"),
        ("primaryValue", "netWeight"),
        ("y", "x"),
    ],
)
def test_columns_by_name(y, x):
    table = flows()
    others = {"id": range(200), "year": np.arange(200) % 9 + 2000, "code": "001"}
    table = pd.DataFrame({y: table.value, x: table.weight, **others})
    table["unit value"] = table["EUR per kg"] = table[y] / table[x]
    found = propose(table)
    assert (found.y, found.x, found.model) == (y, (x,), "prices")
    assert fs.Dataset(table, **found.options).spread == "proportional"


def test_columns_by_contents():
    table, rng = flows(), np.random.default_rng(1)
    columns = [range(200), rng.normal(size=200), table.weight, table.value, np.arange(200) % 3]
    found = propose(pd.DataFrame(dict(zip("abcde", columns, strict=True))))
    assert (found.y, found.x) == ("d", ("c",))


def test_a_choice_is_kept():
    assert propose(flows(), y="weight").x == ("value",)
    assert propose(flows(), x=["value"]).y == "weight"
    with pytest.raises(fs.InputError, match="Did you mean 'value'"):
        propose(flows(), y="valeu")


def test_a_stray_word_does_not_hide_a_column_but_codes_are_none():
    table = flows().astype({"value": str}).assign(declarant=["001", "120"] * 100)
    table.loc[3, "value"] = "oops"
    assert numeric_columns(table) == ["weight", "value"]
    assert propose(table).y == "value"


def test_too_few_columns_of_numbers():
    with pytest.raises(fs.InputError, match="only 'a'"):
        propose(pd.DataFrame({"a": [1, 2], "b": ["x", "y"], "c": 3}))


@pytest.mark.parametrize("names", [["weight", "value"], ["a", "b"]])
@pytest.mark.parametrize("seed", range(5))
def test_the_data_decide_the_model_and_a_curve_is_a_price_if_the_names_say_so(names, seed):
    curved = "prices" if "value" in names else "logarithms"
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 10, 200)
    lines = pd.DataFrame({"x": x, "y": rng.choice([30, 40], 200) + x + rng.normal(size=200)})
    for table, model in [
        (flows(seed=seed), "prices"),
        (flows(power=0.5, seed=seed), curved),
        (flows(power=1.5, seed=seed), curved),
        (lines, "lines"),
        (flows(seed=seed) - 50, "lines"),
    ]:
        assert propose(table.set_axis(names, axis=1)).model == model


@pytest.mark.parametrize(
    ("name", "model"),
    [("fishery2004", "prices"), ("girdles", "prices"), ("pinus", "lines"), ("x", "lines")],
)
def test_models_of_published_sets(name, model, published):
    assert propose(published(name)).model == model


def test_many_products_are_judged_one_by_one():
    table = fs.datasets.simulate_products(30)
    found = propose(table)
    assert (found.product, found.model) == ("product", "prices")


def context_of(**columns):
    table = flows(60).assign(**{name: np.resize(cells, 60) for name, cells in columns.items()})
    return propose_context(table, ["value", "weight"])


@pytest.mark.parametrize("party", ["party", "Declarant", "vendor_id", "shop", "Melder"])
def test_given_date_and_party_by_name(party):
    columns = {party: ["a", "b", "c"], "origin": ["Peru", "Chile"], "month": ["2024-01", "2024-02"]}
    assert context_of(**columns) == {"given": ["origin"], "date": "month", "party": party}


def test_given_and_date_by_contents():
    found = context_of(
        partner=["CN", "US", "VN"], year=[2023, 2024], t=["2024-01-31", "2023-02-01"]
    )
    assert found == {"given": ["partner"], "date": "t", "party": None}


def test_no_party_label_or_identifier_excuses_a_price():
    found = context_of(
        declarant=["DE", "FR", "IT"],
        vendor=["a", "b", "c", "d"],
        inspection=["ok", "fraud"],
        group=[1, 2],
        origin_id=range(60),
        country=["Peru"],
        date=["1/2/24", "3/4/24"],
    )
    assert found == {"given": [], "date": None, "party": "vendor"}


def test_a_product_column():
    table = pd.DataFrame({"declarant": ["001", "002"] * 6, "k": ["04061000", "27XXXXXX"] * 6})
    assert product_column(table) == "k"
    assert product_column(table.assign(Ware=["cod", "eel", "ray"] * 4)) == "Ware"
    assert product_column(table.assign(k="04061000")) is None


CELLS = st.sampled_from([0, 1, 2, -1, 1e300, 1e-300, np.inf, np.nan]) | st.floats(0.1, 100)


@given(st.lists(st.tuples(CELLS, CELLS), max_size=40), st.integers(1, 9))
def test_any_numbers_give_a_proposal_or_a_sentence(rows, times):
    table = pd.DataFrame(rows * times, columns=["weight", "value"], dtype=float)
    assert propose(table, "value", ["weight"]).why.endswith(".")


def test_a_description_goes_with_the_product():
    codes = np.arange(60) % 3
    table = pd.DataFrame(
        {
            "product name": np.array(["Green tea", "Roasted coffee", "Pepper"])[codes],
            "product": np.array(["0902", "0901", "0904"])[codes],
            "origin": np.array(["China", "Brazil", "India"])[codes],
            "remark": np.array(["paid late", "by sea"])[np.arange(60) % 2],
            "unit": "kilogram",
        }
    )
    assert product_column(table) == "product"
    assert description_column(table, "product") == "product name"
    assert description_column(table, "product", besides=["product name"]) is None
