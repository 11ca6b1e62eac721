"""What each rule of the answer for lines buys: the study, with one rule taken out at a time.

    python -m benchmarks.answer_rules [--sets 240] [--others 30] [--seed 2]

The mixtures do not depend on the rules, so each set is searched once.
"""

import argparse
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.answer_study import OTHERS, mixture, score
from fswidgets.answer.lines import selection
from fswidgets.base import thresholds

WITHOUT = {
    "nothing": {},
    "too few rows": {"FEWEST_ROWS": 0, "ROWS_A_COEFFICIENT": 0},
    "too loose": {"widest": lambda share, rows: np.inf},
    "haze": {"HAZE": np.inf},
    "in one spot": {"SPOT": 0},
    "joining": {"APART": 1e-9},
    "a bend is no step": {"STEP": 0},
    "flat shapes touch": {"FLAT_GAP": 1},
    "long tails": {"LONG_TAIL": 1},
    "one curve or fan": {"DECISIVE": np.inf},
}


def scores(table: pd.DataFrame) -> dict[str, dict[str, object]]:
    search, found, results = selection.search, [], {}

    def once(*arguments: object) -> list:
        return found[0] if found else found.append(search(*arguments)) or found[0]

    with mock.patch.object(selection, "search", once):
        for rule, values in WITHOUT.items():
            with mock.patch.multiple(thresholds, **values) if values else nullcontext():
                results[rule] = score(table)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=240, help="sets of the main study")
    parser.add_argument("--others", type=int, default=30, help="sets of each other kind")
    parser.add_argument("--seed", type=int, default=2)
    given = parser.parse_args()

    found = []
    for kind, (name, draw) in enumerate({"main": mixture, **OTHERS}.items()):
        for i in range(given.others if kind else given.sets):
            results = scores(draw(np.random.default_rng([given.seed, kind, i]), i))
            found += [{"kind": name, "without": rule, **one} for rule, one in results.items()]
    table = pd.DataFrame(found).eval("wrong = ~right").eval("missed = outliers - caught")
    titles = {
        "wrong": "Sets with a wrong k",
        "wronged": "Good rows flagged",
        "missed": "Outliers missed",
    }
    for column, title in titles.items():
        counts = table.pivot_table(column, "kind", "without", "sum", sort=False, margins=True)
        print(f"\n{title}, without each rule\n{counts.iloc[:, :-1].to_string()}")


if __name__ == "__main__":
    main()
