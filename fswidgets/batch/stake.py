"""What is at stake in a product whose answer is lines. Prices have a shortfall of their own."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.model.dataset import Dataset


def low_rows(data: Dataset, labels: Ints, coef: Floats, main: int) -> tuple[Mask, Floats]:
    """The rows of low groups and the low outliers, and each row's part of what is at stake.

    That is their value on the main line, less that declared. A group counts as a whole, if its
    total lies below the main line; its rows below the line share that total. High prices offset
    nothing.
    """
    design = data.internal.design
    at_main = design.fitted(coef[[main - 1]], design.x)[:, 0]
    with np.errstate(over="ignore"):
        gaps = (np.exp(at_main) if data.log else at_main) - data.internal.values[1]
    low = (labels < 0) & (gaps > 0)
    shortfall = np.where(low, gaps, 0.0)
    for group in range(1, len(coef) + 1):
        members = labels == group
        if group != main and (total := gaps[members].sum()) > 0:
            low |= members
            below = gaps[members].clip(0)
            shortfall[members] = below * (total / below.sum() if np.isfinite(total) else 1)
    return low, shortfall
