"""Our own: allowance for repeated rows and rounded values, which make a subset look too tight."""

from functools import lru_cache

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.forward.order_statistics import NullDistribution


def first_of_its_kind(columns: Floats) -> Mask:
    """False for each row that repeats an earlier one."""
    mixed = np.zeros(columns.shape[1], np.uint64)
    for column in columns:
        mixed = pd.util.hash_array(mixed ^ (column + 0.0).view(np.uint64))
    return ~pd.Index(mixed).duplicated()


def discount_repeats(
    evidence: Floats, distinct: Floats, m: Ints, null: NullDistribution, n: int, n_distinct: int
) -> None:
    """Lower each value to the place that it has among the envelopes of the distinct rows.

    `distinct`, shaped as `evidence`, counts them in each subset. The end of an exact fit stays.
    """
    lumpy = (distinct < m) & np.isfinite(evidence)
    if n_distinct < null.p + 3:
        evidence[lumpy] = np.nan
        return
    values, sizes = evidence[lumpy], distinct[lumpy]
    median, upper, luck = _envelopes(null, n_distinct, sizes)
    heights = (values - median) / (upper - median)
    lucky = (2 * sizes < n_distinct + null.p) & (values < luck) | (sizes >= n_distinct)
    heights[lucky] = np.minimum(heights[lucky], 0.99)
    median, upper, _ = _envelopes(null, n, np.broadcast_to(m, evidence.shape)[lumpy])
    evidence[lumpy] = np.minimum(values, median + heights * (upper - median))


def _envelopes(null: NullDistribution, n: int, m: np.ndarray) -> list[Floats]:
    known, *curves = _tabulated(null, n)
    return [np.interp(m, known, curve) for curve in curves]


@lru_cache(maxsize=16)
def _tabulated(null: NullDistribution, n: int) -> tuple[Floats, ...]:
    """The median, the 99% envelope and the bar of luck, closely spaced where they bend."""
    inward = np.geomspace(1, max((n - null.p) / 2, 1), 200).round()
    m = np.unique(np.r_[null.p + inward, n - inward])
    luck = np.minimum(null.beyond_luck(m, n), 1e300)
    return m, null.quantile(0.5, m, n), null.quantile(0.99, m, n), luck


def heaping(values: Floats) -> int:
    """How many rows a value may gather just by being a round number, judged by its rivals.

    One or two values that stand alone, such as a flat fee, are not explained in this way.
    """
    counts = np.sort(np.unique(values, return_counts=True)[1])
    return int(min(3 * counts[-3], 2 * counts[-1], len(values) // 2)) if len(counts) > 2 else 0
