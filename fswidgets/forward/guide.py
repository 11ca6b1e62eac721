"""The envelopes by which the steps of a search are read."""

from functools import cached_property, lru_cache

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.forward.bands import Law

_TALL = 1.6  # about the height of the 99.99% envelope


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
        """The values, undefined on each hill that only ties or rounding lift from the envelopes."""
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


def guide(law: Law, n: int, m: Ints) -> Guide:
    """A Guide that searches with the same steps share."""
    return _shared(law, n, m.astype(np.int64).tobytes())


@lru_cache(maxsize=16)
def _shared(law: Law, n: int, m: bytes) -> Guide:
    return Guide(law, n, np.frombuffer(m, np.int64))
