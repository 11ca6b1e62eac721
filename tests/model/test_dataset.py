import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    weight, units = rng.uniform(1, 9, (2, 30))
    value = 3 * weight + units + rng.normal(size=30)
    return pd.DataFrame(
        {"weight": weight, "units": units, "value": value}, index=[f"r{i}" for i in range(30)]
    )


@pytest.mark.parametrize(
    ("change", "arguments", "named"),
    [
        ({}, {"y": "valeu", "x": "weight"}, "no column 'valeu'. Did you mean 'value'"),
        ({}, {"y": "value", "x": "zzz"}, "The columns are 'weight', 'units', 'value'"),
        ({}, {"y": "value"}, "x names no column"),
        ({}, {"y": ["value"], "x": "weight"}, "y takes the name of one column"),
        ({}, {"y": "value", "x": "value"}, "both y and x"),
        ({}, {"y": "value", "x": ["units", "units"]}, "in x twice"),
        ({}, {"y": "value", "x": "units", "spread": "wide"}, "spread must be one of"),
        ({}, {"y": "value", "x": "units", "intercept": "no"}, "intercept must be True or False"),
        ({"units": ["7"] * 29 + ["tbc"]}, {"y": "value", "x": "units"}, "'tbc' in row r29"),
        ({"units": 2.0}, {"y": "value", "x": ["weight", "units"]}, "'units' is constant"),
        (
            {"units": lambda t: 2 * t.weight + 1},
            {"y": "value", "x": ["weight", "units"]},
            "'units' is collinear with 'weight'",
        ),
        ({"units": lambda t: 2 * t.weight + 1}, {"x": ["weight", "units"]}, "collinear"),
        ({"value": np.nan}, {"y": "value", "x": "units"}, "no usable rows.*value is missing"),
        ({"value": [1, 2, 4] + [None] * 27}, {"y": "value", "x": "units"}, "Too few rows: 3"),
    ],
)
def test_a_mistake_is_named(table, change, arguments, named):
    with pytest.raises(fs.InputError, match=named):
        fs.Dataset(table.assign(**change), **arguments)


def test_unusable_rows_are_set_aside_with_their_reason_and_keep_their_place(table):
    table.loc["r1", "value"] = np.nan
    table.loc["r2", "weight"] = np.inf
    table.loc["r3", "weight"] = 0
    data = fs.Dataset(table, y="value", x="weight", spread="proportional")
    assert data.n == 27
    assert data.set_aside.to_dict() == {
        "r1": "value is missing",
        "r2": "weight is infinite",
        "r3": "weight is not above zero",
    }
    labels = fs.fit(data, k=1).labels
    assert labels.index.equals(table.index)
    assert labels.index[labels.isna()].tolist() == ["r1", "r2", "r3"]


def test_a_dataset_is_frozen_detached_and_can_be_pickled(table):
    data = fs.Dataset(table, y="value", x="weight")
    before = table.copy()
    table.iloc[0, 0] = -1
    with pytest.raises(FrozenInstanceError):
        data.y = "units"
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(data)).table, before)


def test_a_name_may_differ_in_case_and_spaces(table):
    data = fs.Dataset(table.rename(columns={"value": " VALUE"}), y="value", x="Weight")
    assert (data.y, data.x) == (" VALUE", ("weight",))


def test_dates_count_in_days(table):
    dated = table.assign(day=pd.date_range("2024-01-01", periods=30), value=2.0 * np.arange(30))
    fit = fs.fit(fs.Dataset(dated, y="value", x="day"), k=1, alpha=0)
    assert fit.coef.loc[1, "day"] == pytest.approx(2)


@given(
    seed=st.integers(0, 99),
    intercept=st.booleans(),
    spread=st.sampled_from(["constant", "proportional"]),
    unit=st.sampled_from([1e-9, 1.0, 1e9]),
)
def test_least_squares_in_kernel_units_is_least_squares(seed, intercept, spread, unit):
    a, b, y = np.random.default_rng(seed).uniform(1, 9, (3, 20))
    table = pd.DataFrame({"a": a, "b": b, "y": y * unit})
    design = fs.Dataset(
        table, y="y", x=["a", "b"], intercept=intercept, spread=spread
    ).internal.design
    beta = np.linalg.lstsq(design.columns.T, design.response, rcond=None)[0]
    divisor = a if spread == "proportional" else 1
    plain = np.array([np.ones(20)] * intercept + [a, b]) / divisor
    expected = np.linalg.lstsq(plain.T, y / divisor, rcond=None)[0] * unit
    np.testing.assert_allclose(design.coef(beta), expected, rtol=1e-7)
    np.testing.assert_allclose(design.beta(expected), beta, rtol=1e-6, atol=1e-9)
