"""The distribution of a trajectory on clean data, from the theory of order statistics."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fswidgets.base.arrays import Floats

FEWEST_SPARE = 8  # rows beyond those that fix a fit: with fewer, any spread can be luck
_MOST_DIGITS = 200


@dataclass(frozen=True)
class Law:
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
        """The value above which a subset is not just rows that lie close together by luck.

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
