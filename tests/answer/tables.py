"""Small tables for the tests of the answer."""

import numpy as np
import pandas as pd

import fswidgets as fs

PRICES = {"intercept": False, "spread": "proportional", "model": "lines"}  # taken literally
MODELS = [{}, {"intercept": False}, PRICES]


def dataset(x, y, **model):
    return fs.Dataset(pd.DataFrame({"x": x, "y": y}), y="y", x="x", **model)


def draws(n=300, groups=2, seed=0):
    """x from 1 to 10, standard normal noise, and groups counted from 0."""
    rng = np.random.default_rng(seed)
    return rng.uniform(1, 10, n), rng.normal(size=n), np.arange(n) % groups


def simulated(*size, **options):
    table = fs.datasets.simulate_lines(*size, **options)
    return fs.Dataset(table, **table.attrs["model"]), table


def trade(table=None):
    table = fs.datasets.simulate_trade() if table is None else table
    return fs.Dataset(table, y="value", x="weight", **PRICES)
