"""How often the default search reaches the best optimum.

    python -m benchmarks.optimum [REFERENCE.csv]

The reference has a row a fit, with the columns file (under FSWIDGETS_DATA), x_columns, intercept,
k, c, alpha, likelihood, fsda_median and best_known. Other data are held against a run of ten times
the effort, and the grid against single fits. The exit status is 1 if a target is missed.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fswidgets as fs

SEEDS = (0, 1, 2)
SAME = 0.01
TARGET = 0.8
LIKELIHOODS = ("mixture", "classification")


def published(name, y=-1, **model):
    table = fs.datasets.load(name).drop(columns="group", errors="ignore")
    return fs.Dataset(table, y=table.columns[y], x=table.columns[:y], **model)


def simulated(seed):
    """Lines at random, which cross and overlap, with 4% outliers. Returns them and their k."""
    rng = np.random.default_rng(seed)
    n, k, q = rng.integers(150, 600), rng.integers(2, 6), rng.choice([1, 1, 2, 4])
    x, group = rng.normal(1, 1, (n, q)), rng.choice(k, n, p=rng.dirichlet([3] * k))
    coef = rng.normal(0, 1.5, (k, q + 1))[group]
    y = rng.normal(coef[:, 0] + np.sum(coef[:, 1:] * x, axis=1), rng.uniform(0.2, 0.8, k)[group])
    y[: n // 25] = rng.normal(0, 10, n // 25)
    return fs.Dataset(pd.DataFrame(x).assign(y=y), y="y", x=range(q)), k


def published_cases():
    yield published("tduniform", intercept=False), 4, 16
    yield published("inttrade"), 3, 64
    yield published("inttrade2", intercept=False), 3, 32
    yield published("inttrade3"), 4, 8
    yield published("tradeh", intercept=False), 3, 64
    yield published("loyalty"), 3, 16
    yield published("hawkins"), 3, 32
    yield published("multiple_regression"), 2, 8
    yield published("stars"), 2, 4
    yield published("fishery", intercept=False, spread="proportional"), 4, 16
    yield published("fishery", log=True), 3, 8


def by_seed(data, *setting, **options):
    """The fit of each seed, and the CPU seconds of one."""
    start = time.process_time()
    values = [fs.fit(data, *setting, seed=seed, **options) for seed in SEEDS]
    return values, (time.process_time() - start) / len(SEEDS)


def report(name, gaps, seconds):
    gaps = np.array(gaps)
    reached = gaps <= SAME
    shares = ", ".join(f"{share:.0%}" for share in reached.mean(axis=0))
    print(
        f"| {name} | {len(gaps)} | {reached.mean():.0%} ({shares}) | {max(gaps.max(), 0):.2f} "
        f"| {1000 * np.median(seconds):.0f} ms |",
        flush=True,
    )
    return reached.mean() >= TARGET


def against_reference(path):
    gaps, seconds, below = [], [], 0
    for case in pd.read_csv(path).itertuples():
        table = pd.DataFrame(np.loadtxt(Path(os.environ["FSWIDGETS_DATA"], case.file)))
        q = case.x_columns
        data = fs.Dataset(table, y=q, x=range(q), intercept=bool(case.intercept))
        fits, taken = by_seed(data, case.k, case.c, case.alpha, likelihood=case.likelihood)
        gaps.append([case.best_known - fit.loglik for fit in fits])
        seconds.append(taken)
        below += sum(fit.loglik < case.fsda_median - SAME for fit in fits)
    name = f"reference fits; {below} below FSDA's median"
    return report(name, gaps, seconds) and not below


def against_more_effort(name, cases):
    gaps, seconds = [], []
    for data, k, c in cases:
        for likelihood in LIKELIHOODS:
            fits, taken = by_seed(data, k, c, likelihood=likelihood)
            long = fs.fit(data, k, c, likelihood=likelihood, effort=10, seed=99)
            best = max(fit.loglik for fit in (long, *fits))
            gaps.append([best - fit.loglik for fit in fits])
            seconds.append(taken)
    return report(name, gaps, seconds)


def grid_against_fits(name, sets):
    """Each cell against the median of three single fits."""
    gaps, seconds = [], []
    for data in sets:
        start = time.process_time()
        grids = [fs.fit_grid(data, seed=seed) for seed in SEEDS]
        seconds.append((time.process_time() - start) / len(SEEDS))
        for k in range(2, 6):
            for c in grids[0].ic.columns:
                usual = np.median([fit.loglik for fit in by_seed(data, k, c)[0]])
                gaps.append([usual - grid[k, c].loglik for grid in grids])
    return report(name, gaps, seconds)


def main(reference=None):
    fs.fit(published("x"), 2)
    print("| fits | cases | within 0.01 (by seed) | worst gap | median CPU time |")
    print("|---|---|---|---|---|")
    grids = [published("x"), published("pinus"), published("facemasks", intercept=False)]
    met = [
        reference is None or against_reference(reference),
        against_more_effort("other published data", published_cases()),
        against_more_effort("simulated", ((*simulated(seed), 16) for seed in range(20))),
        grid_against_fits("grid cells against single fits", grids),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
