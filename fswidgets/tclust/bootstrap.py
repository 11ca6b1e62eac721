"""A test for the number of groups: the parametric bootstrap of k against k + 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.base.work import progress, spread, thread_count
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.chains import SAME, Advance, best_of
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.null import Null, gain
from fswidgets.tclust.optimum import optima
from fswidgets.tclust.options import Options, Setting, checked_c
from fswidgets.tclust.stepper import Found

MAX_K = 6
_LABEL = "Testing the number of groups"


class _Test(NamedTuple):
    k: int
    gain: float
    draws: int
    p_value: float
    rejected: bool


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Result):
    """The tests of 1 group against 2, of 2 against 3, and so on.

    Attributes:
        data: The Dataset.
        alpha: The share of rows trimmed in every fit.
        c: The largest ratio allowed between the variances of two groups.
    """

    data: Dataset
    alpha: float
    c: float
    _level: float
    _rows: int
    _tests: tuple[_Test, ...]

    @property
    def k(self) -> int:
        """The first k that is not rejected. If all are, one more than the last: a lower bound."""
        return self._tests[-1].k + self._tests[-1].rejected

    @property
    def p_values(self) -> pd.Series:
        """For each k that was tested, how often k true lines would gain as much from one more."""
        return self._overview()["p_value"]

    def summary(self) -> str:
        """What was found, in plain words."""
        last, groups = self._tests[-1], counted(self.k, "group")
        if last.rejected:
            found = f"at least {groups}: each added group gains more than chance would give"
        else:
            found = f"{groups}: one more gains no more than chance would give"
        sample = f" It used {self._rows:,} random rows." * (self._rows < self.data.n)
        return f"The test finds {found} (p = {last.p_value:.2g}).{sample}"

    def _headline(self) -> str:
        return (
            f"Bootstrap of k against k + 1, alpha = {self.alpha:.3g}, c = {self.c:g}, "
            f"level {self._level:g}. {self.summary()}"
        )

    def _overview(self) -> pd.DataFrame:
        return pd.DataFrame(self._tests).set_index("k")


def bootstrap_k(
    data: Dataset,
    alpha: float = 0.05,
    *,
    c: float = 16,
    level: float = 0.05,
    draws: int = 99,
    max_k: int = MAX_K,
    max_rows: int = 2000,
    seed: int = 0,
) -> Bootstrap:
    """Test k normal groups against k + 1, from k = 1 up to the first k that is not rejected.

    Args:
        data: A Dataset with a response.
        alpha: The share of rows to trim, from 0 to 0.5. It must cover the outliers.
        c: The largest ratio allowed between the variances of two groups, 1 or more.
        level: A k is rejected if its p-value is at most this.
        draws: The most samples to simulate for each k. No p-value is below 1 / (draws + 1).
        max_k: The largest number of groups to consider.
        max_rows: Of more rows than this, a random sample is tested, with a little more trimming.
        seed: The same seed gives the same result, on any number of threads.
    """
    options = Options.checked(require_dataset(data, needs_y="bootstrap_k"), {"seed": seed})
    alpha, c = checks.number("alpha", alpha, 0, 0.5), checked_c("c", c)
    level, draws = checks.number("level", level, 1e-6, 0.5), checks.whole("draws", draws, 1)
    max_k, max_rows = checks.whole("max_k", max_k, 2), checks.whole("max_rows", max_rows, 50)
    if 1 / (draws + 1) > level:
        raise InputError(
            f"With draws={draws} no p-value can be as low as level={level:g}. "
            f"Give at least {math.ceil(1 / level) - 1:,} draws."
        )
    tests: list[_Test] = []
    with progress(_LABEL, max_k - 1) as advance:
        model = Model.of(data, options).sample(max_rows)
        if model.n < data.n:  # A sample can hold more than its share of the outliers.
            alpha = min(alpha + 3 * math.sqrt(alpha * (1 - alpha) / model.n), 0.5)
        if model.shortage(Setting(2, c, alpha)):
            raise InputError(
                f"Too few rows to test 1 group against 2: each group needs {data.p + 2} after "
                f"trimming, and there are {model.n} before it. Give more rows, or lower alpha."
            )
        known: list[Found] = []
        for k in range(1, max_k):
            setting = Setting(k, c, alpha)
            if model.shortage(setting._replace(k=k + 1)):
                break
            theta = best_of(optima(model, [setting], _LABEL)[setting] + known).theta
            observed, more = gain(model, setting, theta, seed_for(options.seed, k, "gain"))
            simulated = _simulator(Null.of(model, setting, theta), setting)
            used, p_value = _p_value(observed, simulated, draws, level, advance)
            tests.append(_Test(k, observed, used, p_value, p_value <= level))
            if p_value > level:
                break
            known = [more]
        advance(max_k)
    return Bootstrap(data, alpha, c, level, model.n, tuple(tests))


def _simulator(null: Null, setting: Setting) -> Callable[[int], float]:
    """The gain in the sample of each number."""

    def simulated(number: int) -> float:
        seed = seed_for(null.model.options.seed, setting.k, "draw", number)
        return gain(null.draw(seed), setting, null.theta, seed)[0]

    return simulated


def _p_value(
    observed: float, simulated: Callable[[int], float], draws: int, level: float, advance: Advance
) -> tuple[int, float]:
    """The draws used, and Besag and Clifford's p-value: it stops once no rejection is possible."""
    enough, reached, size = math.floor(level * draws) + 1, 0, 2 * thread_count()
    for first in range(0, draws, size):
        # The draws count in their own order, so the size of a round changes nothing.
        gains = spread(simulated, range(first, min(first + size, draws)))
        advance(len(gains) / draws)
        for used, value in enumerate(gains, first + 1):
            reached += value > observed - SAME
            if reached == enough:
                return used, reached / used
    return draws, (reached + 1) / (draws + 1)
