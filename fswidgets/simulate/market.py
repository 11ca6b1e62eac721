"""What moves real prices: the size of a parcel, its origin, its month, chance and slips."""

import numpy as np

from fswidgets.base.arrays import Floats, Mask


def bulk_discount(size: Floats, slope: Floats | float) -> Floats:
    """The log price at `size` times the usual quantity, where it falls with this slope.

    The curve is steeper for small parcels, and flattens out for large ones.
    """
    return 4 * slope * np.log((1 + size**-0.5) / 2)


def scatter(rng: np.random.Generator, size: Floats, variation: Floats | float) -> Floats:
    """Student's t with 5 degrees of freedom, wider for small parcels."""
    width = variation * size.clip(0.02, 4) ** -0.2
    return width * np.sqrt(3 / 5) * rng.standard_t(5, len(size))


def slips(rng: np.random.Generator, wild: Mask, share: float) -> Mask:
    """This share of the wild rows: their only fault is a weight in grams."""
    chosen = rng.choice(np.flatnonzero(wild), round(share * wild.sum()), replace=False)
    return np.isin(np.arange(len(wild)), chosen)
