import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.batch.analysis import low_rows

WEIGHT = np.array([1.0, 2, 3, 4, 5, 6, 7, 8])
PRICE = np.array([4, 11, 9, 10, 20, 20, 1, 50])
LABELS = np.array([1, 1, 2, 2, 3, 3, -1, -1])


@pytest.mark.parametrize(
    ("model", "coef"),
    [
        ({"intercept": False}, [[7.0], [10], [20]]),
        ({"log": True}, [[np.log(7), 1], [np.log(10), 1], [np.log(20), 1]]),
    ],
)
def test_low_groups_count_whole_and_high_prices_offset_nothing(model, coef):
    data = fs.Dataset(pd.DataFrame({"x": WEIGHT, "y": WEIGHT * PRICE}), "y", "x", **model)
    low, shortfall = low_rows(data, LABELS, np.array(coef), main=2)
    assert shortfall.sum() == pytest.approx(1 * (10 - 4) + 2 * (10 - 11) + 7 * (10 - 1))
    assert np.flatnonzero(low).tolist() == [0, 1, 6]
    assert shortfall == pytest.approx([4, 0, 0, 0, 0, 0, 63, 0])
