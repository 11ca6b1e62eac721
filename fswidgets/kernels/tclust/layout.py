"""What the kernels are given. They allocate nothing.

The parameters of k groups are one array `theta`, a row a group: its variance, its proportion, its
line and, in the cluster-weighted model, the mean, the eigenvalues and the axes of its x.
"""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats

VARIANCE, PROPORTION, LINE = 0, 1, 2
LANES = 32  # loops over a multiple of this many rows have no scalar remainder


class Problem(NamedTuple):
    """The rows and the objective. Rows from `n` on are padding, with weight zero."""

    columns: Floats  # (p, rows)
    response: Floats
    weights: Floats
    n: int
    trim: float  # the weight to trim
    c: float
    floor: float  # the smallest variance: on exact lines the likelihood has no bound
    mixture: bool
    trim_by_mixture: bool
    equal_weights: bool
    common_slope: bool


class Run(NamedTuple):
    """How long to concentrate."""

    steps: int
    tolerance: float
    accelerate: bool


class Work(NamedTuple):
    """The state of the latest step."""

    residuals: Floats  # (k, rows)
    odds: Floats  # (k, rows): log densities, then posterior probabilities times `total`
    top: Floats  # each row's largest log density
    total: Floats
    score: Floats  # each row's term of the log-likelihood
    kept: Floats  # each row's weight after trimming
    block: Floats  # (2, some rows)
    moments: Floats  # (k + 1, p + 1, p + 1)
    vectors: Floats  # (3, max(k, p + 1))
    path: Floats  # (4, k, width): the last values of theta
    cutoff: Floats  # (1,): the score below which rows are trimmed


def aligned(count: int, length: int) -> Floats:
    """Zeros (count, length) that begin on a cache line, which vector loads are faster from."""
    raw = np.zeros(count * length + 8)
    skip = -raw.__array_interface__["data"][0] % 64 // 8
    return raw[skip : skip + count * length].reshape(count, length)


def work_for(problem: Problem, k: int, width: int) -> Work:
    """Room for steps with k groups of `width` parameters."""
    p, rows = problem.columns.shape
    room = aligned(2 * k + 4, rows)
    top, total, score, kept = room[2 * k :]
    return Work(
        room[:k],
        room[k : 2 * k],
        top,
        total,
        score,
        kept,
        aligned(2, min(rows, 1024)),
        np.zeros((k + 1, p + 1, p + 1)),
        np.zeros((3, max(k, p + 1))),
        np.zeros((4, k, width)),
        np.zeros(1),
    )
