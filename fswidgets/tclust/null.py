"""Samples in which k lines are the truth, and what one more line gains on them."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE
from fswidgets.tclust.model import Model
from fswidgets.tclust.optimum import borrowed, grown
from fswidgets.tclust.options import Setting, trimmed_count
from fswidgets.tclust.result import truncated_variance
from fswidgets.tclust.stepper import Found, Stepper

_FAR = 4.2  # standard deviations: one normal row in 37,000 is further from its line
_STEPS = 200
_TOLERANCE = 1e-4  # of a log-likelihood; gains that matter are above 1


class Null(NamedTuple):
    """The lines to draw from, and the outliers, which every sample keeps as they are."""

    model: Model
    theta: Floats
    far: Mask

    @classmethod
    def of(cls, model: Model, setting: Setting, theta: Floats) -> "Null":
        """Trimming good rows shrinks the spreads, so refit with only the far rows trimmed."""
        n, trimmed = model.n, trimmed_count(model.n, setting.alpha)
        squares = (model.response[:n] - _centres(model, theta)) ** 2 / theta[:, VARIANCE, None]
        far = squares.min(axis=0) * truncated_variance(1 - trimmed / n) > _FAR**2
        lighter = setting._replace(alpha=min(int(far.sum()), trimmed) / n)
        return cls(model, _refitted(model, lighter, theta).theta, far)

    def draw(self, seed: int) -> Model:
        """The same x with another y."""
        model, theta, n = self.model, self.theta, self.model.n
        random, shares = np.random.default_rng(seed), theta[:, PROPORTION]
        group = random.choice(len(theta), n, p=shares / shares.sum())
        noise = random.normal(0, np.sqrt(theta[group, VARIANCE]))
        drawn = _centres(model, theta)[group, np.arange(n)] + noise
        return model.with_response(np.where(self.far, model.response[:n], drawn))


def gain(model: Model, setting: Setting, theta: Floats, seed: int) -> tuple[float, Found]:
    """How much higher the trimmed log-likelihood gets with one line more, and that fit.

    The data and the samples must get the same search: a harder one finds more in mere noise.
    """
    fewer = _refitted(model, setting, theta)
    more = grown(model, setting._replace(k=setting.k + 1), fewer.theta, seed)
    return max(more.objective - fewer.objective, 0.0), more


def _refitted(model: Model, setting: Setting, theta: Floats) -> Found:
    stepper = Stepper(model, setting)
    return stepper.polish(borrowed(model, theta, stepper.evaluate(theta)), _STEPS, _TOLERANCE)


def _centres(model: Model, theta: Floats) -> Floats:
    """Each line's value (k, n), in kernel units."""
    return theta[:, LINE:] @ model.columns[:, : model.n]
