"""The search for the best mixtures: of each size, of each shape, and with places in x."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fswidgets.answer.lines.sample import Sample
from fswidgets.base.arrays import Floats
from fswidgets.base.work import spread
from fswidgets.kernels.noise.em import ANYWHERE, NARROWEST, improve
from fswidgets.kernels.noise.shapes import FLAT, HEAVY, LEFT, NORMAL, RIGHT, log_densities

_GROWTH = (1.0, 2.5)  # the logarithms of the ratios between the spreads at either end of x


_STARTS = 12  # of each kind
_PATIENCE = 3  # sizes beyond the best one that are tried
_CALL = 400_000  # rows × components × steps × p in one call of the kernel, about a millisecond


class Mixture(NamedTuple):
    """Components over the background, in kernel units."""

    model: Floats  # (components, p + 2 + 2q), as the kernels take it
    p: int
    shape: int
    bic: float

    @property
    def lines(self) -> Floats:
        return self.model[:, : self.p]

    @property
    def variances(self) -> Floats:
        return self.model[:, self.p]

    @property
    def proportions(self) -> Floats:
        return self.model[:, self.p + 1]

    @property
    def located(self) -> bool:
        """Whether each component has a place in x."""
        return self.model.shape[1] > self.p + 2

    def shares(self, x: Floats) -> Floats:
        """Each component's proportion at each x (components, n)."""
        shares = np.tile(self.proportions[:, None], x.shape[1])
        if not self.located:
            return shares
        means, variances = np.split(self.model[:, self.p + 2 :, None], 2, axis=1)
        shares *= (
            np.exp(-np.sum((x - means) ** 2 / variances + np.log(variances), 1) / 2) + ANYWHERE
        )
        return shares / shares.sum(axis=0) * self.proportions.sum()

    def standardise(
        self, columns: Floats, response: Floats, rounding: Floats
    ) -> tuple[Floats, Floats]:
        """Standardised residuals, and the logarithms of their densities (components, n)."""
        deviation = np.sqrt(self.variances[:, None] + rounding)
        z = ((response - self.lines @ columns) / deviation).clip(-1e100, 1e100)
        return z, log_densities(self.shape, z) - np.log(deviation)

    def posterior(self, sample: Sample) -> Floats:
        """Each row's probability of each component (components, n). The rest is background."""
        density = np.exp(self.standardise(sample.columns, sample.response, sample.rounding)[1])
        density *= self.shares(sample.x)
        return density / (density.sum(axis=0) + (1 - self.proportions.sum()) * sample.background)


def run(
    sample: Sample, models: Floats, steps: int, tolerance: float = 0.0, shape: int = NORMAL
) -> Floats:
    """EM on each model, in place. Returns their criteria."""
    x = sample.x if models.shape[2] > len(sample.columns) + 2 else sample.x[:0]
    size = max(1, _CALL // (models.shape[1] * sample.columns.size * steps))

    def call(part: Floats) -> Floats:
        return improve(sample.columns, x, sample.rows, part, shape, steps, tolerance)

    return np.concatenate(spread(call, [models[i : i + size] for i in range(0, len(models), size)]))


def refined(sample: Sample, model: Floats, shape: int, steps: int = 40) -> Mixture:
    """One model after EM. If that fails, its criterion is infinite."""
    models = model[None].copy()
    bic = float(run(sample, models, steps, 0.02, shape)[0])
    return Mixture(models[0], len(sample.columns), shape, bic)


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
    best = Mixture(models[values.argmin()], len(sample.columns), NORMAL, float(values.min()))
    return best if np.isfinite(best.bic) else None


class StartingModels:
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

    def located(self, mixture: Mixture) -> Floats:
        """The same lines, each placed where its rows lie in x."""
        return self._through_rows(mixture, mixture.posterior(self.sample))[None]

    def _through_rows(self, mixture: Mixture, members: Floats) -> Floats:
        """The mixture's lines, placed at these memberships (components, n)."""
        x, weights = self.sample.x, members / members.sum(axis=1, keepdims=True).clip(1e-100)
        means = weights @ x.T
        variances = (weights @ (x**2).T - means**2).clip(0) + NARROWEST
        return np.hstack([mixture.model[:, : self.p + 2], means, variances])

    def parted(self, mixture: Mixture) -> Floats:
        """One more component with a place: one side in x of an old one."""
        sample, members, starts = self.sample, mixture.posterior(self.sample), []
        for start in range(self.count):
            j = start % len(members)
            along = self.rng.normal(size=len(sample.x)) @ sample.x
            pivot = np.searchsorted(np.cumsum(members[j]), members[j].sum() * self.rng.random())
            side = along >= along[min(pivot, self.n - 1)]
            halves = np.vstack([members, members[j] * side])
            halves[j] *= ~side
            grown = mixture._replace(model=np.vstack([mixture.model, mixture.model[j]]))
            starts.append(self._through_rows(grown, halves))
            starts[-1][[j, -1], self.p + 1] /= 2
        return np.array(starts)

    def spotted(self, mixture: Mixture) -> Floats:
        """One more component with a place: around a row that the mixture fits badly."""
        sample, old = self.sample, self.located(mixture)[0]
        z = np.abs(mixture.standardise(sample.columns, sample.response, sample.rounding)[0])
        chance = np.cumsum(z.min(axis=0).clip(max=5) ** 6 + 1e-12)
        rows = np.searchsorted(chance, chance[-1] * self.rng.random(self.count // 2))
        new = np.tile(old[mixture.proportions.argmax()], (len(rows), 1))
        columns = sample.columns[:, rows].T
        miss = sample.response[rows] - np.sum(columns * new[:, : self.p], axis=1)
        new[:, 0] += np.divide(
            miss, columns[:, 0], out=0 * miss, where=np.abs(columns[:, 0]) > 1e-50
        )
        new[:, self.p + 1 :] = 0.1
        new[:, self.p + 2 : self.p + 2 + len(sample.x)] = sample.x[:, rows].T
        old[:, self.p + 1] *= 0.85
        return np.concatenate([np.tile(old, (len(rows), 1, 1)), new[:, None]], axis=1)


def dropped(mixture: Mixture) -> Floats:
    """The starts that leave out each component in turn."""
    components, share = len(mixture.model), mixture.p + 1
    others = np.nonzero(~np.eye(components, dtype=bool))[1].reshape(components, -1)
    models = mixture.model[others]
    models[..., share] *= 0.95 / models[..., share].sum(axis=1, keepdims=True)
    return models


def search(
    starts: StartingModels, fewest: int, most: int, advance: Callable[[float], None]
) -> list[Mixture]:
    """The candidates for the answer, of at least `fewest` components if the rows allow it."""
    plain = _sizes(starts, fewest, most, advance)
    if not plain:
        return []
    found = plain + _located(starts, plain, most)
    best = min(found, key=lambda mixture: mixture.bic)
    # A shape can only make components needless, so it is tried on the best and on smaller ones.
    for mixture in found[:]:
        if len(mixture.model) <= len(best.model) and (best.located or not mixture.located):
            shaped = (
                refined(starts.sample, mixture.model, s, 16) for s in (HEAVY, RIGHT, LEFT, FLAT)
            )
            trial = min(shaped, key=lambda one: one.bic)
            if np.isfinite(trial.bic):
                found.append(refined(starts.sample, trial.model, trial.shape))
    return [mixture for mixture in found if np.isfinite(mixture.bic)]


def _sizes(
    starts: StartingModels, fewest: int, most: int, advance: Callable[[float], None]
) -> list[Mixture]:
    """The best normal mixtures of 1, 2, … components.

    Each grows out of the one before. Then each is pruned from the one after, which mends a line
    that went astray early.
    """
    sample, found, best = starts.sample, list[Mixture](), 0
    while len(found) < min(max(best + 1, fewest) + _PATIENCE, most):
        kinds = [starts.random(len(found) + 1)]
        if found:
            kinds += [starts.added(found[-1]), starts.split(found[-1])]
        if (mixture := best_of(sample, kinds)) is None:
            break
        found.append(mixture)
        advance(1)
        best = int(np.argmin([one.bic for one in found]))
    for place in range(min(len(found) - 2, max(best + 1, fewest - 1)), -1, -1):
        pruned = best_of(sample, [dropped(found[place + 1])])
        if pruned and pruned.bic < found[place].bic - 0.01:
            found[place] = pruned
    return found


def _located(starts: StartingModels, plain: list[Mixture], most: int) -> list[Mixture]:
    """The best mixtures of 2, 3, … components with places in x, for as long as they may win."""
    found, smaller = list[Mixture](), plain[0]
    while (size := len(smaller.model) + 1) <= most:
        kinds = [starts.parted(smaller), starts.spotted(smaller)]
        kinds += [starts.located(mixture) for mixture in plain[size - 1 : size]]
        if (mixture := best_of(starts.sample, kinds)) is None:
            break
        found.append(smaller := mixture)
        if size > len(min(plain + found, key=lambda one: one.bic).model) + (size < 3):
            break
    return found


class Rivals(NamedTuple):
    """The criteria of models outside the answer's own: a curve, and a changing spread."""

    curved: float
    uneven: float
    column: int  # along which the spread changes most
    grows: bool

    @classmethod
    def of(cls, mixture: Mixture, sample: Sample, divisor: Floats) -> "Rivals":
        bent, p = sample.bent(divisor / np.median(divisor)), mixture.p
        start = np.insert(mixture.model, [p] * (len(bent.columns) - p), 0, axis=1)
        curved = refined(bent, start, mixture.shape, 20).bic

        z = mixture.standardise(sample.columns, sample.response, sample.rounding)[0]
        size = np.sum(mixture.posterior(sample) * np.abs(z), axis=0)
        ranks = np.array([np.searchsorted(np.sort(x), x) for x in sample.x]) / len(size)
        ranks -= np.average(ranks, axis=1, weights=sample.weight)[:, None]
        trends = ranks @ (size - size.mean())
        column = int(np.abs(trends).argmax())
        logs = [np.sign(trends[column]) * growth * ranks[column] for growth in _GROWTH]
        if np.ptp(divisor):  # then a constant spread is a rival too
            logs.append(np.average(np.log(divisor), weights=sample.weight) - np.log(divisor))
        factors = np.exp(logs)
        uneven = min(refined(sample.widened(f), mixture.model, NORMAL, 12).bic for f in factors)
        return cls(curved, uneven + np.log(len(size)), column, bool(trends[column] > 0))

    @property
    def best(self) -> float:
        return min(self.curved, self.uneven)
