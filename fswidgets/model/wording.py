"""A classification in plain words, with the user's column names. They describe, never accuse."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fswidgets.base.arrays import UNASSIGNED, Floats, Ints
from fswidgets.base.vocabulary import suggest_price
from fswidgets.base.words import counted, listed, short
from fswidgets.model.dataset import Dataset

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def spelled(count: int, noun: str) -> str:
    """'one price', 'three prices', '12 prices'."""
    if count >= len(_NUMBERS):
        return counted(count, noun)
    return f"{_NUMBERS[count]} {noun}{'s' * (count != 1)}"


def plural(name: object) -> str | None:
    """That of a column's name, if it is a plain noun."""
    noun = str(name)
    if re.fullmatch(r"[a-z]{2,}[^aeiou\W]y", noun):
        return noun[:-1] + "ies"
    return noun + "s" if re.fullmatch(r"[a-z]{3,}(?<![sxyz])(?<![cs]h)(?<!ed)", noun) else None


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def is_ratio(data: Dataset) -> bool:
    """Whether a line is one number: y per unit of the one x."""
    return data.y is not None and data.p == 1 and not data.log


def about_prices(model: Mapping[str, Any]) -> bool:
    """Whether these arguments of Dataset speak of trade, by the model or by the columns' names."""
    for_prices = model["spread"] == "proportional" and not model["intercept"]
    return for_prices or suggest_price(model["y"], model["x"][0])


def priced(data: Dataset) -> bool:
    """Whether a line is a price."""
    return is_ratio(data) and about_prices(data.internal.arguments)


def slope_noun(data: Dataset) -> str:
    return "price" if priced(data) else "slope"


def line(data: Dataset, coef: Floats) -> str:
    """'height = 3.93 + 0.0138 × diameter'; for multivariate data, the centre."""
    if np.isnan(coef).any():
        return "no rows"
    names = [f"log({name})" if data.log else str(name) for name in (data.y, *data.x)]
    if data.y is None:
        return ", ".join(f"{name} {short(v)}" for name, v in zip(names[1:], coef, strict=True))
    factors = [""] * data.intercept + [f" × {name}" for name in names[1:]]
    digits = _digits(data, coef)
    terms = [
        f"{'−' if value < 0 else '+'} {short(abs(value), digits)}{factor}"
        for value, factor in zip(coef, factors, strict=True)
    ]
    first = terms[0][2:] if coef[0] >= 0 else "−" + terms[0][2:]
    return " ".join([names[0], "=", first, *terms[1:]])


def _digits(data: Dataset, coef: Floats) -> int:
    """Three, or more where the terms nearly cancel, as they do when x is a year."""
    if not data.intercept or data.spread == "proportional":
        return 3
    design = data.internal.design
    return 3 + int(np.clip(np.log10(max(abs(coef[0]) / design.y_scale / 3, 1)), 0, 9))


def finding(
    data: Dataset, labels: Ints, coef: Floats, main: int, flagged: str, *, tested: bool = False
) -> str:
    """Two sentences: how many groups and `flagged` rows there are, and how the groups differ.

    That there are no outliers is said only if the rows were `tested`.
    """
    opening, sizes = (
        capital(_counts(data, labels, len(coef), flagged, tested)),
        _sizes(labels, coef),
    )
    if not len(coef):
        return f"{opening}."
    if data.y is None:
        return f"{opening}. The largest is group {main}, with {counted(sizes[main - 1], 'row')}."
    if is_ratio(data):
        return f"{opening}. {_slopes(slope_noun(data), coef[:, 0], sizes, main)}."
    return f"{opening}. {_lines(data, coef, sizes, main)}."


def _sizes(labels: Ints, coef: Floats) -> Ints:
    return np.bincount(labels.clip(0), minlength=len(coef) + 1)[1:]


def _counts(data: Dataset, labels: Ints, k: int, flagged: str, tested: bool = True) -> str:
    if data.y is None:
        parts = [f"{spelled(k, 'group')} (in {', '.join(map(str, data.x))})"]
    elif is_ratio(data):
        parts = [f"{spelled(k, slope_noun(data))} ({data.y} per {data.x[0]})"]
    else:
        names = listed(data.x) if len(data.x) <= 4 else counted(len(data.x), "column")
        parts = [f"{spelled(k, 'group')} ({data.y} against {names})"]
    out, left = int(np.sum(labels < 0)), int(np.sum(labels == UNASSIGNED))
    if out or tested:
        parts.append(counted(out, flagged) if out else f"no {flagged}s")
    return listed(parts + [f"{counted(left, 'row')} not assigned"] * bool(left))


def _slopes(noun: str, slopes: Floats, sizes: Ints, main: int) -> str:
    usual = slopes[main - 1]
    others = [j for j in np.argsort(slopes) if j != main - 1 and sizes[j]]
    if not others:
        return f"The {noun} is {short(usual)}, in {counted(sizes[main - 1], 'row')}"
    j = others[0] if slopes[others[0]] < usual else others[-1]
    digits = next((d for d in range(3, 9) if short(slopes[j], d) != short(usual, d)), 3)
    return (
        f"Group {j + 1} ({counted(sizes[j], 'row')}) is at {short(slopes[j], digits)}, "
        f"{against(slopes[j], usual)} the main {noun} of {short(usual, digits)}"
    )


def against(value: float, usual: float) -> str:
    """'53% below', '12% above', '3.1 times'."""
    side = "below" if value < usual else "above"
    if usual <= 0 or value < 0:
        return f"{short(abs(value - usual))} {side}"
    if 0 < 50 * value < usual:
        return f"1/{short(usual / value, 2)} of"
    if value >= 2 * usual:
        return f"{short(value / usual, 2)} times"
    return f"{short(100 * abs(value / usual - 1), 2)}% {side}"


def _lines(data: Dataset, coef: Floats, sizes: Ints, main: int) -> str:
    rows, text = counted(sizes[main - 1], "row"), line(data, coef[main - 1])
    if len(data.x) > 3:
        text = f"one equation in {len(data.x)} columns"
    if np.count_nonzero(sizes) < 2:
        return f"Its {rows} follow {text}"
    design = data.internal.design
    level = design.fitted(coef, design.x.mean(axis=0)[None])[0]
    shift = np.nan_to_num(level - level[main - 1])
    others = [j for j in range(len(coef)) if j != main - 1 and sizes[j]]
    j = max(others, key=lambda j: abs(shift[j]))
    other = f"group {j + 1} ({counted(sizes[j], 'row')})"
    lead = f"The main group ({rows}) follows {text}"
    tilt = design.fitted((coef[j] - coef[main - 1])[None], design.x[:: data.n // 1000 + 1])
    if tilt.std() > abs(shift[j]) and len(data.x) <= 3:  # they cross: a mean gap would mislead
        return f"{lead}, and {other} {line(data, coef[j])}"
    if data.log:
        gap = against(float(np.exp(shift[j].clip(max=700))), 1.0)
    else:
        gap = f"{short(abs(shift[j]))} {'below' if shift[j] < 0 else 'above'}"
    return f"{lead}, and {other} lies {gap} it on average"
