"""What each gesture does: from the present results to the next State."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Ints
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import require_dataset
from fswidgets.tclust.fit import fit
from fswidgets.tclust.options import FitOptions, checked_alpha, checked_c
from fswidgets.workspace.results import ALPHAS, Results
from fswidgets.workspace.state import Pick, Start, State, no_rows

FIT_OPTIONS = tuple(
    name
    for name in inspect.signature(fit).parameters
    if name not in ("data", "k", "c", "alpha", "seed")
)


def choose(results: Results, k: int | None, c: float | None, alpha: float | None) -> State:
    state = replace(results.state, origin="fit", pick=None)
    data = require_dataset(state.data, needs_y="Choosing k, c or alpha")
    if k is not None:
        state = replace(state, k=checks.whole("k", k, 1))
        if k * (data.p + 2) > data.n:
            raise InputError(
                f"Too few rows for k = {k}: {data.n} are usable, and each group needs at least "
                f"{data.p + 2}. Choose a smaller k."
            )
    if c is not None:
        state = replace(state, c=float(checked_c("c", c)))
    if alpha is not None:
        options = {name: value for name, value in state.options.items() if name != "trim_count"}
        alpha = checks.number("alpha", alpha, 0, 0.5)
        state = replace(state, alpha=alpha, options=options)
        if k is None and c is None and round(alpha, 12) in ALPHAS:
            state = replace(state, alpha=round(alpha, 12), origin="trace")
    return state


def choose_cell(results: Results, k: int, c: float) -> State:
    results.grid[k, c]  # raises, with the reason, for a cell that could not be fitted
    return replace(results.state, origin="grid", pick=None, k=k, c=c)


def choose_c_x(results: Results, c_x: float) -> State:
    options = results.state.options | {"c_x": c_x}
    return replace(results.state, origin="c_x", pick=None, options=options)


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """FitOptions in a form that can be compared, saved and written as code."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list | tuple) and name == "starts":
            return tuple(plain(name, item) for item in value)
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, str | int | float | None):
            return value
        raise InputError(
            f"In a Workspace, {name} takes a number, a word or a column's name, "
            f"not {type(value).__name__}. Call fs.fit for that."
        )

    return {
        checks.one_of("An option", name, FIT_OPTIONS): plain(name, value)
        for name, value in options.items()
    }


def set_options(results: Results, options: Mapping[str, Any]) -> State:
    options = plain_options(options)
    shared = {name: value for name, value in options.items() if name != "trim_count"}
    FitOptions.checked(results.data, shared)
    checked_alpha(results.data, 0, options.get("trim_count"))
    same = options.get("likelihood") == results.state.options.get("likelihood")
    criterion = results.state.criterion if same else None
    return replace(choose(results, None, None, None), options=dict(options), criterion=criterion)


def set_criterion(results: Results, criterion: str) -> State:
    """CLACLA needs classification fits, and the other two need mixture fits."""
    state = results.state
    options = {name: value for name, value in state.options.items() if name != "likelihood"}
    if criterion == "CLACLA":
        options.pop("trim_by", None)
        options["likelihood"] = "classification"
    return replace(state, options=options, criterion=criterion)


def set_order(results: Results, order: str) -> State:
    return replace(clear_pick(results), order=order, saved=None)


def set_seed(results: Results, seed: int) -> State:
    return replace(clear_pick(results), seed=checks.whole("seed", seed), saved=None)


def step(results: Results, m: int) -> State:
    """Move along the chosen search."""
    chosen = results.state.pick
    return (
        pick(results, None, m) if chosen is None else pick(results, chosen.start, m, chosen.through)
    )


def pick(results: Results, start: Start, m: int, through: tuple[int, ...] = ()) -> State:
    """Show the subset of size m of one search as a group."""
    search = results.search_from(start).internal
    rows = np.flatnonzero(results.left)[search.subset(max(m, search.first))]
    state = results.state
    covers = state.origin if state.pick is None else state.pick.covers
    saved = state.saved if state.pick is None else state.pick.saved
    return replace(state, origin="search", pick=Pick(rows, start, covers, through, saved))


def search_from_selection(results: Results) -> list[State]:
    rows, data = np.flatnonzero(results.selected & results.left), results.data
    if len(rows) <= data.p:
        raise InputError(f"Select at least {data.p + 1} rows that are in no removed group.")
    return [pick(results, tuple(rows.tolist()), len(rows))]


def brush(results: Results, m_from: float, m_to: float, low: float, high: float) -> State:
    """Take the group that the trajectories in this box stand for."""
    found = results.starts.internal.brush(m_from, m_to, low, high)
    if found is None:
        raise InputError("No search passes through the brush. Drag a box over a peak.")
    through, start, m = found
    return pick(results, int(start), int(m), tuple(map(int, through)))


def clear_pick(results: Results) -> State:
    state = results.state
    if state.pick is None:
        return state
    return replace(state, pick=None, origin=state.pick.covers, saved=state.pick.saved)


def remove_group(results: Results, rows: Ints | None) -> State:
    state = results.state
    if rows is None:
        if state.pick is None:
            raise InputError("There is no group to remove. Brush a peak of the trajectories first.")
        rows = state.pick.rows
    elif len(rows) <= state.data.p:
        raise InputError(f"A group needs more than {state.data.p} rows, and {len(rows)} are given.")
    elif not results.left[rows].all():
        name = state.data.internal.names(rows[~results.left[rows]])[0]
        raise InputError(f"Row {name} is in a removed group already. Undo that first.")
    groups = (*state.groups, rows)
    return replace(state, origin="search", groups=groups, pick=None, outliers=no_rows())


def peel(results: Results) -> list[State]:
    """One State a round, so that each can be undone."""
    peeled, left = results.peeled, np.flatnonzero(results.left)
    state = replace(results.state, origin="search", pick=None, outliers=no_rows())
    labels = peeled.internal.labels
    rounds = [left[labels == label] for label in peeled.groups.sort_values("round").index]
    states = [replace(state, groups=(*state.groups, *rounds[: i + 1])) for i in range(len(rounds))]
    outliers = left[labels == TRIMMED]
    if not states and not len(outliers):
        raise InputError("The rows that are left hold no further homogeneous group.")
    *earlier, last = states or [state]
    return [*earlier, replace(last, outliers=outliers)]
