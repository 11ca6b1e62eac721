"""All that a person has chosen in an exploration. Undo is a stack of these."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.workspace.marks import Marks

# Where the classification comes from. A grid cell or a trimming level is shown as that run
# fitted it, so that the scatter always agrees with the plot that was clicked.
Origin = Literal["answer", "fit", "grid", "trace", "c_x", "search"]

# Of a search: a random start's number, the positions of given rows, or None for the robust one.
Start = int | tuple[int, ...] | None


def no_rows() -> Ints:
    return np.empty(0, dtype=np.int64)


class Provenance(NamedTuple):
    """Where the table came from."""

    name: str = ""  # of the file
    recipe: str = ""  # Python that makes `table` from that file
    notes: tuple[str, ...] = ()  # on what was left out of that file
    first_row: int | None = None  # the number that a spreadsheet gives the row of index 0


@dataclass(frozen=True, eq=False)
class Pick:
    """A subset of one forward search: shown as a group, and not removed yet."""

    rows: Ints  # positions among the usable rows
    start: Start
    covers: Origin  # what was on screen before, and is again once this is cleared
    through: tuple[int, ...] = ()  # the starts that pass through the brush
    saved: Ints | None = None  # the saved labels that it covers

    @property
    def m(self) -> int:
        return len(self.rows)


@dataclass(frozen=True, eq=False)
class State:
    data: Dataset
    seed: int = 0
    effort: float = 1.0
    origin: Origin = "answer"
    k: int | None = None  # None: as the automatic answer has it
    c: float | None = None
    alpha: float | None = None
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of `fit`
    criterion: str | None = None
    order: str = "residual"
    groups: tuple[Ints, ...] = ()  # removed from the searches, as positions among usable rows
    outliers: Ints = field(default_factory=no_rows)  # of the last search after peeling
    pick: Pick | None = None
    selection: Ints = field(default_factory=no_rows)  # positions among all rows of the table
    saved: Ints | None = None  # the labels in the file this was loaded from, until they change
    given: Classification | None = None  # a user's own result, shown while `saved` is its labels
    provenance: Provenance = field(default_factory=Provenance)
    marks: Marks = field(default_factory=dict)  # by position among all rows of the table
    ranked: float | None = None  # what a stored ranking has at stake in the `saved` labels

    def afresh(self, data: Dataset | None = None) -> "State":
        """The opening state, for the same data or for other. The table keeps what is its own."""
        state = State(data or self.data, self.seed, self.effort)
        if not self.has_table_of(state.data):
            return state
        return replace(state, provenance=self.provenance, marks=self.marks)

    def has_table_of(self, data: Dataset) -> bool:
        return data is self.data or data.internal.table.equals(self.data.internal.table)

    def showing(self, result: Classification) -> "State":
        """The opening state of a result's data, with that result in place of the answer."""
        settings = result.internal.settings
        chosen = {
            name: settings[name] for name in ("k", "c", "alpha") if settings["method"] == "fit"
        }
        return replace(
            self.afresh(result.data), saved=result.internal.labels, given=result, **chosen
        )

    @property
    def shows_given(self) -> bool:
        return self.given is not None and self.saved is self.given.internal.labels

    @property
    def searching(self) -> dict[str, Any]:
        """The arguments that govern the search for an optimum."""
        return {"seed": self.seed} | ({} if self.effort == 1 else {"effort": self.effort})
