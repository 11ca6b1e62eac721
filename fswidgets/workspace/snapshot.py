"""What a view may read of a Workspace."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from fswidgets.base.result import Public
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.workspace.marks import marks_table
from fswidgets.workspace.results import Results

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot(Public):
    """A Workspace at one moment, as a view's `draw` method gets it. It never changes.

    Reading never waits. If something is still being computed, the read ends `View.draw` with an
    exception that the view handles: it says what it waits for, and draws again when that is there.

    Examples:
        >>> class Printer(fs.views.View):
        ...     def draw(self, snapshot):
        ...         print(snapshot.result.k, "groups,", len(snapshot.selected), "rows selected")
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> view = Printer(fs.fit(data, k=2))
        >>> view.show()
        2 groups, 0 rows selected
        >>> view.space.select([3, 7])
        2 groups, 2 rows selected
    """

    internal: Results

    @property
    def data(self) -> Dataset:
        """The Dataset that is explored."""
        return self.internal.data

    @property
    def result(self) -> Classification:
        """The classification on screen."""
        return self.internal.classification

    @property
    def origin(self) -> str:
        """Where the classification came from, in words, such as "Recommendation"."""
        return self.internal.origin

    @property
    def selected(self) -> pd.DataFrame:
        """The selected rows, with all their columns."""
        return self.data.internal.table.iloc[self.internal.state.selection].copy()

    @property
    def marks(self) -> pd.DataFrame:
        """The `verdict` and the `note` of each marked row, by index label."""
        return marks_table(self.internal.state.marks, self.data.internal.table.index)

    @property
    def k(self) -> int:
        """The number of groups of a chosen fit; until one is chosen, that of the answer."""
        return self.internal.k

    @property
    def c(self) -> float:
        """The largest ratio of variances in a chosen fit; until one is chosen, the answer's `c`."""
        return self.internal.c

    @property
    def alpha(self) -> float:
        """The share that a chosen fit trims; until one is chosen, about what the answer flags."""
        return self.internal.alpha

    def computed(self, label: str, key: Hashable, compute: Callable[[], T]) -> T:
        """Do slow work for a view in the background, once for each label and key.

        Until the value is there, the call ends `View.draw`. The view then draws again.

        Args:
            label: What the screen says meanwhile, such as "Resampling".
            key: All that the value depends on, such as `snapshot.result`.
            compute: A function without arguments that does the work.

        Returns:
            The value of `compute()`.

        Examples:
            >>> from queue import Queue
            >>> drawn = Queue()
            >>> class Tested(fs.views.View):
            ...     def draw(self, snapshot):
            ...         data = snapshot.data
            ...         test = snapshot.computed("Testing", data, lambda: fs.bootstrap_k(data))
            ...         drawn.put(test.k)
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> Tested(space).show()
            >>> drawn.get()  # waits until the view has drawn
            2
        """
        return self.internal.computed(label, key, compute)
