"""Conditions on rows. Each gives its mask, and the Python that gives the same mask."""

import math
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.words import listed

IS, IS_NOT, STARTS, BETWEEN = "is", "is not", "starts with", "is from"


class Filter(NamedTuple):
    """`values` are as the user chose or typed them; for BETWEEN the two ends, either one empty."""

    column: Hashable
    test: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        if self.test != BETWEEN:
            return f"{self.column} {self.test} {listed(self.values, 'or')}"
        low, high = (text.strip() for text in self.values)
        ends = [f"from {low}"] * bool(low) + [f"up to {high}"] * bool(high)
        return f"{self.column} is {' '.join(ends)}"

    def apply(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows that pass, and the lines of Python that leave those in `table`."""
        values, code = table[self.column], f"table[{self.column!r}]"
        if self.test == BETWEEN and values.dtype.kind == "M":
            values, code = values.dt.tz_localize(None), f"{code}.dt.tz_localize(None)"
        elif self.test != BETWEEN or values.dtype.kind not in "iuf":
            code += "" if isinstance(values.dtype, pd.StringDtype) else '.astype("string")'
            values = values.astype("string")
        if self.test == BETWEEN:
            tests = self._bounds(values, code)
        elif self.test == STARTS:
            tests = [
                (values.str.startswith(text), f"{code}.str.startswith({text!r})")
                for text in self.values
            ]
        else:
            among, code = values.isin(self.values), f"{code}.isin({list(self.values)!r})"
            tests = [(among, code) if self.test == IS else (~among, f"~{code}")]
        if not tests:
            return table, []
        keep = pd.concat([mask.fillna(False).reset_index(drop=True) for mask, _ in tests], axis=1)
        return table[keep.all(axis=1).to_numpy(dtype=bool)], [
            f"table = table[{test}]" for _, test in tests
        ]

    def _bounds(self, values: pd.Series, code: str) -> list[tuple[pd.Series, str]]:
        low, high = (text.strip() for text in self.values)
        tests = []
        if low:
            first = self._end(values, low, last=False)
            tests.append((values >= first, f"{code} >= {first!r}"))
        if high and values.dtype.kind == "O":  # so that "to 2024" takes in 2024-12
            tests.append((values.str[: len(high)] <= high, f"{code}.str[:{len(high)}] <= {high!r}"))
        elif high:
            last = self._end(values, high, last=True)
            tests.append((values <= last, f"{code} <= {last!r}"))
        return tests

    def _end(self, values: pd.Series, text: str, *, last: bool) -> Any:
        if values.dtype.kind == "O":
            return text
        try:
            if values.dtype.kind != "M":
                number = int(text) if text.isdecimal() else float(text)
                if math.isfinite(number):
                    return number
            elif re.fullmatch(r"\d{4}(-\d\d?){0,2}", text):
                period = pd.Period(text)
                return str(period.end_time if last else period.start_time)
        except ValueError:
            pass
        form = (
            "a date such as 2024-03-31, 2024-03 or 2024"
            if values.dtype.kind == "M"
            else "a number such as 1250.5"
        )
        raise InputError(f"The filter on {self.column} needs {form}, not {text!r}.")


def tests_for(values: pd.Series) -> list[str]:
    """The tests that suit a column, the likeliest first."""
    if values.dtype.kind in "Mf":
        return [BETWEEN] + [IS, IS_NOT] * (values.dtype.kind == "f")
    return [IS, IS_NOT, BETWEEN, STARTS]


def choices(values: pd.Series) -> pd.Series:
    """How many rows have each value, under the value's text, in the values' order."""
    if values.dtype.kind == "M":
        values = values.dt.tz_localize(None).dt.normalize()
    elif values.dtype.kind not in "iuf":
        values = values.astype("string")
    counts = values.value_counts(sort=False).sort_index()
    if values.dtype.kind == "M":
        return counts.set_axis(counts.index.strftime("%Y-%m-%d"))
    return counts.set_axis(counts.index.to_series().astype("string"))
