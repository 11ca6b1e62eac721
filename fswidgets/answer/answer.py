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
from fswidgets.model.tables import as_frame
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
    """The result of `analyze`: the groups and outliers that it found, and how sure it is.

    It has all that a `Classification` has. Read its `doubts` before you act on it.

    Examples:
        >>> table = fs.datasets.simulate_trade(200)
        >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
        >>> answer = fs.analyze(data)
        >>> answer.groups[["rows", "cheap"]]
               rows  cheap
        group
        1        22   True
        2       126  False
        3        49  False
        >>> answer.doubts
        ()
    """

    _bic: dict[int, float]
    _doubts: tuple[Doubt, ...]

    @property
    def c(self) -> int:
        """The smallest of 1, 2, 4 … 128 that allows the ratio between the groups' variances.

        The answer itself is not restricted. This is the `c` under which `fit` comes nearest to it.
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
        r"""Say what was found, in plain words.

        Returns:
            A few sentences. If the answer has doubts, the last begins "Unsure:" and names up to
            three of them.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> print(fs.analyze(data).summary().replace(". ", ".\n"))
            Three prices (value per weight) and 3 outliers.
            Group 1 (22 rows) is at 6.62, 52% below the main price of 13.8.
        """
        briefs = [doubt.brief for doubt in self._doubts if doubt.brief][:_CAVEATS]
        return self.internal.finding() + (f" Unsure: {'; '.join(briefs)}." if briefs else "")

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        """Put other rows in the groups of this answer, by the rule that labelled its own.

        Args:
            new_rows: A table with the columns that the model uses.

        Returns:
            Each row's group, on the index of `new_rows`. An outlier gets −1, and a row that cannot
            be used gets `<NA>`.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> new = pd.DataFrame({"weight": [100, 100, 100], "value": [650, 1390, 9000]})
            >>> fs.analyze(data).classify(new).tolist()
            [1, 2, -1]
        """
        return self.assess(new_rows)["group"]

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        """Judge other rows against this answer, without analysing again.

        Args:
            new_rows: A table with the columns that the model uses.

        Returns:
            A table with the columns of `rows`, on the index of `new_rows`.

        Examples:
            >>> table = fs.datasets.simulate_trade(200)
            >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
            >>> new = pd.DataFrame({"weight": [100, 100], "value": [650, 1390]})
            >>> fs.analyze(data).assess(new)[["group", "fair_price", "shortfall"]].round()
               group  fair_price  shortfall
            0      1        14.0      726.0
            1      2        14.0        0.0
        """
        return self.internal.assess(as_frame(new_rows))


def with_doubts(answer: Answer, gravest: list[Doubt]) -> Answer:
    doubts = (*gravest, *answer._doubts)  # noqa: SLF001
    return replace(answer, _doubts=doubts) if gravest else answer


def restriction(variances: Floats) -> int:
    """The least of 1, 2, 4 … 128 that allows these variances."""
    return int(2 ** min(np.ceil(np.log2(variances.max() / variances.min()) - 1e-9), 7))
