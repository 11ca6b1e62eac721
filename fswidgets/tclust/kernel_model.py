"""A Dataset and the options, in the form that the kernels take."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.words import counted
from fswidgets.base.work import spread
from fswidgets.kernels.prices.levels import BLUR
from fswidgets.kernels.tclust.layout import LANES, LINE, Singles, aligned
from fswidgets.kernels.tclust.weighting import joint_density
from fswidgets.model.dataset import Dataset
from fswidgets.model.design import Design, PriceDesign
from fswidgets.tclust.options import FitOptions, Setting, trimmed_count

_PADDED_UP_TO = 50_000  # more rows gain nothing from padding, which takes a copy
_WORK_A_CALL = 1.5e9  # multiplications in about 0.2 s
_LARGEST = 1e60  # sums of squares of such values stay finite, also when divided by a variance
_LARGEST_SINGLE = 1e6  # the same, in single precision


def seed_for(*purpose: object) -> int:
    """A seed of its own for each piece of work, so that their order does not matter."""
    return int.from_bytes(hashlib.blake2b(repr(purpose).encode(), digest_size=8).digest())


class XUnits(NamedTuple):
    """One scale for all x: a scale for each would change the ratios that c_X restricts.

    Under prices x is the logarithm of the quantity, which spans orders of magnitude.
    """

    centre: Floats
    scale: float
    log: bool

    @classmethod
    def of(cls, design: Design) -> "XUnits":
        log = isinstance(design, PriceDesign)
        x = np.log(design.x) if log else design.x
        centre = np.median(x, axis=0)
        sizes = [np.median(v[v > 0]) for v in np.abs(x - centre).T if v.any()]
        return cls(centre, float(max(sizes, default=1.0)), log)

    def standardise(self, x: Floats) -> Floats:
        """From (n, q) in the user's units to (q, n) in the kernels'."""
        x = np.log(x) if self.log else x
        return np.ascontiguousarray(((x - self.centre) / self.scale).T)

    def restore(self, points: Floats) -> Floats:
        """From (k, q) in the kernels' units to the user's."""
        x = self.centre + self.scale * points
        return np.exp(x) if self.log else x


@dataclass(frozen=True, eq=False)
class KernelModel:
    """The n usable rows of a Dataset at `positions`: all of them, or a sample."""

    data: Dataset
    options: FitOptions
    positions: Ints | slice
    n: int
    columns: Floats
    response: Floats
    weights: Floats
    floor: float
    dropped: Mask | None  # by tandem thinning

    @classmethod
    def of(cls, data: Dataset, options: FitOptions) -> "KernelModel":
        design, dropped = data.internal.design, None
        weights = np.ones(data.n) if options.row_weights is None else options.row_weights
        if options.thinning == "tandem":
            retention = tandem_retention(design, options.thinning_cap, seed_for(options.seed))
            dropped = _draws(options, data.n) >= retention
            if weights[~dropped].any():
                weights = weights * ~dropped / np.mean(weights * ~dropped)
            else:
                dropped = None
        floor = _precision(design) ** 2
        rows = _padded(design.columns, design.response, weights)
        return cls(data, options, slice(None), data.n, *rows, floor, dropped)

    def sample(self, size: int) -> "KernelModel":
        """At most `size` random rows of those that have weight. A larger sample holds a smaller."""
        if size >= self.n:
            return self
        chosen = np.sort(self._shuffled[:size])
        weights = self.weights[chosen] / self.weights[chosen].mean()
        columns, y, weights = _padded(self.columns[:, chosen], self.response[chosen], weights)
        return replace(
            self, positions=chosen, n=len(chosen), columns=columns, response=y, weights=weights
        )

    def with_response(self, response: Floats) -> "KernelModel":
        """The same rows with another response, in kernel units."""
        columns, y, weights = _padded(self.columns[:, : self.n], response, self.weights[: self.n])
        return replace(self, columns=columns, response=y, weights=weights)

    @property
    def tolerance(self) -> float:
        """The gain in the objective at which the final steps end."""
        given = self.options.tolerance
        return 1e-14 * self.n**2 if given is None else given

    def shortage(self, setting: Setting) -> str | None:
        """Why there are too few rows for this setting, if there are."""
        rows, each = int(np.count_nonzero(self.weights)), self.data.p + 2
        h = rows - trimmed_count(rows, setting.alpha)
        if h >= setting.k * each:
            return None
        after = "trimming" if rows == self.n else "trimming and weighting"
        return (
            f"Too few rows for k = {setting.k}: {counted(h, 'row')} left after {after}, and each "
            f"group needs {each}. Lower k or alpha."
        )

    def width(self, setting: Setting) -> int:
        """The number of parameters of a group."""
        q = len(self.data.x)
        return LINE + self.data.p + (0 if setting.c_x is None else q * (q + 2))

    def work(self, setting: Setting) -> float:
        """Roughly, the multiplications in a step."""
        p, options = self.data.p, self.options
        plain = self.n * setting.k * (p * (p + 5) / 2 + 25)
        if options.second_level and len(self.data.x) > 1:
            return 40 * plain
        slow = options.second_level or options.thinned_by_group or setting.c_x is not None
        return 8 * plain if slow else plain

    def steps_a_call(self, setting: Setting) -> int:
        """How many steps a kernel may take between two checks for cancellation."""
        return max(1, int(_WORK_A_CALL / self.work(setting)))

    @cached_property
    def magnitudes(self) -> Floats:
        squares = [values @ values for values in (*self.columns, self.response)]
        return np.sqrt(np.array(squares) / self.n)

    @cached_property
    def singles(self) -> Singles:
        """The columns, the response and the weights for rough steps. Empty if there are none."""
        options, rows = self.options, len(self.response)
        smooth = options.trim_by_mixture and not (options.reweighted or options.common_slope)
        if not smooth or options.plain or not self.magnitudes.max() < _LARGEST_SINGLE:
            return np.zeros((0, 0), np.float32)
        singles = aligned(self.data.p + 2, rows + -rows % LANES, np.float32)
        singles[:-2, :rows], singles[-2, :rows] = self.columns, self.response
        singles[-1, :rows] = self.weights
        return singles

    @cached_property
    def x_units(self) -> XUnits:
        return XUnits.of(self.data.internal.design)

    @cached_property
    def x(self) -> Floats:
        """The explanatory columns (q, rows), all on one scale."""
        x = aligned(len(self.data.x), len(self.response))
        x[:, : self.n] = self.x_units.standardise(self.data.internal.design.x[self.positions])
        return np.clip(x, -_LARGEST, _LARGEST, out=x)

    @cached_property
    def x_order(self) -> Ints:
        return np.argsort(self.x[:, : self.n], axis=1, kind="stable").astype(np.int64)

    @cached_property
    def draws(self) -> Floats:
        return _draws(self.options, self.data.n)[self.positions]

    @cached_property
    def _shuffled(self) -> Ints:
        random = np.random.default_rng(seed_for(self.options.seed, "sample"))
        return random.permutation(np.flatnonzero(self.weights))


def _draws(options: FitOptions, n: int) -> Floats:
    """A row is retained if its draw is below its probability. Those that take no part have -1."""
    draws, turns = np.random.default_rng(seed_for(options.seed, "thinning")).random((2, n))
    return np.where(turns < options.thinning_share, draws, -1.0)


def _precision(design: Design) -> float:
    """The smallest standard deviation, in kernel units: well above the rounding of a residual.

    Prices have the blur of their model, or a list price would split into groups a cent apart.
    """
    if isinstance(design, PriceDesign):
        return float(BLUR / (design.y_scale * np.median(design.divisor)))
    sizes = np.abs(design.response)
    at = 3 * len(sizes) // 4
    offset = abs(design.y_centre) / design.y_scale / design.divisor.mean()
    return float(max(1e-9 * min(np.partition(sizes, at)[at], 1e3), 1e-9, 1e-14 * offset))


def _padded(columns: Floats, response: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    p, n = columns.shape
    if max(-columns.min(), columns.max()) > _LARGEST:
        columns = np.clip(columns, -_LARGEST, _LARGEST)
    response = np.clip(response, -_LARGEST, _LARGEST)
    if n > _PADDED_UP_TO:
        return np.require(columns, requirements=["C", "W"]), response, weights.copy()
    room = aligned(p + 2, n + -n % LANES)
    room[:p, :n], room[p, :n], room[p + 1, :n] = columns, response, weights
    return room[:p], room[p], room[p + 1]


_CENTRES = 2000  # of more rows, a sample carries the density
_BLOCK = 10_000


def tandem_retention(design: Design, cap: float, seed: int) -> Floats:
    """Tandem thinning, once before fitting (Cerioli and Perrotta 2014).

    Each row is retained with probability 1 - f / max f, where f is the density of (x, y), capped
    at a quantile.
    """
    points = np.vstack([XUnits.of(design).standardise(design.x), design.y])
    d, n = points.shape
    points -= np.median(points, axis=1, keepdims=True)
    deviations = np.abs(points)
    sigma = np.median(deviations, axis=1) / 0.6745
    sigma = np.where(sigma > 0, sigma, deviations.mean(axis=1) / 0.7979)
    chosen = np.random.default_rng(seed).permutation(n)[:_CENTRES]
    bandwidth = np.where(sigma > 0, sigma, 1.0) * (4 / ((d + 2) * len(chosen))) ** (1 / (d + 4))
    points /= bandwidth[:, None]
    centres, density = np.ascontiguousarray(points[:, chosen]), np.zeros(n)

    def block(first: int) -> None:
        rows = slice(first, first + _BLOCK)
        joint_density(points[:, rows].copy(), centres, np.zeros(len(chosen)), density[rows])

    spread(block, range(0, n, _BLOCK))
    highest = max(float(np.quantile(density, cap, method="inverted_cdf")), 1e-300)
    return 1 - np.minimum(density, highest) / highest
