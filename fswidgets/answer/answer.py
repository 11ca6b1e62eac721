"""The result of `analyze`, and the doubts that lines and prices share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.words import listed
from fswidgets.model.classification import Classification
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


_CAVEATS = 3  # in the summary


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Classification):
    """The groups and outliers that `analyze` found, and how sure it is."""

    _bic: dict[int, float]
    _doubts: tuple[Doubt, ...]

    @property
    def c(self) -> int:
        """The least of 1, 2, 4 … 128 that allows the ratio of the groups' variances.

        The answer is not restricted. This is the `c` under which `fit` comes nearest to it.
        """
        return int(self.internal.settings["c"])

    @property
    def alpha(self) -> float:
        """The share of the usable rows that are flagged."""
        return float(self.internal.settings["alpha"])

    @property
    def bic(self) -> pd.Series:
        """How much higher than the answer's the criterion is with k groups.

        The criterion stands for −2 log(marginal likelihood), as a BIC does, so a difference of 6
        means odds of 20 to 1. docs/answer.md has its formula. A k is absent if no fit worth a look
        showed that many separate groups.
        """
        return pd.Series(self._bic, name="bic", dtype=float).rename_axis("k")

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each reason to be unsure, the gravest first."""
        return tuple(doubt.sentence for doubt in self._doubts)

    def summary(self) -> str:
        """What was found, in a few plain sentences. The last names any doubts."""
        briefs = [doubt.brief for doubt in self._doubts if doubt.brief][:_CAVEATS]
        return self.internal.finding() + (f" Unsure: {'; '.join(briefs)}." if briefs else "")

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        """The labels of other rows, by the rule that labelled these: a group, or −1."""
        return self.assess(new_rows)["group"]

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        """Like `classify`, with all the columns of `rows`."""
        return self.internal.assess(new_rows)


def with_doubts(answer: Answer, gravest: list[Doubt]) -> Answer:
    doubts = (*gravest, *answer._doubts)  # noqa: SLF001
    return replace(answer, _doubts=doubts) if gravest else answer


def restriction(variances: Floats) -> int:
    """The least of 1, 2, 4 … 128 that allows these variances."""
    return int(2 ** min(np.ceil(np.log2(variances.max() / variances.min()) - 1e-9), 7))
