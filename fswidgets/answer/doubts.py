"""A reason to be unsure of an answer, and those that lines and prices share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Ints
from fswidgets.base.words import listed
from fswidgets.model.wording import spelled


class Doubt(NamedTuple):
    code: str
    brief: str  # a clause for the summary
    sentence: str


def named(labels: list[int]) -> str:
    return f"group{'s' * (len(labels) > 1)} {listed(labels)}"


def loose(labels: list[int]) -> Doubt:
    return Doubt(
        "loose",
        f"{named(labels)} may be scattered outliers",
        f"The rows of {named(labels)} are far more scattered than the others, and may be outliers "
        "rather than a group.",
    )


def closest_rival(k: int, bic: dict[int, float]) -> tuple[int, float]:
    """The next best number of groups, and how much higher its criterion is."""
    others = {count: value for count, value in bic.items() if count != k}
    rival = min(others, key=others.__getitem__, default=k)
    return rival, others.get(rival, np.inf)


def edge(k: int, bic: dict[int, float], tried: list[int]) -> Iterator[Doubt]:
    rival, margin = closest_rival(k, bic)
    if len(tried) > 1 and (k == tried[-1] or (margin < 0 and rival > tried[-1])):
        yield Doubt(
            "edge",
            "k is at the edge of the range tried, so there may be more groups",
            f"The answer is at the edge of the range tried, which ends at "
            f"{spelled(tried[-1], 'group')}: there may be more.",
        )
    elif len(tried) > 1 and k == tried[0] > 1:
        yield Doubt(
            "edge",
            "k is at the edge of the range tried, so there may be fewer groups",
            f"The answer is at the edge of the range tried, which begins at {spelled(k, 'group')}: "
            "there may be fewer.",
        )


def many_outliers(labels: Ints) -> Iterator[Doubt]:
    if np.sum(labels < 0) > max(thresholds.MANY_OUTLIERS * len(labels), 3):
        share = f"{np.mean(labels < 0):.0%} of the rows"
        yield Doubt(
            "many_outliers",
            f"{share} fit no group",
            f"{share} fit no group, which is too many to call exceptions: the model may not suit.",
        )
