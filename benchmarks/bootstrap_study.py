"""How often `bootstrap_k` rejects a true k, and how often it finds it.

python -m benchmarks.bootstrap_study [--sets 200] [--kinds "one line" "three lines"]
"""

import argparse
import time

import numpy as np
import pandas as pd

import fswidgets as fs

ROWS, OUTLIERS = 150, 3
GAP = 5  # between neighbouring lines, in standard deviations of the noise
KINDS = {  # the number of lines, and the noise
    "one line": (1, lambda rng: rng.normal(size=ROWS)),
    "three lines": (3, lambda rng: rng.normal(size=ROWS)),
    "one line, heavy tails": (1, lambda rng: rng.standard_t(4, ROWS)),
    "one line, skewed": (1, lambda rng: rng.exponential(size=ROWS)),
}


def simulated(kind, number):
    """Parallel lines of equal shares. Outliers lie 6 to 20 deviations beyond the outer lines."""
    k, noise = KINDS[kind]
    rng = np.random.default_rng([k, number])
    x, offset = rng.uniform(0, 10, ROWS), GAP * rng.integers(k, size=ROWS) + noise(rng)
    beyond = rng.uniform(6, 20, OUTLIERS)
    offset[:OUTLIERS] = np.where(rng.random(OUTLIERS) < 0.5, -beyond, GAP * (k - 1) + beyond)
    return fs.Dataset(pd.DataFrame({"x": x, "y": 2 * x + offset}), y="y", x="x")


def study(kind, sets):
    k, began = KINDS[kind][0], time.process_time()
    found = np.array([fs.bootstrap_k(simulated(kind, n), seed=n).k for n in range(sets)])
    return (
        f"{kind}, {sets} sets: k right {np.mean(found == k):.1%}, true k rejected "
        f"{np.mean(found > k):.1%}, too few {np.mean(found < k):.1%}, "
        f"{(time.process_time() - began) / sets:.2f} s of CPU a set"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    options = parser.parse_args()
    for kind in options.kinds:
        print(study(kind, options.sets), flush=True)


if __name__ == "__main__":
    main()
