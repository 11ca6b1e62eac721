"""The step to which a column is rounded."""

import numpy as np

from fswidgets.base.arrays import Floats

_FEWEST_LEVELS = 3  # fewer distinct values are exact levels, not a rounded scale
_SAMPLE = 20_000


def rounding(values: Floats) -> float:
    """The step of the grid on which all values lie, such as 0.01, or else 0.

    It is the greatest common divisor of their gaps, so it follows any change of units.
    """
    levels = np.unique(values[:: len(values) // _SAMPLE + 1])
    if len(levels) < _FEWEST_LEVELS:
        return 0.0
    # Each gap is known to within the floating-point error of its ends.
    gaps, errors = np.diff(levels), 1e-15 * np.maximum(np.abs(levels[1:]), np.abs(levels[:-1]))
    order = np.flatnonzero(gaps > 1000 * errors)
    order = order[np.argsort(gaps[order])]
    if not len(order):
        return 0.0
    gaps, errors = gaps[order], errors[order]
    unit, error = gaps[0], errors[0]
    while unit > 30 * error:  # Euclid's algorithm, keeping track of the error
        times = np.round(gaps / unit)
        left, slack = np.abs(gaps - times * unit), errors + times * error
        first = np.argmax(left > slack)
        if left[first] <= slack[first]:
            return float(unit) if np.mean(slack < unit / 10) >= 0.5 else 0.0
        unit, error = left[first], slack[first]
    return 0.0
