"""Concentration steps from given subsets."""

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.concentrate import concentrate
from fswidgets.kernels.tclust.layout import LINE, Extras, Problem, Run, Work
from fswidgets.kernels.tclust.propose import line_through
from fswidgets.kernels.tclust.step import FAILED


@kernel(allocates=False)
def run_starts(
    problem: Problem,
    extras: Extras | None,
    work: Work,
    subsets: Ints,
    run: Run,
    thetas: Floats,
    objectives: Floats,
    steps: Ints,
) -> None:
    """For each start, concentrate from the lines through its k subsets of p rows."""
    for start in range(len(subsets)):
        theta = thetas[start]
        for j in range(len(theta)):
            rows, line = subsets[start, j], theta[j, LINE:]
            line_through(problem.columns, problem.response, rows, work.moments[0], line)
        fresh = start >= 0  # a literal True would compile `concentrate` a second time
        objectives[start], steps[start], _ = concentrate(
            problem, extras, work, theta, fresh, run, FAILED
        )
