"""How far a fit and a grid are from the most that one core could do.

    python -m benchmarks.limit

The unit of work is one group's density at one row. The limit is their count times the operations
that each needs, over the core's peak rate, which a loop of nothing but multiply-adds measures.
"""

import time
from unittest import mock

import numba
import numpy as np

import fswidgets as fs
from benchmarks.measure import Row, seconds
from fswidgets.base import work
from fswidgets.kernels.tclust.lanes import fill, summed
from fswidgets.kernels.tclust.layout import LANES, work_for
from fswidgets.tclust import concentration

# Multiplications, multiply-adds and comparisons, which take the same units, for a simple
# regression. Additions have units of their own on some processors, and count as free.
_SCORE = 2 + 2 + 1  # the residual, the log density, and the largest of a row
_STEP = _SCORE + 6 + 10  # and then exp, and the weighted sums
_CANDIDATE = _SCORE + 2  # a new line is only scored, and its gain capped and summed
_ROUNDS = 200_000


@numba.njit
def _multiply_adds(factor):
    a, b, c = fill(1), fill(2), fill(3)
    for _ in range(_ROUNDS):
        a, b, c = a * factor + 1, b * factor + 1, c * factor + 1
    return summed(a + b + c)


def _least_time(call, repeats):
    times = []
    for _ in range(repeats):
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
    return min(times)


def peak_rate():
    """Multiply-adds in single precision a second, on one core."""
    return 3 * LANES * _ROUNDS / _least_time(lambda: _multiply_adds(0.5), 50)


def evaluations(call):
    """The densities that `call` evaluates in steps, and those for candidate lines."""
    counters = []

    def counting(problem, k, width):
        room = work_for(problem, k, width)
        counters.append((problem.n, room.evaluations))
        return room

    with mock.patch.object(concentration, "work_for", counting):
        call()
    return np.sum([n * counts for n, counts in counters], axis=0)


def rows():
    pinus = fs.Dataset(fs.datasets.load("pinus"), y="height", x="diameter")
    many = fs.Dataset(fs.datasets.simulate_lines(100_000, 3, outliers=0.02), y="y", x="x")
    cases = {
        "`fit`, pinus": (lambda: fs.fit(pinus, 3), 31),
        "`fit_grid`, pinus": (lambda: fs.fit_grid(pinus), 5),
        "`fit_grid`, 100,000 rows": (lambda: fs.fit_grid(many), 1),
    }
    for name, (call, repeats) in cases.items():
        with work.threads(1):
            counts = evaluations(call)
            taken = _least_time(call, repeats)
        limit = counts @ [_STEP, _CANDIDATE] / peak_rate()
        result = (
            f"{taken / limit:.1f} × the limit of {seconds(limit)} "
            f"for {counts.sum() / 1e6:,.1f} million densities"
        )
        yield Row(f"{name}, on one thread", "none", result, True)


if __name__ == "__main__":
    for row in rows():
        print(f"{row.work}: {row.measured}")
