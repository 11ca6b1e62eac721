"""What is at stake in one product: the figure that products are ranked by."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.data.dataset import Dataset


def declared(data: Dataset) -> Floats:
    """The usable rows' y, in its own units."""
    return np.exp(data._design.y) if data.log else data._design.y


def at_stake(data: Dataset, labels: Ints, coef: Floats, main: int) -> tuple[float, int]:
    """The value of the low-priced groups and outliers at the main price, less that declared.

    Also returns the number of those rows. A group counts as a whole, if its total lies below
    the main line. High prices offset nothing.
    """
    design = data._design
    at_main = design.fitted(coef[[main - 1]], design.x)[:, 0]
    with np.errstate(over="ignore"):
        gaps = (np.exp(at_main) if data.log else at_main) - declared(data)
    low = (labels < 0) & (gaps > 0)
    for group in range(1, len(coef) + 1):
        if group != main and gaps[labels == group].sum() > 0:
            low |= labels == group
    return float(gaps[low].sum()), int(low.sum())
