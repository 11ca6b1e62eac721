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
    """A Workspace at one moment. Later gestures do not change it.

    Reading never waits. If something is still being computed, the read ends `View.draw` with an
    exception that the view handles: it says what it waits for, and draws again when that is there.
    """

    internal: Results

    @property
    def data(self) -> Dataset:
        """The Dataset."""
        return self.internal.data

    @property
    def result(self) -> Classification:
        """The classification on screen."""
        return self.internal.classification

    @property
    def origin(self) -> str:
        """Where that classification came from, in words."""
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
        """The restriction factor, likewise."""
        return self.internal.c

    @property
    def alpha(self) -> float:
        """The trimming level, likewise."""
        return self.internal.alpha

    def computed(self, label: str, key: Hashable, compute: Callable[[], T]) -> T:
        """The value of `compute()`, which runs in the background, once for each label and key.

        Args:
            label: What the screen says meanwhile, such as "Resampling".
            key: All that the value depends on, such as `snapshot.result`.
            compute: A function without arguments.
        """
        return self.internal.computed(label, key, compute)
