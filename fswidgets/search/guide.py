"""The envelopes by which the steps of a search are read."""

from functools import cached_property, lru_cache

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.search.bands import Law


class Guide:
    """For the steps m of a sample of n. Each envelope is computed once, when it is needed."""

    def __init__(self, law: Law, n: int, m: Ints) -> None:
        self.law, self.n, self.m = law, n, m

    @cached_property
    def median(self) -> Floats:
        return self.law.quantile(0.5, self.m, self.n)

    @cached_property
    def upper(self) -> Floats:
        return self.law.quantile(0.99, self.m, self.n)

    @cached_property
    def bar(self) -> Floats:
        """The height that a peak must pass."""
        return self.heights(self.law.beyond_luck(self.m, self.n))

    def heights(self, values: Floats) -> Floats:
        """Values on a scale that is 0 on the median envelope and 1 on the 99% envelope."""
        return (values - self.median) / (self.upper - self.median)

    def shown(self, values: Floats, evidence: Floats) -> Floats:
        """The values, undefined where only ties or rounding lift them out of the envelopes."""
        if np.array_equal(values, evidence, equal_nan=True):
            return values
        return np.where((values > self.upper) & ~(evidence > self.upper), np.nan, values)


def guide(law: Law, n: int, m: Ints) -> Guide:
    """A Guide that searches with the same steps share."""
    return _shared(law, n, m.astype(np.int64).tobytes())


@lru_cache(maxsize=16)
def _shared(law: Law, n: int, m: bytes) -> Guide:
    return Guide(law, n, np.frombuffer(m, np.int64))
