"""Small tables with known groups, for the tests of the screen."""

import numpy as np
import pandas as pd

import fswidgets as fs


def two_lines(n=120, outliers=4):
    """Parallel lines far apart. The index is text, row r0 has no y, and the last rows are wild."""
    rng = np.random.default_rng(1)
    truth = np.arange(n) % 2 + 1
    x = rng.uniform(1, 10, n)
    y = 12.0 * truth + x + rng.normal(0, 0.5, n)
    truth[n - outliers :] = -1
    y[n - outliers :] = rng.uniform(50, 90, outliers)
    y[0] = np.nan
    columns = {"x": x, "y": y, "truth": truth, "code": np.where(truth == 1, "001", "NA")}
    return pd.DataFrame(columns, index=[f"r{i}" for i in range(n)])


def space_on(table=None, **model):
    table = two_lines() if table is None else table
    return fs.Workspace(fs.Dataset(table, **{"y": "y", "x": "x"} | model))


def settle(space):
    """Wait until every view has drawn all that it asked for."""

    def everything(results):
        for watcher in list(space.internal._watchers):
            try:
                watcher(results)
            except fs.InputError:
                continue

    space.internal.wait_for(everything)
    return space
