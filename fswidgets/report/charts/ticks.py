"""Round places along an axis, with short labels."""

import math

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.report.charts.chart import Scale

_SUFFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


def ticks(low: float, high: float, kind: str, count: int) -> dict[float, str]:
    """About `count` ticks from `low` to `high`, for a Scale of this kind.

    There are at least two where the range allows, since one alone gives no scale.
    """
    for wanted in range(count, 3 * count):
        if len(found := _ticks(low, high, kind, wanted)) > 1:
            break
    return found


def scale_ticks(low: float, high: float, scale: Scale, count: int) -> dict[float, str]:
    """The ticks of a Scale, with that of its strip for zeros."""
    if (zero := scale.zero) is None or low >= zero.edge:
        return ticks(low, high, scale.kind, count)
    above = ticks(zero.edge, high, scale.kind, count) if high > zero.edge else {}
    return ({zero.place: zero.text} if low <= zero.place <= high else {}) | above


def _ticks(low: float, high: float, kind: str, count: int) -> dict[float, str]:
    if kind == "log":
        return _log_ticks(low, high, count)
    if kind == "date" and high - low > 31 * count:
        return _month_ticks(low, high, count)
    values = _round_values(low, high, count, whole=kind == "whole")
    if kind == "date":
        unit = "D" if high - low > count else "m"
        return {
            v: str(np.datetime64(round(v * 86400), "s").astype(f"M8[{unit}]")) for v in values[::2]
        }
    if kind == "percent":
        return {value: f"{100 * value:.4g}%" for value in values}
    return dict(zip(values.tolist(), _labels(values), strict=True))


def _month_ticks(low: float, high: float, count: int) -> dict[float, str]:
    """The first days of months or of years. Places are days since 1970."""
    first, last = np.array([math.floor(low), math.ceil(high)], "M8[D]").astype("M8[M]").astype(int)
    steps = (1, 2, 3, 6, *(12 * f * 10**p for p in range(9) for f in (1, 2, 5)))
    step = next(step for step in steps if step * count >= last - first)
    months = np.arange(first, last + 1)
    months = months[(months + 12 * 1970) % step == 0].astype("M8[M]")
    texts = months.astype("M8[Y]" if step >= 12 else "M8[M]").astype(str).tolist()
    days = months.astype("M8[D]").astype(float).tolist()
    return {day: text for day, text in zip(days, texts, strict=True) if low <= day <= high}


def _round_values(low: float, high: float, count: int, whole: bool = False) -> Floats:
    rough = (high - low) / count
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.9)
    step = max(step, 1.0) if whole else step
    values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return np.array([float(f"{value:.15g}") for value in values])


def _labels(values: Floats) -> list[str]:
    """With a suffix such as k or M only where that is shorter, so that years stay years."""
    plain = [f"{value:.12g}" for value in values]
    largest = np.abs(values).max(initial=0)
    for size, suffix in _SUFFIXES:
        if 1e4 <= largest < 1e15 and largest >= size:
            scaled = [f"{value / size:.12g}{suffix}" if value else "0" for value in values]
            return min(scaled, plain, key=lambda labels: max(map(len, labels)))
    return plain


def _log_ticks(low: float, high: float, count: int) -> dict[float, str]:
    if high - low < 0.6:
        values = _round_values(10**low, 10**high, count)
        return dict(zip(np.log10(values).tolist(), _labels(values), strict=True))
    choices = (1, 1.5, 2, 3, 5, 7), (1, 2, 5)
    factors = next((f for f in choices if len(f) * (high - low) <= count + 1), (1,))
    powers = range(math.floor(low), math.ceil(high) + 1, math.ceil((high - low) / (count + 1)))
    found = {math.log10(f) + p: f * 10.0**p for p in powers for f in factors}
    return {at: _labels(np.array([v]))[0] for at, v in found.items() if low <= at <= high}
