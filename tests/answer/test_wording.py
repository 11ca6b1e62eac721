import re

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.batch.ranking_page import report as batch_report
from fswidgets.report.page import report


def two_slopes(y, x):
    rng = np.random.default_rng(0)
    across = rng.uniform(5, 10, 150)
    up = across * np.repeat([3, 6], [50, 100]) + rng.normal(0, 0.05, 150)
    return pd.DataFrame({y: up, x: across, "run": "a"})


def speaks_of_prices(page):
    return "price" in re.sub(r"<[^>]*>", "", page).lower()


@pytest.mark.parametrize(
    ("y", "x", "spread", "noun"),
    [
        ("metres", "seconds", "constant", "slope"),
        ("value", "seconds", "constant", "slope"),
        ("weight", "value", "constant", "slope"),
        ("VALUE_EUR", "net_kg", "constant", "price"),
        ("Betrag", "Menge", "constant", "price"),
        ("y", "x", "proportional", "price"),
    ],
)
def test_a_slope_is_a_price_only_where_the_columns_make_it_one(y, x, spread, noun):
    table, model = two_slopes(y, x), {"y": y, "x": x, "intercept": False, "spread": spread}
    answer = fs.analyze(fs.Dataset(table, **model))
    assert answer.summary().startswith(
        f"Two {noun}s ({y} per {x}) and no outliers. "
        f"Group 1 (50 rows) is at 3, 50% below the main {noun} of 6."
    )
    batch = fs.analyze_each(table, "run", **model)
    for page in (report(answer, "", ()), batch_report(batch.internal, "", ())):
        assert speaks_of_prices(page) == (noun == "price")
