"""The draws that the simulators share."""

from collections.abc import Iterable

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.base.errors import InputError


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.whole("seed", seed))


def positive_numbers(name: str, values: Iterable[float], count: int | None = None) -> Floats:
    """An option that holds a positive number for each group."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list with a number for each group, not {values!r}.")
    clean = np.array([checks.number(f"Each of {name}", value, 0) for value in values])
    if not len(clean) or not clean.all():
        raise InputError(f"{name} must hold a number above 0 for each group.")
    if count is not None and len(clean) != count:
        raise InputError(f"{name} must hold {count} numbers, one a group, not {len(clean)}.")
    return clean


def proportions(shares: Iterable[float] | None, k: int) -> Floats:
    """The groups' shares, scaled to sum to 1."""
    sizes = np.ones(k) if shares is None else positive_numbers("shares", shares, k)
    return sizes / sizes.sum()


def true_labels(rng: np.random.Generator, n: int, shares: Floats, outliers: float) -> Ints:
    """Shuffled labels, in counts as near to the shares as whole numbers allow."""
    wild = round(n * checks.number("outliers", outliers, 0, 0.5))
    sizes = np.diff(np.round(np.cumsum(shares) * (n - wild)).astype(int), prepend=0)
    if not sizes.all():
        raise InputError(f"n={n} leaves a group without rows. Raise n, or that group's share.")
    return rng.permutation(np.repeat([*range(1, len(shares) + 1), TRIMMED], [*sizes, wild]))


def tweedie(rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
    """Quantities with mean 1 that crowd the origin, as in trade (2021 §5.4).

    A Tweedie variable of power 1.5 is a Poisson sum of exponentials. Its zeros are left out,
    since a flow without quantity is not declared.
    """
    rate = 1.0
    first = -np.log1p(rng.random(size) * np.expm1(-rate))  # the first event, given there is one
    return rng.gamma(1 + rng.poisson(rate - first)) * -np.expm1(-rate) / rate
