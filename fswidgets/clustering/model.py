"""A Dataset and the options, in the form that the kernels take."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.work import checkpoint
from fswidgets.clustering.options import Options, Setting, trimmed_count
from fswidgets.data.dataset import Dataset
from fswidgets.data.design import Design
from fswidgets.kernels.tclust.concentrate import FAILED, concentrate
from fswidgets.kernels.tclust.layout import LANES, LINE, Problem, Run, aligned, work_for

_PADDED_UP_TO = 50_000  # more rows gain nothing from padding, which takes a copy
_WORK_A_CALL = 4e8  # multiplications in about 0.1 s


def seed_for(*purpose: object) -> int:
    """A seed of its own for each piece of work, so that their order does not matter."""
    return int.from_bytes(hashlib.blake2b(repr(purpose).encode(), digest_size=8).digest())


@dataclass(frozen=True, eq=False)
class Model:
    """All usable rows of a Dataset, or a sample of them."""

    data: Dataset
    options: Options
    positions: Ints | slice
    n: int
    columns: Floats
    response: Floats
    weights: Floats
    floor: float

    @classmethod
    def of(cls, data: Dataset, options: Options, smallest_spread: float = 0.0) -> "Model":
        design = data._design
        weights = np.ones(data.n) if options.row_weights is None else options.row_weights
        floor = max(_precision(design), smallest_spread / design.y_scale) ** 2
        rows = _padded(design.columns, design.response, weights)
        return cls(data, options, slice(None), data.n, *rows, floor)

    def sample(self, size: int) -> "Model":
        """At most `size` random rows of those that have weight."""
        if size >= self.n:
            return self
        random = np.random.default_rng(seed_for(self.options.seed, "sample"))
        chosen = np.sort(random.permutation(np.flatnonzero(self.weights))[:size])
        weights = self.weights[chosen] / self.weights[chosen].mean()
        columns, response, weights = _padded(
            self.columns[:, chosen], self.response[chosen], weights
        )
        return replace(
            self,
            positions=chosen,
            n=len(chosen),
            columns=columns,
            response=response,
            weights=weights,
        )

    @property
    def tolerance(self) -> float:
        """The gain in the objective at which the final steps end."""
        return self.options.tolerance * self.n

    def width(self, setting: Setting) -> int:
        """The number of parameters of a group."""
        q = len(self.data.x)
        return LINE + self.data.p + (0 if setting.c_x is None else q * (q + 2))

    def steps_a_call(self, k: int) -> int:
        """How many steps a kernel may take between two checks for cancellation."""
        p = self.data.p
        return max(2, int(_WORK_A_CALL / (self.n * k * (p * (p + 5) / 2 + 25))))


class Stepper:
    """Takes concentration steps for one setting. It belongs to one thread."""

    def __init__(self, model: Model, setting: Setting) -> None:
        options = model.options
        self.model, self.setting = model, setting
        self.problem = Problem(
            model.columns,
            model.response,
            model.weights,
            model.n,
            float(trimmed_count(model.n, setting.alpha)),
            float(setting.c),
            model.floor,
            options.mixture,
            options.trim_by_mixture,
            options.equal_weights,
            options.common_slope,
        )
        self.extras = None
        self.work = work_for(self.problem, setting.k, model.width(setting))
        self.accelerate = options.trim_by_mixture and options.steps is None

    def evaluate(self, theta: Floats) -> float:
        """The objective at `theta`, which `work` then describes."""
        run = Run(0, 0.0, False)
        return concentrate(self.problem, self.extras, self.work, theta.copy(), False, run, FAILED)[
            0
        ]

    def converge(
        self, start: Floats, steps: int, tolerance: float, rival: float = FAILED
    ) -> tuple[Floats, float, int]:
        """The parameters after at most `steps` steps, their objective, and the steps to them."""
        theta, best, done = start, FAILED, 0
        while steps > 0:
            checkpoint()
            trial = theta.copy()
            run = Run(min(steps, self.model.steps_a_call(len(theta))), tolerance, self.accelerate)
            value, step, spent = concentrate(
                self.problem, self.extras, self.work, trial, False, run, rival
            )
            gain = value - best
            if value > best or value == FAILED:
                theta, best, done = trial, value, done + step
            if spent <= run.steps or not gain > tolerance:
                break
            steps -= run.steps
        return theta, best, done


def _precision(design: Design) -> float:
    """The smallest standard deviation, in kernel units: well above the rounding of a residual."""
    sizes = np.abs(design.response)
    at = 9 * len(sizes) // 10
    offset = abs(design.y_centre) / design.y_scale / design.divisor.mean()
    return float(max(1e-9 * np.partition(sizes, at)[at], 1e-9, 1e-14 * offset))


def _padded(columns: Floats, response: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    p, n = columns.shape
    if n > _PADDED_UP_TO:
        return np.require(columns, requirements="CW"), np.array(response), np.array(weights)
    room = aligned(p + 2, n + -n % LANES)
    room[:p, :n], room[p, :n], room[p + 1, :n] = columns, response, weights
    return room[:p], room[p], room[p + 1]
