"""Our own: a test for the number of groups, by the parametric bootstrap of k against k + 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted
from fswidgets.base.work import progress, spread, thread_count
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.tclust.adaptive_search import SAME, Advance, best_of, borrowed, grown, optima
from fswidgets.tclust.concentration import LocalOptimum, Stepper
from fswidgets.tclust.fitted import truncated_variance
from fswidgets.tclust.kernel_model import KernelModel, seed_for
from fswidgets.tclust.options import FitOptions, Setting, checked_c, trimmed_count

_FAR = 4.2  # standard deviations: one normal row in 37,000 is further from its line
_STEPS = 200
_TOLERANCE = 1e-4  # of a log-likelihood; gains that matter are above 1


class NullModel(NamedTuple):
    """The lines to draw from, and the outliers, which every sample keeps as they are."""

    model: KernelModel
    theta: Floats
    far: Mask

    @classmethod
    def of(cls, model: KernelModel, setting: Setting, theta: Floats) -> "NullModel":
        """Trimming good rows shrinks the spreads, so refit with only the far rows trimmed."""
        n, trimmed = model.n, trimmed_count(model.n, setting.alpha)
        squares = (model.response[:n] - _centres(model, theta)) ** 2 / theta[:, VARIANCE, None]
        far = squares.min(axis=0) * truncated_variance(1 - trimmed / n) > _FAR**2
        lighter = setting._replace(alpha=min(int(far.sum()), trimmed) / n)
        return cls(model, _refitted(model, lighter, theta).theta, far)

    def draw(self, seed: int) -> KernelModel:
        """The same x with another y."""
        model, theta, n = self.model, self.theta, self.model.n
        random, shares = np.random.default_rng(seed), theta[:, PROPORTION]
        group = random.choice(len(theta), n, p=shares / shares.sum())
        noise = random.normal(0, np.sqrt(theta[group, VARIANCE]))
        drawn = _centres(model, theta)[group, np.arange(n)] + noise
        return model.with_response(np.where(self.far, model.response[:n], drawn))


def gain(
    model: KernelModel, setting: Setting, theta: Floats, seed: int
) -> tuple[float, LocalOptimum]:
    """How much higher the trimmed log-likelihood gets with one line more, and that fit.

    The data and the samples must get the same search: a harder one finds more in mere noise.
    """
    fewer = _refitted(model, setting, theta)
    more = grown(model, setting._replace(k=setting.k + 1), fewer.theta, seed)
    return max(more.objective - fewer.objective, 0.0), more


def _refitted(model: KernelModel, setting: Setting, theta: Floats) -> LocalOptimum:
    stepper = Stepper(model, setting)
    return stepper.polish(borrowed(model, theta, stepper.evaluate(theta)), _STEPS, _TOLERANCE)


def _centres(model: KernelModel, theta: Floats) -> Floats:
    """Each line's value (k, n), in kernel units."""
    return theta[:, LINE:] @ model.columns[:, : model.n]


MAX_K = 6
_LABEL = "Testing the number of groups"


class _Test(NamedTuple):
    k: int
    gain: float
    draws: int
    p_value: float
    rejected: bool
    simulated: Floats  # the gain in each draw


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest(Result):
    """The result of `bootstrap_k`: the tests of 1 group against 2, of 2 against 3, and so on.

    Attributes:
        data: The Dataset that was tested.
        alpha: The share of rows trimmed in every fit.
        c: The largest ratio allowed between the variances of two groups.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> test = fs.bootstrap_k(data, draws=19)
        >>> (test.p_values <= 0.05).to_dict()
        {1: True, 2: False}
    """

    data: Dataset
    alpha: float
    c: float
    _level: float
    _rows: int
    _tests: tuple[_Test, ...]

    @property
    def k(self) -> int:
        """The number of groups found, which is the first k that is not rejected.

        If every k is rejected, it is one more than the last, and only a lower bound.
        """
        return self._tests[-1].k + self._tests[-1].rejected

    @property
    def p_values(self) -> pd.Series:
        """The p-value of each k that was tested.

        It says how often data with k true lines would gain as much from one more line as these data
        do. A small value speaks for more than k groups.
        """
        return self._overview()["p_value"]

    def summary(self) -> str:
        """Say what the test found, in plain words.

        Returns:
            A sentence with the number of groups and the last p-value. A second one says if only a
            sample of the rows was tested.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> fs.bootstrap_k(data, draws=19, max_k=2).summary().split(":")[0]
            'The test finds at least 2 groups'
        """
        last, groups = self._tests[-1], counted(self.k, "group")
        if last.rejected:
            found = f"at least {groups}: each added group gains more than chance would give"
        else:
            found = f"{groups}: one more gains no more than chance would give"
        sample = f" It used {self._rows:,} random rows." * (self._rows < self.data.n)
        return f"The test finds {found} (p = {last.p_value:.2g}).{sample}"

    def plot(self, *, ax: Any = None) -> Any:
        """Draw, for each k, what one more line gains in the data and in the simulated samples.

        Args:
            ax: matplotlib's Axes to draw on. By default pyplot makes a new figure.

        Returns:
            The Axes that it drew on.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> ax = fs.bootstrap_k(data, draws=19).plot()
            >>> ax.get_ylabel()
            'gain in trimmed log-likelihood'
        """
        from fswidgets.report.plotting import plot_bootstrap

        return plot_bootstrap(
            self._overview(), {test.k: test.simulated for test in self._tests}, ax
        )

    def _headline(self) -> str:
        return (
            f"Bootstrap of k against k + 1, alpha = {self.alpha:.3g}, c = {self.c:g}, "
            f"level {self._level:g}. {self.summary()}"
        )

    def _overview(self) -> pd.DataFrame:
        return pd.DataFrame(self._tests).drop(columns="simulated").set_index("k")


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
) -> BootstrapTest:
    """Test k normal groups against k + 1, from k = 1 up to the first k that is not rejected.

    One more line always fits a little better. The test simulates samples from the fit with k lines,
    and asks whether the data gain more in trimmed log-likelihood from one more line than those
    samples do. This parametric bootstrap is our own addition to the papers' methods.

    Args:
        data: A Dataset with a response.
        alpha: The share of rows to trim, from 0 to 0.5. It must cover the outliers.
        c: The largest ratio allowed between the variances of two groups, 1 or more.
        level: A k is rejected if its p-value is at most this.
        draws: The most samples to simulate for each k. No p-value is below 1 / (draws + 1).
        max_k: The largest number of groups to consider.
        max_rows: Of more rows than this, a random sample is tested, with a little more trimming.
        seed: The same seed gives the same result, on any number of threads.

    Returns:
        A `BootstrapTest`, whose `k` is the number of groups found.

    Raises:
        InputError: If there are too few draws for the level, or too few rows for two groups.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> fs.bootstrap_k(data, draws=19).k
        2
    """
    options = FitOptions.checked(require_dataset(data, needs_y="bootstrap_k"), {"seed": seed})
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
        model = KernelModel.of(data, options).sample(max_rows)
        if model.n < data.n:  # A sample can hold more than its share of the outliers.
            alpha = min(alpha + 3 * math.sqrt(alpha * (1 - alpha) / model.n), 0.5)
        if model.shortage(Setting(2, c, alpha)):
            raise InputError(
                f"Too few rows to test 1 group against 2: each group needs {data.p + 2} after "
                f"trimming, and there are {model.n} before it. Give more rows, or lower alpha."
            )
        known: list[LocalOptimum] = []
        for k in range(1, max_k):
            setting = Setting(k, c, alpha)
            if model.shortage(setting._replace(k=k + 1)):
                break
            theta = best_of(optima(model, [setting], _LABEL)[setting] + known).theta
            observed, more = gain(model, setting, theta, seed_for(options.seed, k, "gain"))
            simulated = _simulator(NullModel.of(model, setting, theta), setting)
            gains, p_value = _p_value(observed, simulated, draws, level, advance)
            tests.append(_Test(k, observed, len(gains), p_value, p_value <= level, np.array(gains)))
            if p_value > level:
                break
            known = [more]
        advance(max_k)
    return BootstrapTest(data, alpha, c, level, model.n, tuple(tests))


def _simulator(null: NullModel, setting: Setting) -> Callable[[int], float]:
    """The gain in the sample of each number."""

    def simulated(number: int) -> float:
        seed = seed_for(null.model.options.seed, setting.k, "draw", number)
        return gain(null.draw(seed), setting, null.theta, seed)[0]

    return simulated


def _p_value(
    observed: float, simulated: Callable[[int], float], draws: int, level: float, advance: Advance
) -> tuple[list[float], float]:
    """The gains drawn, and Besag and Clifford's p-value: it stops once no rejection is possible."""
    enough, reached, size = math.floor(level * draws) + 1, 0, 2 * thread_count()
    gains: list[float] = []
    for first in range(0, draws, size):
        # The draws count in their own order, so the size of a round changes nothing.
        gains += spread(simulated, range(first, min(first + size, draws)))
        advance((len(gains) - first) / draws)
        for used, value in enumerate(gains[first:], first + 1):
            reached += value > observed - SAME
            if reached == enough:
                return gains[:used], reached / used
    return gains, (reached + 1) / (draws + 1)
