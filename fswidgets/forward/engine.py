"""Running a search: a Dataset's rows as the kernels take them, and the path of its subsets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.rounding import rounding
from fswidgets.base.work import checkpoint, progress, spread, thread_count
from fswidgets.forward.order_statistics import NullDistribution
from fswidgets.forward.ties import discount_repeats, first_of_its_kind, heaping
from fswidgets.kernels.prices.levels import BLUR
from fswidgets.kernels.search.advance import DISTINCT, EVIDENCE, RECORDS, advance
from fswidgets.kernels.search.subset import FRESH, TILE, UNIT, WEIGHT, measure, mth_smallest
from fswidgets.model.dataset import Dataset

_CALL = 2e8  # multiplications in one call of a kernel: about 0.05 s
_WORTH_A_THREAD = 2e6


@dataclass(frozen=True, eq=False)
class Engine:
    """Runs searches. A "fit" is a line (1, p), or the whitening matrix (p, p) of a scatter."""

    z: Floats  # (p + 1, n): the columns, ones first if multivariate, and the response
    traits: Floats  # (3, n)
    grain: Floats  # (p,): the rounding of each multivariate column
    heap: int
    noise: float
    intercept: bool
    multivariate: bool
    testable: bool  # whether envelopes hold for this order of entry

    @classmethod
    def build(cls, data: Dataset, order: str = "residual") -> "Engine":
        design, multivariate = data.internal.design, data.y is None
        by_price = _by_price(data, order)
        if data.n < data.p + 2:
            raise InputError(
                f"Too few rows: {data.n} usable, and a forward search of this model needs at "
                f"least {data.p + 2}."
            )
        z = np.vstack([np.ones((int(multivariate), data.n)), design.columns, design.response])
        traits, grain = np.zeros((3, data.n)), np.zeros(len(z) - 1)
        traits[WEIGHT] = _price_weights(design.x[:, 0]) if by_price else 1.0
        traits[FRESH] = first_of_its_kind(z)
        heap = heaping(design.y)
        if data.model == "prices":
            # A price that repeats is a list price. The model's blur acts as its rounding.
            traits[FRESH], heap = 1.0, 0
            traits[UNIT] = np.sqrt(12) * BLUR / (design.y_scale * np.median(design.divisor))
        elif multivariate and not data.log:
            grain[1:] = [rounding(column) for column in design.x.T] / design.column_scale
        elif not data.log:
            traits[UNIT] = rounding(design.y) / (design.y_scale * design.divisor)
        offset = abs(design.y_centre) / (design.y_scale * np.median(design.divisor))
        noise = float(1e-10 + 1e-15 * offset)
        return cls(z, traits, grain, heap, noise, data.intercept, multivariate, not by_price)

    @classmethod
    def simulate(cls, null: NullDistribution, n: int, generator: np.random.Generator) -> "Engine":
        """Standard normal rows. No trajectory depends on the true line, mean or covariance."""
        z = generator.standard_normal((null.p + null.multivariate + 1, n))
        z[0], traits = 1.0, np.ones((3, n))
        traits[UNIT] = 0.0
        return cls(z, traits, np.zeros(len(z) - 1), 0, 0.0, True, null.multivariate, True)

    def require_envelopes(self, what: str) -> None:
        if not self.testable:
            raise InputError(
                f"{what} needs envelopes, and they do not hold for order='price'. Use "
                "order='residual'; a Dataset with model='prices' then compares prices."
            )

    @property
    def n(self) -> int:
        return self.z.shape[1]

    @property
    def p(self) -> int:
        """The size of the smallest subset that has a fit."""
        return len(self.z) - 1

    @property
    def null(self) -> NullDistribution:
        return NullDistribution(self.p - self.multivariate, self.multivariate)

    @property
    def steps_a_call(self) -> int:
        """How many steps a kernel can take and still return promptly."""
        return max(1, int(_CALL / self._cost))

    @property
    def _cost(self) -> int:
        return (self.n + 100) * ((self.p + 1) ** 2 + 10)

    @cached_property
    def _rows(self) -> tuple[Floats, Floats, Floats, bool]:
        """The first arguments of the kernels."""
        extent = np.abs(self.z).max(axis=1, initial=0.0)
        return self.z, self.traits, extent, not self.traits[FRESH].all()

    def only(self, positions: Ints | Mask) -> "Engine":
        """The same for some of the rows."""
        z, traits = (np.ascontiguousarray(a[:, positions]) for a in (self.z, self.traits))
        return replace(self, z=z, traits=traits, heap=self.heap * z.shape[1] // self.n)

    def blank(self, *shape: int) -> Floats:
        """Room for fits."""
        return np.zeros((*shape, self.p if self.multivariate else 1, self.p))

    def run(
        self, steps: Any, latest: Floats, starts: Ints | None = None, *, keep: bool = False
    ) -> tuple[Floats, Floats]:
        """Take searches through `steps`, from the rows `starts` or else from their `latest` fits.

        `latest` is updated. Returns the records (searches, RECORDS, steps) and, with `keep`, the
        fits (searches, steps, …).
        """
        steps, count = np.array(steps, dtype=np.int64), len(latest)
        rows = np.zeros((count, 0), np.int64) if starts is None else np.array(starts, np.int64)
        if len(steps) > self.steps_a_call:
            blocks = np.array_split(steps, -(-len(steps) // self.steps_a_call))
            done = [
                self.run(block, latest, None if i else starts, keep=keep)
                for i, block in enumerate(blocks)
            ]
            return np.dstack([part[0] for part in done]), np.hstack([part[1] for part in done])
        records, fits = np.empty((count, RECORDS, len(steps))), self.blank(count, len(steps) * keep)
        model = *self._rows, self.grain, self.heap, self.noise, int(self.intercept)
        rows = np.ascontiguousarray(rows)

        def some(part: slice) -> None:
            advance(*model, rows[part], steps, latest[part], fits[part], records[part])

        shares = min(thread_count(), 1 + int(count * len(steps) * self._cost / _WORTH_A_THREAD))
        size = max(1, min(self.steps_a_call // len(steps), -(-count // shares)))
        spread(some, [slice(first, first + size) for first in range(0, count, size)])
        if self.testable and np.any(records[:, DISTINCT] < steps):
            distinct = int(self.traits[FRESH].sum())
            discount_repeats(
                records[:, EVIDENCE], records[:, DISTINCT], steps, self.null, self.n, distinct
            )
        return records, fits

    def fit(self, positions: Ints) -> tuple[Floats, Floats]:
        """The fit to these rows, and its record (RECORDS,)."""
        latest = self.blank(1)
        records, _ = self.run([len(positions)], latest, positions[None])
        return latest[0], records[0, :, 0]

    def keys(self, fit: Floats) -> Ints:
        """Numbers that order the rows by their distance from a fit, as the search does."""
        checkpoint()
        fit, keys = np.array(fit), np.zeros(self.n, np.int64)
        root = fit if self.multivariate else np.zeros((self.p, self.p))
        measure(*self._rows, self.noise, fit, root, keys, 0, np.zeros((3, TILE)))
        return keys

    def closest(self, fit: Floats, m: int) -> Mask:
        """The m rows that a fit chooses."""
        keys = self.keys(fit)
        return keys <= mth_smallest(keys, int(m), int(keys[0]))


def _by_price(data: Dataset, order: str) -> bool:
    if checks.one_of("order", order, ("residual", "price")) == "residual":
        return False
    if data.y is None or data.log:
        raise InputError(
            "order='price' needs a y column and log=False, since a price is y over x. "
            "Use order='residual'."
        )
    return data.spread == "constant"  # under proportional spread a residual is a gap in price


def _price_weights(quantity: Floats) -> Floats:
    """1/Q² (Torti, Riani and Morelli 2021, eq. 13). Rows without a quantity join last."""
    size = np.abs(quantity)
    return np.maximum(size / (size.max() or 1.0), 1e-100) ** -2.0


_ROW_BY_ROW = 5000  # one search takes single steps up to this many rows
_STRIDES = 400
FEWEST_STRIDES = 60
_RAMP = 20  # near either end, a step is at most this many strides' share of the way to it


def schedule(first: int, n: int, step: int | None, strides: int | None = None) -> Ints:
    """The sizes from `first` to n.

    Without a `step`, the middle of the search takes about `strides` steps. They shrink to single
    rows at both ends, where one row matters most.
    """
    if step is not None:
        step = checks.whole("step", step, 1)
        middle = np.arange(first + 1, n, min(step, n))
        return np.unique(np.r_[first, middle, max(first, n - 1), n])
    strides = strides or (n if n <= _ROW_BY_ROW else _STRIDES)
    if strides >= n:
        return np.arange(first, n + 1)
    sizes = [first]
    while (m := sizes[-1]) < n:
        sizes.append(m + max(1, min(n, _RAMP * m, _RAMP * (n - m)) // strides))
    return np.array(sizes)


@dataclass(frozen=True, eq=False)
class Path:
    """Keeps a fit for each step and no subsets: each fit chooses the next subset again at need."""

    engine: Engine
    start: Ints
    steps: Ints  # from len(start) to n
    fits: Floats
    records: Floats  # (RECORDS, steps)

    @classmethod
    def follow(cls, engine: Engine, start: Ints, steps: Ints) -> "Path":
        latest, size, done = engine.blank(1), engine.steps_a_call, []
        with progress("Forward search", len(steps)) as advance:
            for t in range(0, len(steps), size):
                block = steps[t : t + size]
                done.append(engine.run(block, latest, None if t else start[None], keep=True))
                advance(len(block))
        records, fits = zip(*done, strict=True)
        return cls(engine, start, steps, np.hstack(fits)[0], np.dstack(records)[0])

    def watched(self, first: int) -> Ints:
        """The steps from `first` to n − 1, and more where a peak could hide between two."""
        n, first = self.engine.n, max(first, len(self.start))
        finer = schedule(first, n, None, FEWEST_STRIDES)
        gaps = np.searchsorted(self.steps, finer)
        m = np.union1d(self.steps, np.r_[first, finer[np.bincount(gaps)[gaps] > 2]])
        return m[(first <= m) & (m < n)]

    def chooser(self, m: Any) -> Floats:
        """The fit that chooses S(m): that of the last step before m."""
        return self.fits[np.maximum(np.searchsorted(self.steps, m) - 1, 0)]

    def subset(self, m: int) -> Mask:
        """S(m), also for an m between two steps."""
        if m > len(self.start):
            return self.engine.closest(self.chooser(m), m)
        inside = np.zeros(self.engine.n, bool)
        inside[self.start] = True
        return inside

    def at(self, sizes: Any) -> tuple[Floats, Floats]:
        """The records (RECORDS, sizes) and the fits of S(m), also between steps."""
        sizes = np.asarray(sizes, dtype=np.int64)
        places = np.searchsorted(self.steps, sizes)
        records, fits = np.empty((RECORDS, len(sizes))), self.fits[places]
        records[:] = self.records[:, places]
        for i in np.flatnonzero(self.steps[places] != sizes):
            fits[i] = self.chooser(sizes[i])
            records[:, i] = self.engine.run([sizes[i]], fits[i : i + 1])[0][0, :, 0]
        return records, fits


def between(sizes: Ints, places: list[int]) -> Ints:
    """A few new sizes in the gaps on either side of these places. None if the gaps are closed."""
    gaps = {gap for place in places for gap in (place - 1, place) if 0 <= gap < len(sizes) - 1}
    cuts = [np.linspace(sizes[gap], sizes[gap + 1], 5).astype(np.int64) for gap in gaps]
    return np.setdiff1d(np.array(cuts, dtype=np.int64), sizes)
