"""The search for the best mixture of each number of lines."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fswidgets.analysis.sample import Sample
from fswidgets.base.arrays import Floats
from fswidgets.base.work import spread
from fswidgets.kernels.noise.em import improve

_STARTS = 12  # of each kind
_CALL = 400_000  # rows × components × steps × p in one call of the kernel, about a millisecond


class Mixture(NamedTuple):
    """Normal components over the background, in kernel units."""

    model: Floats  # (components, p + 2), as the kernels take it
    bic: float

    @property
    def lines(self) -> Floats:
        return self.model[:, :-2]

    @property
    def variances(self) -> Floats:
        return self.model[:, -2]

    @property
    def proportions(self) -> Floats:
        return self.model[:, -1]

    def standardise(
        self, columns: Floats, response: Floats, rounding: Floats
    ) -> tuple[Floats, Floats]:
        """Standardised residuals, and the logarithms of the weighted densities (components, n)."""
        variance = self.variances[:, None] + rounding
        z = ((response - self.lines @ columns) / np.sqrt(variance)).clip(-1e100, 1e100)
        return z, np.log(self.proportions)[:, None] - (np.log(2 * np.pi * variance) + z**2) / 2

    def posterior(self, sample: Sample) -> Floats:
        """Each row's probability of each component (components, n). The rest is background."""
        density = np.exp(self.standardise(sample.columns, sample.response, sample.rounding)[1])
        return density / (density.sum(axis=0) + (1 - self.proportions.sum()) * sample.background)


def run(sample: Sample, models: Floats, steps: int, tolerance: float = 0.0) -> Floats:
    """EM on each model, in place. Returns their criteria."""
    work = models.shape[1] * sample.columns.size * steps
    size = max(1, _CALL // work)
    parts = [models[start : start + size] for start in range(0, len(models), size)]
    return np.concatenate(
        spread(lambda part: improve(sample.columns, sample.rows, part, steps, tolerance), parts)
    )


def best_of(sample: Sample, kinds: list[Floats]) -> Mixture | None:
    """Short runs from all starts, longer ones from the best of each kind, the best to the end.

    The kinds compete apart at first, because some improve more slowly than others.
    """
    models = np.concatenate(kinds)
    values = run(sample, models, 6)
    ends = np.cumsum([len(kind) for kind in kinds])
    kept = [
        end - len(kind) + np.argsort(values[end - len(kind) : end])[: 1 + len(kind) // 10]
        for kind, end in zip(kinds, ends, strict=True)
    ]
    models = models[np.concatenate(kept)]
    models = models[np.argsort(run(sample, models, 24, 0.02))[:2]]
    values = run(sample, models, 160, 0.005)
    best = np.argmin(values)
    return Mixture(models[best], float(values[best])) if np.isfinite(values[best]) else None


class Starts:
    """Starting models, each kind an array (starts, components, p + 2)."""

    def __init__(self, sample: Sample, rng: np.random.Generator, effort: float) -> None:
        self.sample, self.rng, self.count = sample, rng, max(2, round(_STARTS * effort))
        self.p, self.n = sample.columns.shape

    def _through(self, rows: np.ndarray) -> Floats:
        """The lines through sets of rows (..., p); of several such, the nearest to the centre."""
        sample = self.sample
        x = sample.columns.T[rows]
        left = (sample.response[rows] - x @ sample.centre)[..., None]
        system = x.mT @ x * (1 + 1e-10 * np.eye(self.p)) + 1e-100 * np.eye(self.p)
        return sample.centre + np.linalg.solve(system, x.mT @ left)[..., 0]

    def random(self, components: int) -> Floats:
        """Lines through p random rows each, as TCLUST-REG starts."""
        models = np.empty((self.count, components, self.p + 2))
        rows = self.rng.integers(self.n, size=(self.count, components, self.p))
        models[..., :-2] = self._through(rows)
        models[..., -2] = (self.sample.scale / (2 * components)) ** 2
        models[..., -1] = 0.9 / components
        if components == 1:
            models[0, 0, :-1] = *self.sample.centre, self.sample.scale**2
        return models

    def added(self, mixture: Mixture) -> Floats:
        """One more line: through p rows, or parallel to an old one through one row.

        The rows are drawn as often from those that the mixture leaves out as from all.
        """
        sample, rng, count = self.sample, self.rng, 2 * self.count
        noise = (1 - mixture.posterior(sample).sum(axis=0)).clip(1e-12)
        chance = np.cumsum(noise / noise.sum() + 1 / self.n)
        rows = np.searchsorted(chance, chance[-1] * rng.random((count, self.p)))
        new = mixture.model[rng.integers(len(mixture.model), size=count)]
        x, first = sample.columns.T[rows[:, 0]], rows[:, 0]
        miss = sample.response[first] - np.sum(x * new[:, :-2], axis=1)
        new[:, 0] += np.divide(miss, x[:, 0], out=np.zeros(count), where=np.abs(x[:, 0]) > 1e-50)
        new[::3, :-2], new[1::3, :-2] = self._through(rows[::3]), self._through(rows[1::3])
        new[:, -2] = np.maximum(new[:, -2], (sample.scale / 30) ** 2) * 64 ** -rng.random(count)
        new[:, -1] = 0.15
        old = np.tile(mixture.model, (count, 1, 1))
        old[..., -1] *= 0.8
        models = np.concatenate([old, new[:, None]], axis=1)
        # And one wide component, for a loose group beside tight ones.
        models[0, -1, :-1] = *sample.centre, sample.scale**2
        return models

    def split(self, mixture: Mixture) -> Floats:
        """One line made into two, a standard deviation to either side of it."""
        sample, count = self.sample, self.count
        starts, which = np.arange(count), np.arange(count) % len(mixture.model)
        posterior = mixture.posterior(sample)[which]
        direction = self.rng.normal(size=(count, self.p))
        direction[: len(mixture.model), 1:] = 0
        size = np.sum(posterior * (direction @ sample.columns) ** 2, axis=1) / posterior.sum(axis=1)
        shift = 0.8 * direction * np.sqrt(mixture.variances[which] / (size + 1e-100))[:, None]
        models = np.tile(mixture.model, (count, 1, 1))
        models[starts, which, -2:] *= 0.36, 0.5
        new = models[starts, which]
        new[:, :-2] += shift
        models[starts, which, :-2] -= shift
        return np.concatenate([models, new[:, None]], axis=1)


def dropped(mixture: Mixture) -> Floats:
    """The starts that leave out each component in turn."""
    components = len(mixture.model)
    others = np.nonzero(~np.eye(components, dtype=bool))[1].reshape(components, -1)
    models = mixture.model[others]
    models[..., -1] *= 0.95 / models[..., -1].sum(axis=1, keepdims=True)
    return models


def search(
    starts: Starts, sizes: list[int], spare: int, advance: Callable[[float], None]
) -> list[Mixture]:
    """The best mixtures of 1, 2, … components: up to the last size, and more while the BIC falls.

    Each grows out of the one before. Then each is pruned from the one after, which mends a line
    that went astray early.
    """
    sample, found = starts.sample, list[Mixture]()
    fewest, least = sizes[0], sizes[-1]
    while len(found) < least + spare:
        kinds = [starts.random(len(found) + 1)]
        if found:
            kinds += [starts.added(found[-1]), starts.split(found[-1])]
        if (mixture := best_of(sample, kinds)) is None:
            break
        found.append(mixture)
        advance(len(found) ** 2)
        if len(found) >= least and mixture.bic > min(other.bic for other in found):
            break
    best = int(np.argmin([mixture.bic for mixture in found] or [0]))
    for place in range(min(len(found) - 2, max(best + 1, fewest - 1)), -1, -1):
        pruned = best_of(sample, [dropped(found[place + 1])])
        if pruned and pruned.bic < found[place].bic - 0.01:
            found[place] = pruned
    return found
