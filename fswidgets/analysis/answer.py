"""The result of `analyze`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fswidgets.analysis import estimates, wording
from fswidgets.analysis.classification import Classification
from fswidgets.analysis.doubts import Doubt
from fswidgets.analysis.rows import Placed, own_rows, row_table
from fswidgets.analysis.rule import Rule
from fswidgets.base.arrays import Floats
from fswidgets.data.dataset import Rows, per_row

_CAVEATS = 3  # in the summary


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Classification):
    """The groups and outliers that `analyze` found, and how sure it is.

    Attributes:
        data: The Dataset.
    """

    _bic: dict[int, float]
    _doubts: tuple[Doubt, ...]

    @property
    def c(self) -> int:
        """The restriction factor, of 1, 2, 4 … 128, under which `fit` comes nearest to this."""
        return int(self._settings["c"])

    @property
    def alpha(self) -> float:
        """The share of the usable rows that are flagged."""
        return float(self._settings["alpha"])

    @property
    def bic(self) -> pd.Series:
        """How much higher than the answer's the BIC is with k groups: under 6 is a close rival.

        A k is absent if no fit worth a look showed that many separate groups.
        """
        return pd.Series(self._bic, name="bic", dtype=float).rename_axis("k")

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each reason to be unsure, the gravest first."""
        return tuple(doubt.sentence for doubt in self._doubts)

    def summary(self) -> str:
        """What was found, in a few plain sentences. The last names any doubts."""
        briefs = [doubt.brief for doubt in self._doubts if doubt.brief][:_CAVEATS]
        return self._finding() + (f" Unsure: {'; '.join(briefs)}." if briefs else "")

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        """The labels of other rows, by the rule that labelled these: a group, or −1."""
        raise NotImplementedError

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        """Like `classify`, with all the columns of `rows`."""
        raise NotImplementedError

    @property
    def _doubt_codes(self) -> tuple[str, ...]:
        return tuple(doubt.code for doubt in self._doubts)


def restriction(variances: Floats) -> int:
    """The least of 1, 2, 4 … 128 that allows these variances."""
    return int(2 ** min(np.ceil(np.log2(variances.max() / variances.min()) - 1e-9), 7))


@dataclass(frozen=True, eq=False, repr=False)
class LinesAnswer(Answer):
    """The lines and outliers that `analyze` found, and how sure it is."""

    _rule: Rule

    def classify(self, new_rows: pd.DataFrame) -> pd.Series:
        rows = self.data._read(new_rows)
        return per_row(self._rule.assign(self.data, rows)[0], rows.usable, new_rows.index, "group")

    def assess(self, new_rows: pd.DataFrame) -> pd.DataFrame:
        rows = self.data._read(new_rows)
        return row_table(self.data, rows, new_rows.index, self._place_rows(rows))

    def _finding(self) -> str:
        found = self.data, self._labels, self._coef, self._main
        if "unclear" in self._doubt_codes:
            return wording.unclear_finding(*found)
        return wording.finding(*found, "outlier", tested=True)

    @cached_property
    def _estimates(self) -> estimates.Estimates:
        membership = self._rule.assign(self.data, own_rows(self.data))[1]
        uneven = np.bincount(self._rule.owner)[1:] > 1
        uneven |= not {"growing", "shrinking"}.isdisjoint(self._doubt_codes)
        return estimates.describe(self.data, self._coef, membership, np.flatnonzero(uneven))

    def _place(self) -> Placed:
        return self._place_rows(own_rows(self.data))

    def _place_rows(self, rows: Rows) -> Placed:
        design, every = self.data._design, np.arange(len(rows.y))
        labels, membership, rounding = self._rule.assign(self.data, rows)
        fitted = design.fitted(self._coef, rows.x)
        nearest = np.where(labels > 0, labels - 1, np.abs(rows.y[:, None] - fitted).argmin(axis=1))
        fitted = fitted[every, nearest]
        scale = np.fmax(self._estimates.spread[nearest], design.y_scale * np.sqrt(rounding))
        residual = (rows.y - fitted) / rows.divisor / scale
        return Placed(labels, nearest, membership[nearest, every], fitted, residual)
