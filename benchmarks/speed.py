"""The speed targets, each as a ratio to a peer that is measured in the same run.

    python -m benchmarks.speed [core] [large] [limit] [batch] [month] [start] [screen]

Without arguments all parts run. The result is a Markdown table.
"""

import os
import platform
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fswidgets as fs
from benchmarks import gestures, limit, month, startup
from benchmarks.measure import Row, peak_memory, seconds, timed, yardstick
from fswidgets.base import work
from fswidgets.prices.appraisal import Appraiser
from tests.naive import search as naive


def pinus():
    return fs.Dataset(fs.datasets.load("pinus"), y="height", x="diameter")


def lines(n):
    return fs.Dataset(fs.datasets.simulate_lines(n, 3, outliers=0.02), y="y", x="x")


def against(f, name, taken, divisor):
    return Row(name, f"F/{divisor}", f"{seconds(taken)}, F/{f / taken:,.1f}", taken <= f / divisor)


def two_threads(name, call, repeats):
    def on(count):
        with work.threads(count):
            return timed(call, 1, warm=False)

    gain = np.median([on(1) / on(2) for _ in range(repeats)])
    return Row(f"{name}, two threads against one", "1.7 ×", f"{gain:.2f} ×", gain >= 1.7)


def core(f):
    data = pinus()
    yield against(f, "`fit`, pinus, k 3", timed(lambda: fs.fit(data, 3), 31), 1000)
    yield against(f, "`fit_grid`, pinus, 5 k × 8 c", timed(lambda: fs.fit_grid(data), 9), 30)
    monitor = timed(lambda: fs.monitor_alpha(data, 3, 8), 15)
    yield against(f, "`monitor_alpha`, pinus, 11 levels", monitor, 50)
    yield against(f, "`analyze`, pinus", timed(lambda: fs.analyze(data).summary(), 15), 25)

    x, y = np.column_stack([np.ones(data.n), data.table.diameter]), data.table.height.to_numpy()
    plain = timed(lambda: naive.random_starts(x, y), 3)
    ours = timed(lambda: fs.random_starts(data).trajectories, 15)
    result = f"{seconds(ours)}, {plain / ours:.0f} × NumPy"
    yield Row("`random_starts`, pinus, 200 starts", "60 × NumPy", result, plain >= 60 * ours)

    yield two_threads("`fit_grid`", lambda: fs.fit_grid(data), 9)
    trade = fs.Dataset(fs.datasets.simulate_trade(5000), "value", "weight", model="prices")
    rows = [trade.internal.declared] * 8
    Appraiser.at_once(rows[0])
    pure = two_threads(
        "the machine: kernels alone", lambda: work.spread(Appraiser.at_once, rows), 9
    )
    yield pure._replace(target="none", met=True)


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
    grid = timed(lambda: fs.fit_grid(data[sizes[0]]), 3)
    yield against(f, "`fit_grid`, 100,000 rows", grid, 2)
    starts = timed(lambda: fs.random_starts(data[sizes[0]]).trajectories, 3)
    yield against(f, "`random_starts`, 100,000 rows", starts, 2)
    search = timed(lambda: fs.forward_search(data[sizes[0]]).outliers, 3)
    yield against(f, "`forward_search` and its test, 100,000 rows", search, 4)
    less, more = (peak_memory(n, "fs.forward_search(data).outliers")[1] for n in sizes)
    yield Row("its memory, ten times the rows", "linear", f"{more / less:.1f} ×", more <= 12 * less)


def sales():
    """The 395 real products, or else as many simulated ones."""
    path = Path(os.environ.get("FSWIDGETS_DATA", ""), "prices", "sales_inspected.csv")
    if path.exists():
        return "real", pd.read_csv(path)
    table = fs.datasets.simulate_products(395, 145)
    return "simulated", table.rename(columns={"weight": "quantity", "declarant": "party"})


def batch(f):
    kind, table = sales()
    model = {"y": "value", "x": "quantity", "model": "prices", "party": "party"}

    def ranking():
        return fs.analyze_each(table, "product", **model).parties

    yield against(f, f"`analyze_each`, 395 {kind} products, with parties", timed(ranking, 5), 3)
    yield two_threads("the same", ranking, 7)

    def run(products):
        table = fs.datasets.simulate_products(products, 200)
        model = {"y": "value", "x": "weight", "model": "prices"}
        return timed(lambda: fs.analyze_each(table, "product", **model), 3, warm=False)

    few, many = run(200), run(2000)
    result = f"{many / few:.1f} × ({seconds(many)})"
    yield Row("2,000 products of 200 rows against 200", "11 ×", result, many <= 11 * few)


def whole_month(f):
    fs.analyze_each(
        sales()[1][:500], "product", y="value", x="quantity", model="prices"
    )  # compiles
    taken, _, peak = month.measure()
    name = "`fswidgets analyze`, 5 million rows in 10,000 products"
    yield Row(name, "25 F", f"{seconds(taken)}, {taken / f:.1f} F", taken <= 25 * f)
    yield Row("its peak memory", "2 GB", f"{peak:.2f} GB", peak <= 2)


PARTS = {
    "core": core,
    "large": large,
    "limit": lambda f: limit.rows(),
    "batch": batch,
    "month": whole_month,
    "start": lambda f: startup.rows(),
    "screen": lambda f: gestures.rows(),
}


def main():
    chosen = sys.argv[1:] or list(PARTS)
    if set(chosen) - set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    f = yardstick(pinus()) if set(chosen) - {"limit", "start", "screen"} else None
    print("\n| work | target | measured | met |\n|---|---|---|---|")
    for part in chosen:
        for row in PARTS[part](f):
            met = "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.target} | {row.measured} | {met} |", flush=True)


if __name__ == "__main__":
    main()
