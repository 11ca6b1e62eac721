"""Our own: whether the forward search, on its own, finds the same groups (2021 §3.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.result import Result
from fswidgets.base.words import counted, listed
from fswidgets.forward.peel import peel
from fswidgets.model.dataset import Dataset, only
from fswidgets.model.wording import spelled

_MOST_ROWS = 3000
_SAME = 0.85  # of the rows that both put in a group


@dataclass(frozen=True, eq=False, repr=False)
class Agreement(Result):
    """The result of `agreement()`: a classification set against the forward search's groups.

    The search finds its groups as `peel` does, without knowing the classification. Groups that both
    methods find deserve more trust (Torti, Riani and Morelli 2021, §3.3).

    Attributes:
        data: The Dataset that both methods were given.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> agreement = fs.analyze(data).agreement()
        >>> print(agreement.agrees)
        True
        >>> agreement.table.columns.tolist()
        ['search group 1', 'search group 2', 'left over']
    """

    data: Dataset
    _counts: Ints  # ours by the search's; the last row and column are for rows in no group

    @property
    def agrees(self) -> bool:
        """Whether the two methods find the same groups.

        The groups must match one to one, and at least 85% of the rows that both put in a group must
        be in the same one. A group of the search that consists mostly of rows in no group here does
        not count against it.
        """
        matched = len(self._pairs) == len(self._counts) - 1 == len(self._searched)
        return bool(matched and self._alike >= _SAME)

    @property
    def table(self) -> pd.DataFrame:
        """How many rows each group here (down) shares with each group of the search (across)."""
        k, found = np.array(self._counts.shape) - 1
        rows = pd.Index([*(f"group {j + 1}" for j in range(k)), "no group"], name="classification")
        columns = [*(f"search group {j + 1}" for j in range(found)), "left over"]
        return pd.DataFrame(self._counts, index=rows, columns=columns, copy=True)

    def summary(self) -> str:
        """Say in plain words whether the forward search agrees.

        Returns:
            The verdict, in a sentence or a few.

        Examples:
            >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> print(fs.analyze(data).agreement().summary())
            The forward search agrees: it finds one group too.
        """
        k, found, n = len(self._counts) - 1, len(self._searched), int(self._counts.sum())
        alike = f"{np.floor(100 * self._alike):.0f}% of the rows that both place"
        if self.agrees:
            text = f"agrees: it finds {spelled(k, 'group')} too"
            text += f", and {alike} are in the same one." if k > 1 else "."
        elif found == k == len(self._pairs):
            text = f"agrees only in part: it finds {spelled(k, 'group')} too, but just {alike} "
            text += "are in the same one."
        else:
            same = listed(j + 1 for j, _ in self._pairs)
            text = f"does not agree: it finds {spelled(found, 'group')}"
            text += f", not {spelled(k, 'group').split()[0] if k else 'none'}." * (found != k)
            text += " too, but other ones." * (found == k)
            if self._pairs and k > 1:
                text += f" It does show group{'s' * (len(self._pairs) > 1)} {same}."
        if found < self._counts.shape[1] - 1:
            text += " It also takes some rows that are in no group here for a small group."
        if n < self.data.n:
            text += f" It ran on {counted(n, 'row')} drawn at random."
        return f"The forward search {text}"

    def plot(self, *, ax: Any = None) -> Any:
        """Draw `table`, with each count in a box whose area is in proportion to it.

        Args:
            ax: matplotlib's Axes to draw on. By default pyplot makes a new figure.

        Returns:
            The Axes that it drew on.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.analyze(data).agreement().plot()
            >>> ax.get_xlabel()
            'forward search'
        """
        from fswidgets.report.plotting import plot_agreement

        return plot_agreement(self, ax)

    @property
    def _searched(self) -> Ints:
        """The search's groups, less those that are mostly rows in no group here."""
        return np.flatnonzero(2 * self._counts[-1, :-1] <= self._counts[:, :-1].sum(axis=0))

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        """The groups that hold most of each other's rows."""
        counts = self._counts[:-1, :-1]
        most = (2 * counts > self._counts[:-1].sum(axis=1)[:, None]) & (2 * counts > counts.sum(0))
        return [(int(ours), int(theirs)) for ours, theirs in np.argwhere(most)]

    @property
    def _alike(self) -> float:
        placed = self._counts[:-1, :-1].sum()
        return sum(self._counts[pair] for pair in self._pairs) / placed if placed else 1.0

    def _headline(self) -> str:
        return self.summary()

    def _overview(self) -> pd.DataFrame:
        return self.table


def compare(data: Dataset, labels: Ints, k: int, seed: int) -> Agreement:
    """Peel the data, with no knowledge of the labels, and count one against the other."""
    part = data
    if data.n > _MOST_ROWS:
        keep = np.random.default_rng(seed).permutation(data.n) < _MOST_ROWS
        part, labels = only(data, keep), labels[keep]
    peeled = peel(part, seed=seed)
    counts = np.zeros((k + 1, peeled.k + 1), dtype=np.int64)
    np.add.at(counts, (labels.clip(0) - 1, peeled.internal.labels.clip(0) - 1), 1)
    return Agreement(data, counts)
