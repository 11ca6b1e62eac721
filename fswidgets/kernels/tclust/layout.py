"""What the kernels are given. They allocate nothing.

The parameters of k groups are one array `theta`, a row a group: its variance, its proportion, its
line and, in the cluster-weighted model, the mean, the eigenvalues and the axes of its x.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fswidgets.base.arrays import Floats, Ints

Singles = NDArray[np.float32]

VARIANCE, PROPORTION, LINE = 0, 1, 2
LANES = 32  # loops over a multiple of this many rows have no scalar remainder
TOTAL, SCORE, SHARE, GROUPS = range(4)  # in `Work.singles`; then k of odds, and k of residuals
CELLS = 4096  # of the grid on which thinning estimates a density
SAME_WEIGHTS, PROBABILITY, BERNOULLI = -1, 1, 2  # in the objective; the last two combine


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
    singles: Singles  # (p + 2, rows): columns, response and weights, for rough steps
    magnitudes: Floats  # the root mean square of each column, and of the response


class Run(NamedTuple):
    """How long to concentrate."""

    steps: int
    tolerance: float
    accelerate: bool
    settle: int  # steps before this one do not compete for the best: the later one stands
    rough: bool  # whether single precision will do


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
    evaluations: Ints  # (2,): a group's densities at all rows, in steps and for candidate lines
    terms: Singles  # theta, for a rough step
    singles: Singles  # the rows of a rough step, which leaves those above as they were


class Chain(NamedTuple):
    """One search for the optimum, which can be paused."""

    theta: Floats  # the best parameters so far
    groups: Ints  # under them, each row's group
    scores: Singles  # (1, rows): and its score
    trial: Floats
    subsets: Ints  # (2, k, p): the rows of the trial's lines, and of the start that led to `theta`
    random: np.ndarray
    counts: Ints  # the trials in a row that gained nothing, and the step that gave `theta`


class Covariates(NamedTuple):
    """x, for second-level trimming and the cluster-weighted model."""

    x: Floats  # (q, rows)
    c_x: float  # 0 unless cluster-weighted
    share: float  # to trim as remote; if 0, `limits` decide
    limits: Floats  # the χ² limit for each size of a group
    reweight_at: float  # χ²(0.975) / χ²(0.5)
    consistency: float  # of a covariance cut off at χ²(0.975)
    order: Ints  # (q, n): the rows by each x
    ellipses: Floats  # (k, q + 1, q): each group's robust centre and scatter,
    radii: Floats  # and the squared distance beyond which a row is remote
    members: Ints  # the rest is room to work in
    gathered: Floats
    whitened: Floats
    room: Floats
    trials: Floats
    spectrum: Floats


class Thinning(NamedTuple):
    """Thinning within each group."""

    active: bool
    bernoulli: bool
    cap: float
    draws: Floats  # a uniform draw a row, fixed for the fit; -1 for a row that takes no part
    divisor: Floats
    retention: Floats
    members: Ints  # (n,); the rest is room to work in
    room: Floats
    grid: Floats


class Extras(NamedTuple):
    """The rare options."""

    common_slope: bool
    second_level: bool
    reweighted: bool  # whether the objective has weights other than those kept
    objective: int  # SAME_WEIGHTS, or which weights of thinning multiply `given`
    given: Floats
    covariates: Covariates
    thinning: Thinning
    groups: Ints  # of the latest step: each row's most likely group,
    weights: Floats  # its weight before trimming,
    counted: Floats  # its weight in the objective,
    remote: Floats  # and 1 if it is remote in x


def aligned(count: int, length: int, kind: type = np.float64) -> NDArray[Any]:
    """Zeros (count, length) that begin on a cache line, which vector loads are faster from."""
    raw: NDArray[Any] = np.zeros(count * length + 16, kind)
    skip = -raw.__array_interface__["data"][0] % 64 // raw.itemsize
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
        np.zeros(2, np.int64),
        np.zeros((k, width), np.float32),
        aligned(GROUPS + 2 * k, problem.singles.shape[1], np.float32),
    )
