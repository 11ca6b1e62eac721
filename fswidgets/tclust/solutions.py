"""The ranked solutions of a grid: the car-bike plot (Torti, Riani and Morelli 2021, 3.1)."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fswidgets.tclust.agreement import adjusted_rand

Cell = tuple[int, float]


class Solution(NamedTuple):
    rank: int | None  # among the non-repetitive solutions
    overall_rank: int
    k: int
    c: float
    ic: float
    best_from: float
    best_to: float
    stable_from: float
    stable_to: float
    width: int
    height: float
    area: float


def rank_solutions(
    ic: Mapping[Cell, float],
    labels: Mapping[Cell, np.ndarray],
    cs: Sequence[float],
    similarity: float,
) -> list[Solution]:
    """All plausible solutions, best first. One that repeats a better one has no rank or height."""

    def alike(first: Cell, second: Cell) -> bool:
        return adjusted_rand(labels[first], labels[second]) >= similarity

    plausible: list[Solution] = []
    left = dict(ic)
    while left:
        plausible.append(_take_best(left, ic, cs, alike, len(plausible) + 1))
    distinct: list[Solution] = []
    for one in plausible:
        if not any(alike((one.k, one.c), (better.k, better.c)) for better in distinct):
            distinct.append(one)
    for above, one in enumerate(distinct):
        height = _goodness(one.ic, ic) / (above + 1)
        plausible[one.overall_rank - 1] = one._replace(
            rank=above + 1, height=height, area=height * one.width
        )
    return plausible


def _goodness(value: float, ic: Mapping[Cell, float]) -> float:
    """From 1 for the best cell to 0.2 for the worst.

    The last solutions have no rivals left, and so the full width. By rank alone, a far worse one
    could have the largest rectangle.
    """
    best, worst = min(ic.values()), max(ic.values())
    return 1 - 0.8 * (value - best) / (worst - best) if worst > best else 1.0


def _take_best(
    left: dict[Cell, float],
    ic: Mapping[Cell, float],
    cs: Sequence[float],
    alike: Callable[[Cell, Cell], bool],
    overall_rank: int,
) -> Solution:
    """The best cell of those `left`, which loses the cells of its best and stable intervals."""
    k, c = min(left, key=lambda cell: (left[cell], cell))
    rival = min((value for cell, value in left.items() if cell[0] != k), default=np.inf)
    best = _interval(cs, c, lambda other: (k, other) in left and left[k, other] <= rival)
    stable = _interval(cs, c, lambda other: (k, other) in ic and alike((k, c), (k, other)))
    for other in (*best, *stable):
        left.pop((k, other), None)
    intervals = best[0], best[-1], stable[0], stable[-1]
    return Solution(None, overall_rank, k, c, ic[k, c], *intervals, len(best), 0.0, 0.0)


def _interval(cs: Sequence[float], c: float, holds: Callable[[float], bool]) -> Sequence[float]:
    """The consecutive values around c for which `holds`."""
    low = high = cs.index(c)
    while low > 0 and holds(cs[low - 1]):
        low -= 1
    while high + 1 < len(cs) and holds(cs[high + 1]):
        high += 1
    return cs[low : high + 1]
