"""Small simulated Datasets for the tests of the forward search."""

import numpy as np
import pandas as pd

import fswidgets as fs
from fswidgets.model.dataset import only


def regression(x, y, **model):
    table = pd.DataFrame(x).add_prefix("x")
    return fs.Dataset(table.assign(y=y), y="y", x=list(table), **model)


def points(values):
    table = pd.DataFrame(values).add_prefix("x")
    return fs.Dataset(table, x=list(table))


def lines(sizes, gap=12.0, seed=0):
    """Parallel lines of unit spread, one after the other, and each row's line from 1."""
    generator = np.random.default_rng(seed)
    truth = np.repeat(np.arange(1, len(sizes) + 1), sizes)
    x = generator.uniform(1, 100, len(truth))
    return regression(x, x + gap * truth + generator.normal(size=len(x))), truth


def by_last_column(table, **model):
    return fs.Dataset(table, y=table.columns[-1], x=list(table.columns[:-1]), **model)


def without(data, positions):
    return only(data, ~np.isin(np.arange(data.n), positions))
