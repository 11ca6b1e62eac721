"""The result of `analyze`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fswidgets.answer.doubts import Doubt
from fswidgets.base.arrays import Floats
from fswidgets.model.classification import Classification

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


def restriction(variances: Floats) -> int:
    """The least of 1, 2, 4 … 128 that allows these variances."""
    return int(2 ** min(np.ceil(np.log2(variances.max() / variances.min()) - 1e-9), 7))
