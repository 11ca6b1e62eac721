"""Why the grid of fits favours another number of groups than the automatic answer."""

from fswidgets.base.words import counted
from fswidgets.tclust.options import trimmed_count
from fswidgets.workspace.results import Results

_ROWS_A_PARAMETER = 5  # fewer can line up by chance, which the criterion does not allow for


def disagreement(results: Results) -> str:
    """One sentence, or none if the largest box has the answer's k."""
    k, grid = results.answer.k, results.grid
    if grid.best.k == k:
        return ""
    absent = ", which has no box here" * (k not in grid.solutions["k"].to_numpy())
    return f"The recommendation is k {k}{absent}: {_reason(results)}."


def _reason(results: Results) -> str:
    """The settings that differ come first, and then what differs between the two models."""
    answer, grid, n = results.answer, results.grid, results.data.n
    more = grid.best.k > answer.k
    flagged, trimmed = round(answer.alpha * n), trimmed_count(n, grid.alpha)
    moved = trimmed != trimmed_count(n, results.answer_alpha)
    counts = f"it flags {counted(flagged, 'row')} and this plot trims {trimmed:,}"
    if answer.data.model != grid.data.model:
        return "it uses the model for prices, and this plot uses lines through zero"
    if more and trimmed < flagged:
        return f"{counts}, so the outliers that stay in can form groups of their own"
    if moved and more and trimmed > flagged:
        return f"{counts}, which cuts the tails off the groups, and more lines fit that shape"
    if moved and trimmed > flagged:
        return f"{counts}, so a small group can be trimmed away"
    if grid.criterion != "MIXMIX" and not more:
        return f"it lets groups overlap, and {grid.criterion} favours groups that stand apart"
    if results.state.options.keys() - {"trim_count"}:
        return "it uses none of the Expert options that these fits use"
    if grid.solutions["k"].iloc[0] == answer.k:
        return "that k has rank 1 here too, but wins at fewer values of c, so its box is smaller"
    smallest = int(grid.best.sizes["rows"].loc[1:].min())
    if more and smallest < _ROWS_A_PARAMETER * (grid.data.p + 1):
        return f"the largest box has a group of {counted(smallest, 'row')}, which can be chance"
    if more:
        return (
            "this plot allows only normal scatter, so it can spend several lines on one group "
            "that is skewed, heavy-tailed or curved"
        )
    return (
        "under this plot's simpler model of normal scatter, the further lines gain too little "
        "to pay for their parameters"
    )
