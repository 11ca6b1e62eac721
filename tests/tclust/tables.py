"""Tables with known groups."""

import numpy as np
import pandas as pd

import fswidgets as fs


def dataset(x, y, **model):
    table = pd.DataFrame(np.reshape(x, (len(y), -1))).add_prefix("x").assign(y=y)
    return fs.Dataset(table, y="y", x=list(table.columns[:-1]), **model)


def lines(n=150, k=2, q=1, gap=10.0, outliers=0, seed=0):
    """x, y and the true labels. Row i is in group i % k + 1, and the last rows are outliers."""
    rng = np.random.default_rng(seed)
    x, group = rng.uniform(0, 10, (n, q)), np.arange(n) % k
    y = gap * group + (1 + 0.2 * group) * x.sum(axis=1) + rng.normal(0, 0.5 + 0.2 * group)
    y[n - outliers :] = -rng.uniform(10, 30, outliers)
    return x, y, np.where(np.arange(n) < n - outliers, group + 1, -1)


def simulated(*args, **kwargs):
    return dataset(*lines(*args, **kwargs)[:2])


def leverage_example(seed):
    """Two lines of 90 rows, and 20 concentrated leverage points, as in the tclustreg manual."""
    rng = np.random.default_rng(seed)
    x = np.r_[rng.normal(3.2, 2.1, 90), rng.normal(2, 1.5, 90), rng.normal(8, 0.1, 20)]
    y = np.r_[2.1 - 1.2 * x[:90], 5 + 0.7 * x[90:180]] + rng.normal(0, 0.6, 180)
    return dataset(x, np.r_[y, rng.normal(14, 0.1, 20)])
