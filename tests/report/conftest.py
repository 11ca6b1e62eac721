import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.model.classification import from_labels


@pytest.fixture
def flows():
    """Prices of 5 and 10, three outliers, and a row without weight, under labels that repeat."""
    random = np.random.default_rng(1)
    weight = np.round(random.uniform(1, 50, 44), 1)
    price = np.repeat([5.0, 10.0], [10, 34]) * random.normal(1, 0.01, 44)
    weight[[40, 41, 42]], price[[40, 41, 42]] = [10, 20, 30], [1, 40, 2]
    table = pd.DataFrame(
        {
            "code": [f"{number:03}" for number in range(44)],
            "weight": weight,
            "value": np.round(weight * price, 2),
            "group": ["mine"] * 44,
        },
        index=pd.Index([f"r{number // 2}" for number in range(44)], name="entry"),
    )
    table.iloc[43, 1] = np.nan
    return table


@pytest.fixture
def classify():
    """The true classification of `flows`, or of a table made from it."""

    def classify(table, y="value", x="weight"):
        data = fs.Dataset(table, y, x, intercept=False, spread="proportional")
        return from_labels(data, np.repeat([1, 2, -1], [10, 30, 3]))

    return classify
