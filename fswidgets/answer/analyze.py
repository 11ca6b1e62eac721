"""The automatic answer: how many groups there are, and which rows are outliers."""

from collections.abc import Iterable

from fswidgets.answer.answer import Answer
from fswidgets.answer.lines.selection import analyze_lines
from fswidgets.answer.of_prices import analyze_prices
from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed
from fswidgets.base.work import progress
from fswidgets.model.dataset import Dataset, require_dataset

_MOST_GROUPS = 20


def analyze(
    data: Dataset, *, k: int | Iterable[int] = range(1, 7), effort: float = 1, seed: int = 0
) -> Answer:
    """The answer for these rows as they are. `answer.checked.analyze` has the options' meaning."""
    data = require_dataset(data, needs_y="analyze")
    tried = _numbers_of_groups(k)
    effort, seed = checked_effort(effort), checks.whole("seed", seed)
    options = {"k_tried": listed(tried), "effort": effort, "seed": seed}
    if data.internal.as_prices.model == "prices":
        with progress("Looking for groups", 1):
            return analyze_prices(data, tried, options)
    return analyze_lines(data, tried, options)


def checked_effort(effort: float) -> float:
    return checks.number("effort", effort, 0.1, 100)


def _numbers_of_groups(k: int | Iterable[int]) -> list[int]:
    several = isinstance(k, Iterable) and not isinstance(k, str)
    given = k if several else [k]
    tried = {checks.whole("k", one, 1, _MOST_GROUPS) for one in given}  # type: ignore[union-attr]
    if not tried:
        raise InputError("k holds no number of groups. Give one, or several such as range(1, 7).")
    return sorted(tried)
