import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from tests.tclust.tables import dataset, lines, simulated

DATA = simulated(60)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": 0}, "k must be a whole number"),
        ({"k": 15}, "Too few rows for k = 15: 57 rows"),
        ({"c": 0.5}, "c must be a number"),
        ({"alpha": 5}, "alpha must be a number from 0 to 0.5.*trim_count"),
        ({"trim_count": 31}, "trim_count must be a whole number from 0 to 30"),
        ({"likelihood": "crisp"}, "likelihood must be one of"),
        ({"likelihood": "classification", "trim_by": "mixture"}, "needs likelihood='mixture'"),
        ({"common_slope": "no"}, "True or False"),
        ({"x_trim": 0.1, "c_x": 4}, "Give one of them"),
        ({"x_trim_level": 0.05}, "x_trim_level must be a number from 0.5"),
        ({"weights": "mass"}, "no column 'mass'"),
        ({"weights": [1, 2]}, "2 values, and the table 60 rows"),
        ({"weights": ["a"] * 60}, "a number for each row"),
        ({"weights": np.r_[1, -1, np.ones(58)]}, "row 1 has -1"),
        ({"weights": pd.Series(1.0, index=range(59))}, "row 59 has nan"),
        ({"weights": np.zeros(60)}, "all zero"),
        ({"weights": np.arange(60) < 3}, "3 rows left after trimming and weighting"),
        ({"thinning_cap": 0.5}, "need thinning"),
        ({"objective_weights": "user"}, "needs weights"),
        ({"objective_weights": "both", "thinning": "tandem"}, "needs thinning='probability'"),
        ({"starts": 0}, "starts must be a whole number"),
        ({"starts": "all"}, "more than 1,000,000 starts"),
        ({"starts": [1, 2, 3, 4]}, "a table"),
        ({"starts": [[1, 2, 3]]}, "4 rows for each start, not 3"),
        ({"starts": [[1, 2, 3, 99]]}, "no row 99"),
        ({"effort": 0}, "effort must be"),
        ({"seed": None}, "seed must be"),
    ],
)
def test_a_mistake_is_named(options, words):
    with pytest.raises(fs.InputError, match=words):
        fs.fit(DATA, **{"k": 2} | options)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fs.fit(DATA.table, 2), "must be a Dataset"),
        (lambda: fs.fit_grid(fs.Dataset(DATA.table, x=["x0", "y"])), "needs a response"),
        (lambda: fs.fit(dataset(*lines()[:2], intercept=False), 2, common_slope=True), "intercept"),
        (lambda: fs.fit_grid(DATA, nsamp=3), "no option 'nsamp'"),
        (lambda: fs.fit_grid(DATA, k=[]), "k is empty"),
        (lambda: fs.fit_grid(DATA, k=[20, 30]), "Too few rows"),
        (lambda: fs.fit_grid(DATA, criterion="CLACLA", likelihood="mixture"), "Leave one out"),
        (lambda: fs.fit_grid(DATA, k=2, c=1)[3, 1], "no cell"),
        (lambda: fs.fit_grid(DATA, k=2, c=1).by("CLACLA"), "criterion='CLACLA'"),
        (lambda: fs.monitor_alpha(DATA, 2, alpha=0.1), "give alphas"),
        (lambda: fs.monitor_alpha(DATA, 2, alphas=[0.1, 0.7]), "alphas must be"),
        (lambda: fs.monitor_alpha(DATA, 2, alphas=[0.1, 0])[0.05], "Choose 0.1 or 0"),
        (lambda: fs.monitor_alpha(DATA, 2, alphas=[0]).posterior(3), "group must be"),
        (lambda: fs.monitor_c_x(DATA, 2, x_trim=0.1), "Give one of them"),
    ],
)
def test_a_mistake_in_any_call_is_named(call, words):
    with pytest.raises(fs.InputError, match=words):
        call()
