"""Checks of options. Each returns the clean value or raises an InputError that names the option."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from fswidgets.base.errors import InputError

T = TypeVar("T")


def _finite(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """A whole number from `low` to `high`."""
    if _finite(value) and value == int(value) and low <= value and (high is None or value <= high):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, not {_shown(value)}.")


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if _finite(value) and low <= value <= high:
        return float(value)
    span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name} must be a number {span}, not {_shown(value)}.")


def flag(name: str, value: Any) -> bool:
    """True or False. Text is refused, because "no" would count as true."""
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {_shown(value)}.")


def one_of(name: str, value: Any, choices: Collection[T]) -> T:
    """One of a few choices."""
    for choice in choices:
        if value is choice or (isinstance(value, str) and value == choice):
            return choice
    listed = ", ".join(map(repr, choices))
    raise InputError(f"{name} must be one of {listed}, not {_shown(value)}.")


def _shown(value: Any) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)[:80]
