"""The speed targets, each as a ratio to a peer that is measured in the same run.

    python -m benchmarks.speed [core] [large] [batch] [start] [screen]

Without arguments all parts run. The result is a Markdown table.
"""

import os
import platform
import sys

import numpy as np

import fswidgets as fs
from benchmarks import gestures, startup
from benchmarks.measure import Row, peak_memory, seconds, timed, yardstick
from fswidgets.base import work
from tests.naive import search as naive


def pinus():
    return fs.Dataset(fs.datasets.load("pinus"), y="height", x="diameter")


def lines(n):
    return fs.Dataset(fs.datasets.simulate_lines(n, 3, outliers=0.02), y="y", x="x")


def against(f, name, taken, divisor):
    return Row(name, f"F/{divisor}", f"{seconds(taken)}, F/{f / taken:,.1f}", taken <= f / divisor)


def core(f):
    data = pinus()
    yield against(f, "`fit`, pinus, k 3", timed(lambda: fs.fit(data, 3), 31), 250)
    yield against(f, "`fit_grid`, pinus, 5 k × 8 c", timed(lambda: fs.fit_grid(data), 9), 10)
    monitor = timed(lambda: fs.monitor_alpha(data, 3, 8), 15)
    yield against(f, "`monitor_alpha`, pinus, 11 levels", monitor, 50)
    yield against(f, "`analyze`, pinus", timed(lambda: fs.analyze(data).summary(), 15), 25)

    x, y = np.column_stack([np.ones(data.n), data.table.diameter]), data.table.height.to_numpy()
    plain = timed(lambda: naive.random_starts(x, y), 3)
    ours = timed(lambda: fs.random_starts(data).trajectories, 15)
    result = f"{seconds(ours)}, {plain / ours:.0f} × NumPy"
    yield Row("`random_starts`, pinus, 200 starts", "60 × NumPy", result, plain >= 60 * ours)

    def grid_on(count):
        with work.threads(count):
            return timed(lambda: fs.fit_grid(data), 1)

    gain = np.median([grid_on(1) / grid_on(2) for _ in range(9)])
    yield Row("`fit_grid`, two threads against one", "1.7 ×", f"{gain:.2f} ×", gain >= 1.7)


def large(f):
    sizes = 100_000, 1_000_000
    data = {n: lines(n) for n in sizes}
    calls = {"fit": "fs.fit(data, 3)", "analyze": "fs.analyze(data).summary()"}
    for name, call in calls.items():
        few, many = (
            timed(lambda n=n, call=call: eval(call, {"fs": fs, "data": data[n]}), 3) for n in sizes
        )
        (_, less), (whole, more) = (peak_memory(n, call) for n in sizes)
        if name == "fit":
            yield against(f, "`fit`, 1,000,000 rows, k 3", many, 2)
            yield Row("its process's peak memory", "1 GB", f"{whole / 1e9:.2f} GB", whole < 1e9)
        result = f"{many / few:.1f} × time ({seconds(many)}), {more / less:.1f} × memory"
        met = many <= 12 * few and more <= 12 * less
        yield Row(f"`{name}`, 1,000,000 rows against 100,000", "12 ×", result, met)
    search = timed(lambda: fs.forward_search(data[sizes[0]]).outliers, 3)
    yield against(f, "`forward_search` and its test, 100,000 rows", search, 4)
    less, more = (peak_memory(n, "fs.forward_search(data).outliers")[1] for n in sizes)
    yield Row("its memory, ten times the rows", "linear", f"{more / less:.1f} ×", more <= 12 * less)


def batch(f):
    def run(products):
        table = fs.datasets.simulate_products(products, 200)
        model = {"y": "value", "x": "weight", "intercept": False, "spread": "proportional"}
        return timed(lambda: fs.analyze_each(table, "product", **model), 1, warm=products < 1000)

    few, many = run(100), run(1000)
    result = f"{seconds(many)}, {many / f:.1f} F"
    yield Row("`analyze_each`, 1,000 products of 200 rows", "12 F", result, many <= 12 * f)
    yield Row("against 100 products", "11 ×", f"{many / few:.1f} ×", many <= 11 * few)


PARTS = {
    "core": core,
    "large": large,
    "batch": batch,
    "start": lambda f: startup.rows(),
    "screen": lambda f: gestures.rows(),
}


def main():
    chosen = sys.argv[1:] or list(PARTS)
    if set(chosen) - set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    f = yardstick(pinus()) if set(chosen) - {"start", "screen"} else None
    print("\n| work | target | measured | met |\n|---|---|---|---|")
    for part in chosen:
        for row in PARTS[part](f):
            met = "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.target} | {row.measured} | {met} |", flush=True)


if __name__ == "__main__":
    main()
