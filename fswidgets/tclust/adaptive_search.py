"""Our own: the search that replaces the papers' fixed number of random starts.

Independent searches run until enough of them agree. Neighbouring settings start from each other's
fits. Many rows are searched on a sample, whose best fits are carried through larger ones.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.base.work import checkpoint, progress, spread
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.kernels.tclust.layout import PROPORTION, VARIANCE, Chain, aligned
from fswidgets.kernels.tclust.perturb import MISSES, STEP, search
from fswidgets.tclust.concentration import Advance, LocalOptimum, Stepper, search_from_starts
from fswidgets.tclust.kernel_model import KernelModel, seed_for
from fswidgets.tclust.options import Setting

SAME = 0.01  # objectives this close count as one optimum
_AGREEING, _MOST = 6, 32  # searches, at effort 1
_FEWER = 12  # with thinning, the second level or many columns: slow steps, near-equal optima
_SLOW = 1e6


def independent_searches(
    model: KernelModel, setting: Setting, effort: float, advance: Advance
) -> list[LocalOptimum]:
    """Independent searches, until enough have ended at the best value or the effort is spent."""
    rugged, seed = model.options.reweighted, model.options.seed
    wanted = math.ceil(_AGREEING * effort)
    most = math.ceil((_FEWER if rugged or model.work(setting) > _SLOW else _MOST) * effort)

    def one(number: int) -> LocalOptimum:
        found = run_chain(Stepper(model, setting), seed_for(seed, *setting, number))
        advance(1 / most)
        return found

    runs: list[LocalOptimum] = []
    while len(runs) < most and (missing := wanted - times_found(runs)) > 0:
        # The size of a round must not depend on the threads, or the result would.
        runs += spread(one, range(len(runs), min(len(runs) + missing + missing % 2, most)))
    best = best_of(runs)
    if times_found(runs) < wanted and best.objective > FAILED and not rugged:
        stepper, longer = Stepper(model, setting), math.sqrt(most / 2)
        deeper = run_chain(stepper, seed_for(seed, *setting, "deeper"), best, longer)
        runs = [deeper if run is best else run for run in runs]
    advance(1 - len(runs) / most)
    return runs


def run_chain(
    stepper: Stepper, seed: int, start: LocalOptimum | None = None, length: float = 1
) -> LocalOptimum:
    """One search, from random rows or from `start`, until many trials in a row gain nothing."""
    model, k = stepper.model, stepper.setting.k
    theta, trial = np.ones((2, k, model.width(stepper.setting)))
    chain = Chain(
        theta,
        np.zeros(model.n, dtype=np.int64),
        aligned(1, max(len(model.response), model.singles.shape[1]), np.float32),
        trial,
        np.full((2, k, model.data.p), -1, dtype=np.int64),
        np.array([seed], dtype=np.uint64),
        np.zeros(2, dtype=np.int64),
    )
    best = FAILED
    if start is not None:
        theta[:], best, chain.counts[STEP], chain.subsets[1] = start
    patience = math.ceil(length * (18 * k - 12))
    steps = stepper.steps_a_call
    run = stepper.run(min(max(steps, 10), 100), SAME * max(1, model.n / 2000))
    while chain.counts[MISSES] < patience:
        checkpoint()
        if best > FAILED and not run.rough:
            stepper.evaluate(theta)
        best = search(
            stepper.problem, stepper.extras, stepper.work, chain, best, run, patience, steps
        )
    found = LocalOptimum(theta, best, int(chain.counts[STEP]), chain.subsets[1])
    return stepper.polish(found, 200, run.tolerance / 100)


def best_of(runs: Sequence[LocalOptimum]) -> LocalOptimum:
    return runs[winner([run.objective for run in runs])]


def winner(objectives: Sequence[float]) -> int:
    """The place of the highest objective; of those that differ by rounding alone, the first."""
    highest = max(objectives)
    return next(place for place, value in enumerate(objectives) if value >= highest - 1e-9)


def times_found(runs: Sequence[LocalOptimum]) -> int:
    best = max((run.objective for run in runs), default=FAILED)
    return sum(run.objective > best - SAME for run in runs)


_FIRST = 2048
_GROWTH = 8
_FINALISTS = 4


def growing_samples(model: KernelModel, k: int) -> list[KernelModel]:
    """Samples of growing size, and last the model itself."""
    size = int(max(_FIRST * max(model.options.effort, 1), 25 * k * model.data.p))
    models = []
    while 2 * size < model.n:
        models.append(model.sample(size))
        size *= _GROWTH
    return [*models, model]


def carry_to_all_rows(
    models: list[KernelModel],
    setting: Setting,
    runs: list[LocalOptimum],
    steps: int,
    advance: Advance,
) -> list[LocalOptimum]:
    """`runs` on the first of `models`, with the best of them taken `steps` on all rows.

    After a sample, the others keep the distance for each row that they had from it there.
    """
    first, whole, best = models[0], models[-1], best_of(runs)
    if best.objective == FAILED:
        advance(len(models) - 1)
        return runs
    if first is whole:
        final = Stepper(whole, setting).polish(best, steps, whole.tolerance)
        rounding = max(best.objective - final.objective, 0)  # must not lift the others above it
        return [
            final if run is best else run._replace(objective=run.objective - rounding)
            for run in runs
        ]
    for model in models[1:]:
        stepper = Stepper(model, setting)
        if model is models[1]:
            best, final = _best_on_more_rows(stepper, runs)
        else:
            final = _carried(
                stepper, final, steps if model is whole else _steps(model), model.tolerance
            )
        advance(1)
    if whole is models[1]:
        final = stepper.polish(final, steps, whole.tolerance)
    positions = np.arange(whole.n)[first.positions]

    def on_all_rows(run: LocalOptimum) -> LocalOptimum:
        gap = abs(run.objective - best.objective)
        subset = np.where(run.subset < 0, -1, positions[run.subset])
        if gap < SAME:
            return final._replace(subset=subset)
        return LocalOptimum(run.theta, final.objective - gap * whole.n / first.n, run.step, subset)

    return [on_all_rows(run) for run in runs]


def _best_on_more_rows(
    stepper: Stepper, runs: list[LocalOptimum]
) -> tuple[LocalOptimum, LocalOptimum]:
    """The best few optima compete again, and the search goes on: a small group may show only now.

    Returns the winner as it was, and as it is now.
    """
    finalists: list[LocalOptimum] = []
    for run in sorted(runs, key=lambda run: -run.objective):
        if run.objective > FAILED and (
            not finalists or run.objective < finalists[-1].objective - SAME
        ):
            finalists.append(run)
    again = [_carried(stepper, run, 30, SAME) for run in finalists[:_FINALISTS]]
    best = best_of(again)
    before = next(old for old, new in zip(finalists, again, strict=False) if new is best)
    seed = seed_for(stepper.model.options.seed, *stepper.setting, "larger")
    return before, run_chain(stepper, seed, best, min(stepper.model.options.effort, 1))


def _carried(stepper: Stepper, found: LocalOptimum, steps: int, tolerance: float) -> LocalOptimum:
    """`found` on the stepper's rows. If its steps lose a group there, it stays as it is."""
    further = stepper.converge(found, steps, tolerance)
    if further.objective > FAILED:
        return further
    return found._replace(objective=stepper.evaluate(found.theta))


def _steps(model: KernelModel) -> int:
    """Too many groups converge slowly, to gains that no longer matter beside so many rows."""
    return int(np.clip(1e7 / model.n, 45, 1000) * max(model.options.effort, 1))


Runs = dict[Setting, list[LocalOptimum]]
_ROUNDS = 6
_SHARE = 1 / 3  # of a lone fit's effort, for a setting that can borrow
_FIRST_LOOK = 5  # in a family, each fit gets one in so many of its steps before they are compared


def optima(model: KernelModel, settings: Sequence[Setting], label: str) -> Runs:
    """For each setting, where each of its starts ended."""
    order = sorted(settings, reverse=True)  # the longest work first

    def each(function: Callable[[Setting], list[LocalOptimum]]) -> Runs:
        return dict(zip(order, spread(function, order), strict=True))

    if model.options.plain:
        with progress(label, len(order)) as advance:
            return each(lambda setting: search_from_starts(model, setting, advance))
    models = growing_samples(model, order[0].k)
    # The loosest setting of each k has the most local optima. The others can borrow from it.
    loosest = {setting.k: setting for setting in reversed(order)}
    # Objectives that can fall do not compare before they have settled.
    pooled = [] if len(models) == 1 or Stepper(models[0], order[0]).settles else _families(order)
    with progress(label, len(order) * len(models) + sum(map(len, pooled))) as advance:

        def alone(setting: Setting) -> list[LocalOptimum]:
            share = 1 if setting is loosest[setting.k] else _SHARE
            return independent_searches(models[0], setting, model.options.effort * share, advance)

        def carried(setting: Setting) -> list[LocalOptimum]:
            steps = _steps(model) // (_FIRST_LOOK if any(setting in f for f in pooled) else 1)
            return carry_to_all_rows(models, setting, runs[setting], steps, advance)

        runs = each(alone)
        runs = each(lambda setting: runs[setting] + _grown(models[0], setting, runs))
        _exchange(models[0], runs)
        runs = each(carried)
        spread(lambda family: _converge_together(model, family, runs, advance), pooled)
        _keep_rising(model, runs)
    return runs


def _families(order: list[Setting]) -> list[list[Setting]]:
    """The settings that differ in c alone, by rising c."""
    families: dict[Setting, list[Setting]] = {}
    for setting in order:
        families.setdefault(setting._replace(c=1), []).append(setting)
    return [sorted(family) for family in families.values() if len(family) > 1]


def borrowed(model: KernelModel, theta: Floats, objective: float = FAILED) -> LocalOptimum:
    return LocalOptimum(theta, objective, 0, np.full((len(theta), model.data.p), -1))


def _grown(model: KernelModel, setting: Setting, runs: Runs) -> list[LocalOptimum]:
    fewer = runs.get(setting._replace(k=setting.k - 1))
    if not fewer or not model.options.mixture or best_of(fewer).objective == FAILED:
        return []
    seed = seed_for(model.options.seed, *setting, "grown")
    return [grown(model, setting, best_of(fewer).theta, seed)]


def grown(model: KernelModel, setting: Setting, theta: Floats, seed: int) -> LocalOptimum:
    """A search from a mixture of k - 1 groups, which is one of k with a group cut in two."""
    largest = int(theta[:, PROPORTION].argmax())
    theta = np.vstack([theta, theta[largest]])
    theta[[largest, -1], PROPORTION] /= 2
    if model.options.equal_weights:
        theta[:, PROPORTION] = 1 / setting.k
    stepper = Stepper(model, setting)
    start = borrowed(model, theta, stepper.evaluate(theta))
    return run_chain(stepper, seed, start)


def _exchange(model: KernelModel, runs: Runs) -> None:
    """Try each new best fit in the other settings of its k, until none improves."""
    news = {s: best for s, found in runs.items() if (best := best_of(found)).objective > FAILED}

    def take(task: tuple[Setting, list[Floats], int]) -> LocalOptimum | None:
        setting, offers, number = task
        own = best = best_of(runs[setting])
        stepper = Stepper(model, setting)
        for theta in offers:
            tried = stepper.advance(borrowed(model, theta), 100, SAME / 100, best.objective - 1)
            best = best_of([best, tried])
        if not best.objective > own.objective + SAME / 10:
            return None
        return run_chain(stepper, seed_for(model.options.seed, *setting, "shared", number), best)

    for number in range(_ROUNDS):
        tasks = [
            (setting, offers, number)
            for setting in runs
            if (offers := [f.theta for s, f in news.items() if s.k == setting.k and s != setting])
        ]
        news = {task[0]: new for task, new in zip(tasks, spread(take, tasks), strict=True) if new}
        for setting, new in news.items():
            runs[setting].append(new)


class _Offer(NamedTuple):
    found: LocalOptimum
    origin: Setting
    steps: int  # that it is still worth, under a larger c


def _converge_together(
    model: KernelModel, family: list[Setting], runs: Runs, advance: Advance
) -> None:
    """On many rows, spend the steps of each c, in rising order, on the best fit that it allows.

    Where the restriction does not bind, one fit then serves several settings.
    """
    first = {s: best for s in family if (best := best_of(runs[s])).objective > FAILED}
    pool = [_Offer(found, setting, _steps(model)) for setting, found in first.items()]

    def leader(setting: Setting) -> _Offer | None:
        allowed = [one for one in pool if _ratio(one.found) <= setting.c * (1 + 1e-9)]
        return max(allowed, key=lambda one: one.found.objective, default=None)

    for setting in family:
        if (one := leader(setting)) and one.steps:
            found = Stepper(model, setting).polish(one.found, one.steps, model.tolerance)
            steps = _steps(model)
            if _ratio(found) < setting.c * (1 - 1e-9):  # a larger c would take the same path
                steps = steps // 3 if found.objective > one.found.objective + SAME / 10 else 0
            pool.insert(0, _Offer(found, one.origin, steps))
        advance(1)
    for setting, own in first.items():
        (theta, objective, step, _), origin, _ = leader(setting) or _Offer(own, setting, 0)
        if origin != setting and objective > own.objective + SAME:
            runs[setting].append(borrowed(model, theta, objective))
            continue
        runs[setting] = [
            LocalOptimum(theta, objective, step, run.subset) if run.theta is own.theta else run
            for run in runs[setting]
        ]


def _ratio(found: LocalOptimum) -> float:
    variances = found.theta[:, VARIANCE]
    return float(variances.max() / variances.min())


def _keep_rising(model: KernelModel, runs: Runs) -> None:
    """A fit for one c or c_x is allowed under every larger one, so the objective must not fall."""
    tighter: dict[tuple[int, float], LocalOptimum] = {}
    for setting in sorted(runs):
        best = best_of(runs[setting])
        other = tighter.get((setting.k, setting.alpha), best)
        if other.objective > best.objective + SAME / 100:
            start = borrowed(model, other.theta, other.objective)
            best = Stepper(model, setting).polish(start, 100, model.tolerance)
            runs[setting].append(best)
        tighter[setting.k, setting.alpha] = best
