"""How often the forward search raises a false alarm, and how close the envelope formulas are.

python benchmarks/search_study.py [--samples 1000] [--peelings 40] [--simulations 2000]
"""

import argparse

import numpy as np
import pandas as pd

import fswidgets as fs

SIZES = 50, 200, 1000
MODELS = ("residual", 2), ("residual", 5), ("distance", 2), ("distance", 5)
LEVELS = 0.01, 0.5, 0.99


def clean(n, statistic, p, number):
    """Independent normal columns. The search does not depend on the true line or covariance."""
    table = pd.DataFrame(np.random.default_rng([n, p, number]).normal(size=(n, p)))
    if statistic == "distance":
        return fs.Dataset(table, x=range(p))
    return fs.Dataset(table, y=0, x=range(1, p))


def false_alarms(n, statistic, p, samples, peelings):
    sets = [clean(n, statistic, p, number) for number in range(max(samples, peelings))]
    rates = {
        "outliers": [fs.forward_search(data).signal is not None for data in sets[:samples]],
        "a peak": [len(fs.random_starts(data).peaks) > 0 for data in sets[:peelings]],
        "several groups": [fs.peel(data).k > 1 for data in sets[:peelings]],
    }
    return {name: f"{np.mean(alarms):.1%}" for name, alarms in rates.items()}


def envelope_gaps(n, statistic, p, simulations):
    """The largest relative gap at each level, over the second half of the search."""
    formula = fs.envelope(n, p, LEVELS, statistic=statistic)
    simulated = fs.envelope(n, p, LEVELS, statistic=statistic, simulations=simulations)
    gaps = (formula / simulated - 1).loc[n // 2 :].abs().max()
    return {f"gap at {level:.0%}": f"{gap:.1%}" for level, gap in gaps.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--peelings", type=int, default=40)
    parser.add_argument("--simulations", type=int, default=2000)
    options = parser.parse_args()
    rows = [
        {"statistic": statistic, "p": p, "n": n}
        | false_alarms(n, statistic, p, options.samples, options.peelings)
        | envelope_gaps(n, statistic, p, options.simulations)
        for statistic, p in MODELS
        for n in SIZES
    ]
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
