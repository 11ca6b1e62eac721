"""The results that one State implies.

Each property returns at once, or raises Pending with the task that has to run first. A view
simply reads what it needs; the Workspace runs the task and has the view try again. Results are
stored under the settings that they depend on, so a stale one cannot be shown.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fswidgets.answer.analyze import Answer, analyze
from fswidgets.base.arrays import TRIMMED, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, short
from fswidgets.forward.peel import Peeled, number_groups, peel
from fswidgets.forward.random_starts import Starts, random_starts
from fswidgets.forward.search import Search, forward_search
from fswidgets.model.classification import Classification, from_labels
from fswidgets.model.dataset import Dataset, as_prices, only
from fswidgets.tclust.fit import Fit, fit
from fswidgets.tclust.fit_grid import KS, Grid, fit_grid
from fswidgets.tclust.monitor import ALPHAS as MONITORED
from fswidgets.tclust.monitor import Monitor, monitor_alpha, monitor_c_x
from fswidgets.tclust.options import share_trimming
from fswidgets.workspace.state import Start, State
from fswidgets.workspace.tasks import Runner, Task

T = TypeVar("T")

ALPHAS = tuple(sorted(MONITORED))
_NO_ANSWER_ALPHA = 0.05  # of multivariate data, which no fit trims
_DELAY = 0.2  # for work that a gesture causes but the scatter does not need: it repaints first


def fewest_to_search(data: Dataset) -> int:
    """The fewest rows whose search has enough steps to draw."""
    return data.p + 4


def _random_starts(data: Dataset, **options: Any) -> Starts:
    starts = random_starts(data, **options)
    _ = starts.peaks  # found here, in the background
    return starts


class Results:
    def __init__(self, state: State, runner: Runner) -> None:
        self.state = state
        self.data = state.data
        self._runner = runner

    def computed(self, label: str, key: Hashable, compute: Callable[[], T], delay: float = 0) -> T:
        """The result of background work that depends on `key` alone."""
        return self._runner.value(Task((label, key), label, compute, delay))

    def once(self, label: str, key: Hashable, compute: Callable[[], T]) -> T:
        """Like `computed`, for a result that is too large to keep."""
        value = self.computed(label, key, compute)
        self._runner.forget((label, key))
        return value

    def _light(self, name: str, key: Hashable, compute: Callable[[], T]) -> T:
        return self._runner.at_once(Task((name, key), name, compute))

    def _await_scale(self) -> None:
        """The scale of prices is itself a fit, which light work must not be the first to need."""
        data = self.data
        if data.model == "prices" and "pricing" not in vars(data.internal):
            self.computed("Fitting the prices", data, lambda: data.internal.pricing)

    # The automatic answer, and the settings that default to it.

    @property
    def answer(self) -> Answer:
        data, options = self.data, self.state.searching
        key = data, *options.items()
        return self.computed("Finding the groups", key, lambda: analyze(data, **options))

    @property
    def k(self) -> int:
        return max(self.answer.k, 1) if self.state.k is None else self.state.k

    @property
    def c(self) -> float:
        return self.answer.c if self.state.c is None else self.state.c

    @property
    def alpha(self) -> float:
        return self.answer_alpha if self.state.alpha is None else self.state.alpha

    @property
    def answer_alpha(self) -> float:
        """The trimming level nearest to the answer: it covers the rows that are flagged."""
        if self.data.y is None:
            return _NO_ANSWER_ALPHA
        n = self.data.n
        return share_trimming(n, min(round(self.answer.alpha * n), n // 2))

    @property
    def grid_settings(self) -> dict[str, Any]:
        """The arguments of `fit_grid`. Its rows reach the answer's k."""
        k = self.answer.k
        return {"alpha": self.alpha} | ({"k": tuple(range(1, k + 1))} if k > KS[-1] else {})

    # TCLUST-REG

    def _clustered(
        self, label: str, method: Callable[..., T], delay: float = 0, less: str = "", **given: Any
    ) -> T:
        data = self.data
        options = {name: value for name, value in self.state.options.items() if name != less}
        options = self.state.searching | options | given
        key = data, tuple(sorted(options.items()))
        return self.computed(label, key, lambda: method(data, **options), delay)

    @property
    def grid(self) -> Grid:
        delay = _DELAY if self.state.origin == "trace" else 0
        grid = self._clustered("Fitting every k and c", fit_grid, delay, **self.grid_settings)
        criterion = self.state.criterion
        if criterion in (None, grid.criterion):
            return grid
        return self._light("ranking", (grid, criterion), lambda: grid.by(criterion))

    @property
    def trace(self) -> Monitor:
        label = "Fitting every trimming level"
        delay = _DELAY if self.state.origin == "grid" else 0
        return self._clustered(label, monitor_alpha, delay, less="trim_count", k=self.k, c=self.c)

    @property
    def c_x_trace(self) -> Monitor:
        given = {"k": self.k, "c": self.c, "alpha": self.alpha}
        return self._clustered("Fitting every c_X", monitor_c_x, less="c_x", **given)

    @property
    def fit(self) -> Fit:
        state = self.state
        if state.origin == "grid":
            return self.grid[self.k, self.c]
        if state.origin == "trace":
            return self.trace[self.alpha]
        if state.origin == "c_x":
            return self.c_x_trace[state.options["c_x"]]
        return self._clustered("Fitting", fit, k=self.k, c=self.c, alpha=self.alpha)

    # The forward search, on the rows that no removed group holds.

    @property
    def left(self) -> Mask:
        left = np.ones(self.data.n, dtype=bool)
        for rows in self.state.groups:
            left[rows] = False
        return left

    @property
    def searchable(self) -> bool:
        """Whether enough rows are left for a search."""
        return bool(self.left.sum() >= fewest_to_search(self.data))

    @property
    def rest(self) -> Dataset:
        if not self.state.groups:
            return self.data
        self._await_scale()
        key = self.data, *(hash(rows.tobytes()) for rows in self.state.groups)
        return self._light("rest", key, self._rest)

    def _rest(self) -> Dataset:
        left = self.left
        if not self.searchable:
            raise InputError(f"Nothing more to search: {counted(left.sum(), 'row')} left.")
        return only(self.data, left)

    def _searched(self, label: str, method: Callable[..., T]) -> T:
        rest, order, seed = self.rest, self.state.order, self.state.seed
        return self.computed(
            label, (rest, order, seed), lambda: method(rest, order=order, seed=seed)
        )

    @property
    def starts(self) -> Starts:
        return self._searched("Searching from random starts", _random_starts)

    def search_from(self, start: Start) -> Search:
        if isinstance(start, tuple):
            rest, order, rows = (
                self.rest,
                self.state.order,
                self.data.internal.names(np.array(start)),
            )
            search = partial(forward_search, rest, start=rows, order=order)
            return self.computed("Searching", (rest, order, start), search)
        if start is None:
            return self._searched("Searching", forward_search)
        starts = self.starts
        return self._light("search", (starts, start), lambda: starts[start])

    @property
    def search(self) -> Search:
        """The search that was brushed, or else the one from the robust start."""
        pick = self.state.pick
        return self.search_from(None if pick is None else pick.start)

    @property
    def joined(self) -> Ints:
        """The step of that search from which each row stays in; 0 for a row in a removed group."""
        search, joined = self.search, np.zeros(self.data.n, dtype=np.int64)
        joined[self.left] = self.computed("Order of entry", search, lambda: search.internal.joined)
        return joined

    @property
    def peeled(self) -> Peeled:
        return self._searched("Peeling", peel)

    # What the screen shows.

    @property
    def classification(self) -> Classification:
        saved = self.state.saved
        if self.state.given is not None and self.state.shows_given:
            return self.state.given
        if saved is not None and self.as_saved:
            return self._from_labels(saved)
        return self._computed_classification()

    @property
    def as_saved(self) -> bool:
        """Whether saved labels stand in for a result that this version gives otherwise."""
        state = self.state
        if state.saved is None:
            return False
        if state.shows_given or (
            state.origin == "answer" and as_prices(self.data) is not self.data
        ):
            return True
        return not np.array_equal(state.saved, self._computed_classification().internal.labels)

    @property
    def outdated(self) -> str:
        """Why a saved exploration is worth analysing again, if it is."""
        if self.state.shows_given:
            return ""
        if self.state.saved is not None and as_prices(self.data) is not self.data:
            return "This version has a better model for prices."
        if self.state.saved is not None and (ranked := self.state.ranked) is not None:
            shown = self.classification
            stake = shown.at_stake if shown.internal.of_prices else ranked
            if not np.isclose(stake, ranked, atol=0):
                return (
                    f"The stored ranking has {short(ranked)} at stake here, and this version's "
                    f"fair prices give {short(stake)}."
                )
        return "This version would classify some rows differently." * self.as_saved

    @property
    def settled_labels(self) -> Ints:
        """The labels on screen, less a subset that is not removed yet."""
        labels = self.classification.internal.labels.copy()
        if self.state.pick is not None:
            labels[self.state.pick.rows] = 0
        return labels

    def _computed_classification(self) -> Classification:
        state = self.state
        if state.origin == "search":
            self._await_scale()
            key = self.data, id(state.groups), state.pick, id(state.outliers)
            # The entry holds the state, so that these ids stay its own.
            return self._light("brushed", key, lambda: (self._brushed(), state))[0]
        if state.origin != "answer":
            return self.fit
        if self.data.y is not None:
            return self.answer
        peeled = Results(state.afresh(), self._runner).peeled
        return self._from_labels(peeled.internal.labels)

    def _from_labels(self, labels: Ints) -> Classification:
        self._await_scale()
        key = self.data, hash(labels.tobytes())
        return self._light("labelled", key, lambda: from_labels(self.data, labels))

    def _brushed(self) -> Classification:
        """The removed groups in the usual order, then the subset that is not removed yet."""
        state = self.state
        labels, _ = number_groups(self.data, state.groups)
        labels[state.outliers[labels[state.outliers] == 0]] = TRIMMED
        if state.pick is not None:
            labels[state.pick.rows] = len(state.groups) + 1
        return from_labels(self.data, labels)

    @property
    def origin(self) -> str:
        """Where the classification came from, in words."""
        state = self.state
        if self.as_saved:
            return "Your result" if state.shows_given else "As saved"
        if state.origin == "answer":
            return "Recommendation"
        if state.origin == "search":
            parts = [f"{counted(len(state.groups), 'group')} removed"] * bool(state.groups)
            parts += [f"subset of {state.pick.m:,} rows"] if state.pick else []
            return "Brushed: " + (", ".join(parts) or "no group")
        count = state.options.get("trim_count")
        trimming = f"alpha {100 * self.alpha:.3g}%" if count is None else f"{count} trimmed"
        return f"Chosen fit: k {self.k}, c {self.c:.4g}, {trimming}"

    @property
    def selected(self) -> Mask:
        """Which usable rows are selected."""
        chosen = np.zeros(len(self.data.internal.usable), dtype=bool)
        chosen[self.state.selection] = True
        return chosen[self.data.internal.usable]
