"""Repeated rows and rounded values. Both make a subset look tighter than its population is."""

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Mask

_SAMPLE = 5000


def first_of_its_kind(columns: Floats) -> Mask:
    """False for each row that repeats an earlier one."""
    mixed = np.zeros(columns.shape[1], np.uint64)
    for column in columns:
        mixed = pd.util.hash_array(mixed ^ (column + 0.0).view(np.uint64))
    return ~pd.Index(mixed).duplicated()


def heaping(values: Floats) -> int:
    """How many rows a value may gather just by being a round number, judged by its rivals.

    One or two values that stand alone, such as a flat fee, are not explained in this way.
    """
    counts = np.sort(np.unique(values, return_counts=True)[1])
    return int(min(3 * counts[-3], 2 * counts[-1], len(values) // 2)) if len(counts) > 2 else 0


def rounding(values: Floats) -> float:
    """The step of the grid on which all values lie, such as 0.01, or else 0.

    It is the greatest common divisor of their gaps, so it follows any change of units.
    """
    levels = np.unique(values[:: max(1, len(values) // _SAMPLE)])
    slack = 4 * np.finfo(float).eps * np.abs(levels).max()
    gaps = np.sort(np.diff(levels))
    gaps = gaps[gaps > 100 * slack]
    if len(gaps) < 2:
        return 0.0
    unit, error = gaps[0], slack
    while unit > 1000 * error:
        times = np.rint(gaps / unit)
        rest = np.abs(gaps - times * unit)
        off = np.flatnonzero(rest > slack + times * error)
        if not len(off):
            return float(unit)
        unit, error = rest[off[0]], slack + times[off[0]] * error  # Euclid's step
    return 0.0
