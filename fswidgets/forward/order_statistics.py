"""The distribution of a trajectory on clean data, and the envelopes that follow from it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from fswidgets.base.arrays import Floats, Ints

FEWEST_SPARE = 8  # rows beyond those that fix a fit: with fewer, any spread can be luck
_MOST_DIGITS = 200


@dataclass(frozen=True)
class NullDistribution:
    """For lines of p coefficients, or for p variables. Arguments broadcast, and p < m < n."""

    p: int
    multivariate: bool

    @property
    def parameters(self) -> int:
        """The number of coefficients, or of means and covariances."""
        return self.p * (self.p + 3) // 2 if self.multivariate else self.p

    def quantile(self, level: Any, m: Any, n: Any) -> Floats:
        """The envelope at step m, in a sample of n."""
        return self.bar(1 - np.asarray(level), m, n)

    def bar(self, chance: Any, m: Any, n: Any) -> Floats:
        """The value that step m exceeds with this probability, however small."""
        m = np.asarray(m, dtype=float)
        tail = special.betaincinv(n - m, m + 1, chance)  # 1 − q, which keeps its digits
        if self.multivariate:
            share = special.betaincinv((m - self.p) / 2, self.p / 2, tail)
            return np.sqrt((1 / share - 1) * (m * m - 1) / m / self.consistency(m, n))
        return -special.stdtrit(m - self.p, tail / 2) / np.sqrt(self.consistency(m, n))

    def beyond_luck(self, m: Any, n: int) -> Floats:
        """Our own: the value above which a subset is not just rows that lie close by luck.

        Searches seek such rows out, so the envelopes are too low while m is small beside the
        number of free parameters. The level here is 1 − 10^(−C parameters / (m − p)), and at least
        99.99%. With C from 50 in small samples to 200 in large ones, that is about the highest
        that 200 searches reach on clean data.
        """
        spare = np.asarray(m) - self.p - self.multivariate
        allowance = 50 * np.clip((n / 200) ** 0.6, 1, 4)
        digits = np.maximum(allowance * self.parameters / np.maximum(spare, 1), 4)
        enough = (spare >= max(FEWEST_SPARE, 3 * self.p)) & (digits <= _MOST_DIGITS)
        return np.where(enough, self.bar(10.0 ** -np.where(enough, digits, 4), m, n), np.inf)

    def chance(self, value: Any, m: Any, n: Any) -> Floats:
        """The probability of a higher value at step m: one minus the level of its envelope."""
        m = np.asarray(m, dtype=float)
        square = np.minimum(value, 1e100) ** 2 * self.consistency(m, n)
        if self.multivariate:
            share = 1 / (1 + square * m / (m * m - 1))
            tail = special.betainc((m - self.p) / 2, self.p / 2, share)
        else:
            tail = 2 * special.stdtr(m - self.p, -np.sqrt(square))
        return special.betainc(n - m, m + 1, tail)

    def consistency(self, m: Any, n: Any) -> Floats:
        """The variance of the central m of n normal rows (Torti et al. 2021, eq. 12, if v = 1)."""
        half = self.p / 2 if self.multivariate else 0.5
        return special.gammainc(half + 1, special.gammaincinv(half, m / n)) * n / m


_TALL = 1.6  # about the height of the 99.99% envelope


class StepEnvelopes:
    """For the steps m of a sample of n. Each envelope is computed once, when it is needed."""

    def __init__(self, null: NullDistribution, n: int, m: Ints) -> None:
        self.null, self.n, self.m = null, n, m

    @cached_property
    def median(self) -> Floats:
        return self.null.quantile(0.5, self.m, self.n)

    @cached_property
    def upper(self) -> Floats:
        return self.null.quantile(0.99, self.m, self.n)

    @cached_property
    def bar(self) -> Floats:
        """The height that a peak must pass."""
        return self.heights(self.null.beyond_luck(self.m, self.n))

    def heights(self, values: Floats, steps: Any = slice(None)) -> Floats:
        """Values on a scale that is 0 on the median envelope and 1 on the 99% envelope."""
        return (values - self.median[steps]) / (self.upper - self.median)[steps]

    def shown(self, values: Floats, evidence: Floats) -> Floats:
        """Our own: the values, undefined on each hill that only ties or rounding lift."""
        above = values > self.upper
        places = np.flatnonzero(above)
        column = places % len(self.m)
        hills = np.cumsum((np.diff(places, prepend=-2) > 1) | (column == 0))
        real = evidence[above] > self.upper[column]
        tall = values[above] > (self.median + _TALL * (self.upper - self.median))[column]
        false = (np.bincount(hills, tall) > 0) & (np.bincount(hills, real) == 0)
        shown = values.copy()
        shown.flat[places[false[hills]]] = np.nan
        return shown


def envelopes_for(null: NullDistribution, n: int, m: Ints) -> StepEnvelopes:
    """A StepEnvelopes that searches with the same steps share."""
    return _shared(null, n, m.astype(np.int64).tobytes())


@lru_cache(maxsize=16)
def _shared(null: NullDistribution, n: int, m: bytes) -> StepEnvelopes:
    return StepEnvelopes(null, n, np.frombuffer(m, np.int64))
