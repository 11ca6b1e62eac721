"""Of 20 under-priced products among 1,000, how many reach the top 30 of the ranking?

python benchmarks/planted.py [SEED ...]
"""

import sys
import time

import fswidgets as fs

_PRODUCTS, _ROWS, _PLANTED, _TOP, _ENOUGH = 1000, 200, 20, 30, 18


def found(seed: int) -> int:
    table = fs.datasets.simulate_products(_PRODUCTS, _ROWS, planted=_PLANTED, seed=seed)
    start = time.process_time()
    batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
    seconds = time.process_time() - start
    ranks = batch.summary["rank"][table.loc[table["planted"], "product"].unique()]
    count = int((ranks <= _TOP).sum())
    print(
        f"seed {seed}: {count} of {_PLANTED} in the top {_TOP}, the last at rank {ranks.max()} "
        f"({seconds:.0f} s of CPU)"
    )
    return count


if __name__ == "__main__":
    if min(found(int(seed)) for seed in sys.argv[1:] or [0]) < _ENOUGH:
        sys.exit(f"That is fewer than {_ENOUGH}.")
