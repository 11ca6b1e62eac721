import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.report.charts.projection import PLS, Projection

X = np.array([0.0, 1, 2, 4, 8, 16])
TABLE = pd.DataFrame({"kg": X, "eur": 3 * X, "other": [5, 1, 4, 2, 8, 3]})


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("form", "across", "up"),
    [
        ("values", lambda x: x, lambda x: 3 * x),
        ("log", np.log10, lambda x: np.log10(3 * x)),
        ("price", np.log10, lambda x: 3 + 0 * x),
    ],
)
def test_rows_and_their_line_fall_in_the_same_places(form, across, up, log):
    projection = Projection(fs.Dataset(TABLE[1:], y="eur", x="kg", log=log), form)
    np.testing.assert_allclose(projection.points(None), [across(X[1:]), up(X[1:])], atol=1e-12)
    x, y = projection.line(np.array([np.log(3), 1] if log else [0, 3]), np.ones(5, dtype=bool))
    np.testing.assert_allclose(x[[0, -1]], across(X[[1, -1]]), atol=1e-12)
    np.testing.assert_allclose(y, up(x if form == "values" else 10**x))


def test_a_zero_has_no_place_on_log_axes():
    x, _ = Projection(fs.Dataset(TABLE, y="eur", x="kg"), "log").points(None)
    assert np.isnan(x).tolist() == [True] + [False] * 5


def test_the_pls_score_covaries_with_y_more_than_any_other_direction():
    data = fs.Dataset(TABLE, y="eur", x=["kg", "other"])
    score, y = Projection(data, across=PLS).points(None)
    x = TABLE[["kg", "other"]]
    standard = ((x - x.mean()) / x.std(ddof=0)).to_numpy()
    angles = np.linspace(0, 2 * np.pi, 2000)
    rivals = (standard @ [np.cos(angles), np.sin(angles)]).T @ y
    assert score @ y == pytest.approx(rivals.max(), rel=1e-5)


def test_a_price_s_curve_runs_through_its_rows_and_the_band_holds_them():
    kg = np.geomspace(1, 1e4, 300)
    price = 20 * kg**-0.2 * np.random.default_rng(0).lognormal(0, 0.05, 300)
    data = fs.Dataset(pd.DataFrame({"kg": kg, "eur": price * kg}), "eur", "kg", model="prices")
    answer = fs.analyze(data)
    x, y = Projection(data).group(answer, 1)
    np.testing.assert_allclose(y, 20 * x**0.8, rtol=0.05)
    projection = Projection.overview(data)
    np.testing.assert_allclose(projection.points(None), np.log10([kg, price]), atol=1e-12)
    x, y = np.reshape(projection.fair_range(answer), (2, 2, -1))
    low, high = (np.interp(np.log10(kg), x[0], edge) for edge in (y[0], y[1, ::-1]))
    assert 0.9 < np.mean((10**low < price) & (price < 10**high)) < 1


def test_over_time_the_curve_follows_a_falling_price_and_the_band_holds_the_rows():
    random, days = np.random.default_rng(0), np.arange(0, 1200, 3)
    kg = random.uniform(10, 100, len(days))
    price = 18 * 0.5 ** (days / 1000) * random.lognormal(0, 0.05, len(days))
    table = pd.DataFrame({"kg": kg, "eur": price * kg, "day": pd.to_datetime(days, unit="D")})
    data = fs.Dataset(table, "eur", "kg", model="prices", date="day")
    answer, projection = fs.analyze(data), Projection(data, "time")
    np.testing.assert_allclose(projection.points(None), [days, np.log10(price)], atol=1e-12)
    x, y = projection.group(answer, 1)
    np.testing.assert_allclose(10**y, 18 * 0.5 ** (x / 1000), rtol=0.05)
    x, y = np.reshape(projection.fair_range(answer), (2, 2, -1))
    low, high = (10 ** np.interp(days, x[0], edge) for edge in (y[0], y[1, ::-1]))
    assert 0.9 < np.mean((low < price) & (price < high)) < 1
