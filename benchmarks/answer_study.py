"""How often `fs.analyze` is right on simulated data, beside flexmix's choice of k.

    python benchmarks/answer_study.py [--sets 1200] [--others 100] [--flexmix 120] [--seed 2]

Exits with 1 if the main study misses a target.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import fswidgets as fs

CELLS = list(product((1, 2, 3, 4), ("parallel", "fanned", "priced")))
APART = 0.01  # the overlap up to which intervals are held to their level
Draw = Callable[[np.random.Generator, int], pd.DataFrame]


def mixture(rng: np.random.Generator, number: int, **fixed: object) -> pd.DataFrame:
    """A set of the main study: every k and shape in turn, and all else at random."""
    k, shape = CELLS[number % len(CELLS)]
    k = fixed.get("k", k)
    options = {
        "n": int(rng.integers(150, 601)),
        "k": k,
        "shape": shape,
        "overlap": float(np.exp(rng.uniform(np.log(0.001), np.log(0.05)))),
        "shares": rng.uniform(1, 3, k),
        "spread_ratio": 2 ** rng.uniform(-1, 1),
        "quantities": str(rng.choice(["uniform", "tweedie"])),
        "outliers": float(rng.choice([0, rng.uniform(0, 0.07), 0.07], p=[0.25, 0.5, 0.25])),
        "contamination": str(rng.choice(["scattered", "concentrated"])),
        "seed": int(rng.integers(2**31)),
    } | fixed
    table = fs.datasets.simulate_lines(**options)
    table.attrs["options"] = options
    return table


def like(**fixed: object) -> Draw:
    return lambda rng, number: mixture(rng, number, **fixed)


def renoised(noise: Callable[[np.random.Generator, int], np.ndarray]) -> Draw:
    """One line whose noise is not normal."""

    def draw(rng: np.random.Generator, number: int) -> pd.DataFrame:
        table = mixture(rng, number, k=1, shape="parallel", outliers=0)
        table["y"] = 2 + table["x"] + noise(rng, len(table))
        return table

    return draw


def exact(noisy_groups: int) -> Draw:
    """Fixed prices rounded to cents, some with a spread after all."""

    def draw(rng: np.random.Generator, number: int) -> pd.DataFrame:
        k = max(CELLS[number % len(CELLS)][0], noisy_groups + 1)
        table = mixture(rng, number, k=k, shape="priced", outliers=0)
        price = np.array(table.attrs["coef"])[table["group"] - 1, 0]
        noisy = table["group"] <= noisy_groups
        table["y"] = table["y"].where(noisy, price * table["x"]).round(2)
        return table

    return draw


def apart_in_x(rng: np.random.Generator, number: int) -> pd.DataFrame:
    """Two or three rising lines, each in its own stretch of x and lower than the last."""
    table = mixture(rng, number, k=2 + number % 2, shape="parallel", outliers=0)
    group, noise = table["group"] - 1, rng.normal(size=(2, len(table)))
    table["x"] = 4 * group + noise[0]
    table["y"] = 0.7 * noise[0] - rng.uniform(0, 2) * group + noise[1]
    table.attrs["options"]["overlap"] = 1  # The true lines are not those of `attrs`.
    return table


def clumped(rng: np.random.Generator, number: int) -> pd.DataFrame:
    """One line whose x comes in two clumps."""
    table = mixture(rng, number, k=1, shape="parallel", outliers=0)
    far = rng.uniform(4, 20) * (rng.random(len(table)) < rng.uniform(0.15, 0.5))
    table["x"] = far + rng.normal(size=len(table))
    table["y"] = 2 + table["x"] + rng.normal(size=len(table))
    table.attrs["coef"] = [[2, 1]]
    return table


def hazy(rng: np.random.Generator, number: int) -> pd.DataFrame:
    """One line, with a quarter of its rows scattered far more widely around it."""
    table = mixture(rng, number, k=1, shape="parallel", outliers=0)
    wild, noise = rng.random(len(table)) < 0.25, rng.normal(size=len(table))
    table["y"] = 2 + table["x"] + noise * np.where(wild, rng.uniform(30, 300), 1)
    table["group"] = np.where(wild, -1, 1)
    table.attrs["options"]["overlap"] = 1
    return table


def curved(rng: np.random.Generator, number: int) -> pd.DataFrame:
    """One group that follows a curve, or whose spread grows with x."""
    table = mixture(rng, number, k=1, shape="parallel", outliers=0)
    x, noise = rng.uniform(0, 10, len(table)), rng.normal(size=len(table))
    bend = rng.uniform(0.2, 0.8) * (x - rng.uniform(2, 8)) ** 2
    table["x"], table["y"] = x, x + (bend + noise if number % 2 else noise * np.exp(x / 3))
    table.attrs["options"]["overlap"] = 1
    return table


OTHERS: dict[str, Draw] = {
    "three x": like(variables=3),
    "eight x": like(variables=8),
    "overlap 0.1": like(overlap=0.1),
    "20% outliers, scattered": like(outliers=0.2, contamination="scattered"),
    "10 rows, one group": like(n=10, k=1, outliers=0),
    "20 rows, one group": like(n=20, k=1, outliers=0),
    "20 rows, two groups": like(n=20, k=2, outliers=0, overlap=1e-4),
    "50 rows, two groups, 2 outliers": like(n=50, k=2, outliers=0.04, overlap=0.001),
    "exact prices in cents": exact(0),
    "exact prices beside a noisy one": exact(1),
    "noise: Student's t, 3 df": renoised(lambda rng, n: rng.standard_t(3, n)),
    "noise: exponential": renoised(lambda rng, n: rng.exponential(size=n)),
    "noise: uniform": renoised(lambda rng, n: rng.uniform(-2, 2, n)),
    "groups apart in x": apart_in_x,
    "one line, x in two clumps": clumped,
    "one curve, or one widening line": curved,
    "one line in a haze of 25%": hazy,
}


def score(table: pd.DataFrame) -> dict[str, object]:
    answer = fs.analyze(fs.Dataset(table, **table.attrs["model"]))
    options, wild = table.attrs["options"], table["group"].to_numpy() < 0
    flagged, right = answer.labels.to_numpy(int) < 0, answer.k == options["k"]
    covered = np.zeros(0, dtype=bool)
    if right and options["overlap"] <= APART:
        low, high = (answer.groups.filter(like=end).to_numpy() for end in ("low_", "high_"))
        covered = (low <= table.attrs["coef"]) & (table.attrs["coef"] <= high)
    return {
        "k": options["k"],
        "shape": options["shape"],
        "clean": not wild.any(),
        "right": right,
        "silent": not right and not answer.doubts,
        "outliers": wild.sum(),
        "caught": (flagged & wild).sum(),
        "good": (~wild).sum(),
        "wronged": (flagged & ~wild).sum(),
        "intervals": covered.size,
        "covered": covered.sum(),
    }


def rates(scores: pd.DataFrame) -> pd.Series:
    total = scores.drop(columns=["k", "shape"], errors="ignore").sum().astype(float)
    shares = {
        "k right": scores["right"].mean(),
        "wrong, no doubt": scores["silent"].mean(),
        "outliers flagged": total.caught / (total.outliers or np.nan),
        "good rows flagged": total.wronged / total.good,
        "coverage": total.covered / (total.intervals or np.nan),
    }
    return 100 * pd.Series(shares)


def flexmix(tables: list[pd.DataFrame]) -> np.ndarray | None:
    """flexmix's k for each set, or None without R and flexmix."""
    if not shutil.which("Rscript"):
        return None
    parts = [
        table[["x", "y"]].assign(set=number, priced=int(not table.attrs["model"]["intercept"]))
        for number, table in enumerate(tables)
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sets.csv")
        pd.concat(parts).to_csv(path, index=False)
        script = Path(__file__).with_name("answer_flexmix.R")
        run = subprocess.run(["Rscript", script, path], capture_output=True, text=True)
    return np.array(run.stdout.split(), dtype=int) if run.returncode == 0 else None


def show(title: str, rows: dict[str, pd.Series]) -> None:
    table = pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format, na_rep="–")
    print(f"\n{title}, in percent\n{table}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=1200, help="sets in the main study")
    parser.add_argument("--others", type=int, default=100, help="sets of each other kind")
    parser.add_argument("--flexmix", type=int, default=120, help="sets that flexmix gets too")
    parser.add_argument("--seed", type=int, default=2)
    given = parser.parse_args()

    def sets(draw: Draw, count: int, kind: int) -> list[pd.DataFrame]:
        return [draw(np.random.default_rng([given.seed, kind, i]), i) for i in range(count)]

    tables = sets(mixture, given.sets, 0)
    scores = pd.DataFrame(map(score, tables))
    overall = rates(scores)
    parts = {f"k = {k}": rates(part) for k, part in scores.groupby("k")}
    parts |= {shape: rates(part) for shape, part in scores.groupby("shape")}
    show(f"Main study, {given.sets} sets", {"all": overall, **parts})

    if given.others:
        others = {
            name: rates(pd.DataFrame(map(score, sets(draw, given.others, kind))))
            for kind, (name, draw) in enumerate(OTHERS.items(), 1)
        }
        show(f"Other kinds, {given.others} sets each", {n: r[:4] for n, r in others.items()})

    if given.flexmix and (chosen := flexmix(tables[: given.flexmix])) is None:
        print("\nflexmix was not run: it needs R and its package flexmix.")
    elif given.flexmix:
        same = scores[: given.flexmix]
        right = pd.DataFrame({"fswidgets": same["right"], "flexmix": chosen == same["k"]})
        kinds = {"all": right, "no outliers": right[same.clean], "outliers": right[~same.clean]}
        rows = {f"{name} ({len(part)} sets)": 100 * part.mean() for name, part in kinds.items()}
        show("k right on the same sets", rows)

    met = {
        "k right in 95% of sets": overall["k right"] >= 95,
        "95% of outliers flagged": overall["outliers flagged"] >= 95,
        "under 0.2% of good rows flagged": overall["good rows flagged"] < 0.2,
        "coverage from 92 to 98%": 92 <= overall["coverage"] <= 98,
    }
    print("", *(f"{'met   ' if ok else 'MISSED'} {target}" for target, ok in met.items()), sep="\n")
    return int(not all(met.values()))


if __name__ == "__main__":
    sys.exit(main())
