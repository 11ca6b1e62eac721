"""A Dataset's rows as the search kernels take them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.rounding import rounding
from fswidgets.base.work import checkpoint, spread, thread_count
from fswidgets.forward.bands import Law
from fswidgets.forward.ties import discount_repeats, first_of_its_kind, heaping
from fswidgets.kernels.prices.levels import BLUR
from fswidgets.kernels.search.advance import DISTINCT, EVIDENCE, RECORDS, advance
from fswidgets.kernels.search.subset import TILE
from fswidgets.kernels.search.subset import mth_smallest
from fswidgets.kernels.search.subset import FRESH, UNIT, WEIGHT, measure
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
    def simulate(cls, law: Law, n: int, generator: np.random.Generator) -> "Engine":
        """Standard normal rows. No trajectory depends on the true line, mean or covariance."""
        z = generator.standard_normal((law.p + law.multivariate + 1, n))
        z[0], traits = 1.0, np.ones((3, n))
        traits[UNIT] = 0.0
        return cls(z, traits, np.zeros(len(z) - 1), 0, 0.0, True, law.multivariate, True)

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
    def law(self) -> Law:
        return Law(self.p - self.multivariate, self.multivariate)

    @property
    def steps_a_call(self) -> int:
        """How many steps a kernel can take and still return promptly."""
        return max(1, int(_CALL / self._cost))

    @property
    def _cost(self) -> int:
        return (self.n + 100) * ((self.p + 1) ** 2 + 10)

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
        model = self.z, self.traits, self.grain, self.heap, self.noise, int(self.intercept)
        rows = np.ascontiguousarray(rows)

        def some(part: slice) -> None:
            advance(*model, rows[part], steps, latest[part], fits[part], records[part])

        shares = min(thread_count(), 1 + int(count * len(steps) * self._cost / _WORTH_A_THREAD))
        size = max(1, min(self.steps_a_call // len(steps), -(-count // shares)))
        spread(some, [slice(first, first + size) for first in range(0, count, size)])
        if self.testable and np.any(records[:, DISTINCT] < steps):
            distinct = int(self.traits[FRESH].sum())
            discount_repeats(
                records[:, EVIDENCE], records[:, DISTINCT], steps, self.law, self.n, distinct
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
        measure(self.z, self.traits, self.noise, fit, root, keys, 0, np.zeros((3, TILE)))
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
