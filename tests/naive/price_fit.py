"""The search of the prices model and the placing of rows, in plain NumPy.

It calls the kernels `refine` and `descend`, which have checks of their own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.kernels.prices import terms
from fswidgets.kernels.prices.effects import refine
from fswidgets.kernels.prices.levels import BLUR, CENTRE, FIXED, SCALE, SHARE, descend
from tests.naive.price_terms import Coded, Curve, Levels, Terms

USUAL_K = (1, 2, 3, 4, 5, 6)
QUANTITY, DATE = 0, 1  # in `Declared.columns`
_MOST_ROWS = 20_000  # that a fit rests on
_SPARE = 2  # levels beyond the groups, for outliers that lie together
_WIDER = 1.1  # the normal standard deviation with the quartiles of Student's t, over its scale
_NEGLIGIBLE = 0.01  # a term that moves the price by less is left out


class Declared(NamedTuple):
    """What some rows declare."""

    value: Floats
    quantity: Floats
    date: Floats  # in days; NaN where there is none
    given: tuple[np.ndarray, ...]  # of text

    def only(self, rows: Mask | Ints | slice) -> "Declared":
        given = tuple(column[rows] for column in self.given)
        return Declared(self.value[rows], self.quantity[rows], self.date[rows], given)

    @property
    def columns(self) -> list[np.ndarray]:
        """What the terms read."""
        return [np.log(self.quantity), self.date, *self.given]

    @property
    def log_price(self) -> Floats:
        """A value of zero or less gets that of the quantity alone, and must be treated apart."""
        return np.log(np.where(self.value > 0, self.value, 1.0)) - np.log(self.quantity)


class Sum(NamedTuple):
    """A sum of terms as fitted. The levels' coefficients follow the effects."""

    terms: Terms
    precision: Floats
    coef: Floats
    covariance: Floats

    @classmethod
    def start(cls, terms: Terms, k: int, deviation: float, old: "Sum | None" = None) -> "Sum":
        effects = len(terms.ties)
        coef, precision = np.zeros(effects + k), np.full(len(terms.terms), deviation**-2)
        if old is not None:
            coef[:effects], precision[:] = old.coef[:effects], old.precision
        return cls(terms, precision, coef, np.zeros((effects + k, effects + k)))

    def for_kernel(self):
        layout = np.zeros((len(self.precision), 3), dtype=np.int64)
        return terms.Sum(layout, np.zeros(0), self.terms.ties, *self[1:])

    def effect(self, number: int, values: np.ndarray) -> Floats:
        """What one term adds at these values of its column."""
        coded = self.terms.terms[number].code(values)
        return np.sum(self.coef[self.terms.block(number)][coded.places] * coded.weights, axis=1)

    def at_quantity(self, quantity: Floats) -> Floats:
        """What the quantity adds."""
        varies = self.terms.terms and self.terms.terms[0].column == QUANTITY
        return self.effect(0, np.log(quantity)) if varies else np.zeros(len(quantity))


class Placing(NamedTuple):
    """Rows against each group (k, n), in logarithms."""

    gap: Floats  # the declared price less the group's, which is estimated without this row
    scale: Floats
    variance: Floats  # of the group's price at this row


@dataclass(frozen=True, eq=False)
class PriceFit:
    """The fitted model. Its levels are the groups, from the cheapest, and then any of outliers."""

    mean: Sum
    spread: Sum
    model: Floats  # (levels, 4), as the kernels have it
    heavy: bool  # Student's t, or else normal
    background: tuple[float, float]  # its centre and width
    k: int
    criteria: dict[int, float]
    typical: Floats  # the mean row of the design matrix: prices are quoted there
    typical_scale: float  # the median of the rows' relative scales
    fitted_to: Floats  # a key for each row that shaped the fit

    @property
    def offset(self) -> float:
        """The sum of the effects at the typical row."""
        return float(self.typical @ self.mean.coef[: len(self.typical)])

    @property
    def centres(self) -> Floats:
        return _typical(self.model, self.offset)

    @property
    def prices(self) -> Floats:
        return np.exp(self.centres[: self.k])

    @property
    def errors(self) -> Floats:
        """The standard errors of the log prices. That of a median is 1.25 times a mean's."""
        moved = np.outer(1 - self.model[: self.k, FIXED], self.typical)
        at = np.column_stack([moved, np.eye(self.k, len(self.model))])
        scale = self.model[: self.k, SCALE] * self.typical_scale
        sharper = self.deviation(scale) / scale
        return 1.25 * sharper * np.sqrt(np.sum(at @ self.mean.covariance * at, axis=1).clip(0))

    @property
    def deviation_per_scale(self) -> float:
        return _WIDER if self.heavy else 1.0

    def deviation(self, scale: Floats) -> Floats:
        return deviation(scale, self.heavy)

    def place(self, declared: Declared) -> Placing:
        columns, model, mean = declared.columns, self.model, self.mean
        coded, effects = mean.terms.code(columns), len(mean.terms.ties)
        x, wide = (
            mean.terms.matrix(coded),
            self.spread.terms.matrix(self.spread.terms.code(columns)),
        )
        moved = 1 - model[:, [FIXED]]
        gap = declared.log_price - moved * (x @ mean.coef[:effects]) - model[:, [CENTRE]]
        scale = model[:, [SCALE]] * np.exp(wide @ self.spread.coef[: wide.shape[1]])
        away = np.hypot(gap, BLUR) / scale
        density = model[:, [SHARE]] * (stats.t(4) if self.heavy else stats.norm).pdf(away) / scale
        rest = (1 - model[:, SHARE].sum()) * stats.cauchy.pdf(declared.log_price, *self.background)
        pull = density / (density.sum(axis=0) + rest) * (5 / (4 + away**2) if self.heavy else 1)
        levels = np.eye(len(model))
        at = [np.hstack([x * moved[j], np.tile(levels[j], (len(x), 1))]) for j in range(len(model))]
        variance = np.sum(at @ mean.covariance * at, axis=2)
        fitted_to = np.isin(_keys(declared, coded), self.fitted_to)
        kept = 1 - np.minimum(pull * variance / scale**2, 0.95) * fitted_to
        variance = variance / kept + coded.novelty @ (1 / mean.precision)
        return Placing(*np.array([gap / kept, scale, variance])[:, : self.k])


def deviation(scale: Floats, heavy: bool) -> Floats:
    """A scale without the blur, as the standard deviation of a normal with the same quartiles."""
    return np.sqrt(np.maximum(scale**2 - BLUR**2, 0)) * (_WIDER if heavy else 1)


def _rows(price: Floats, background: tuple[float, float]) -> Floats:
    centre, width = background
    cauchy = 1 / (np.pi * width * (1 + ((price - centre) / width) ** 2))
    return np.array([price, np.ones(len(price)), cauchy, price])


def _prices(model: Floats, rows: Floats) -> Floats:
    """The log prices as each level sees them (levels, n)."""
    return np.where(model[:, [FIXED]], rows[3], rows[0])


def _typical(model: Floats, offset: float) -> Floats:
    """Each level's log price where the effects add up to `offset`."""
    return model[:, CENTRE] + (1 - model[:, FIXED]) * offset


def _keys(declared: Declared, coded: Coded) -> Floats:
    """Numbers that differ between rows which the model can tell apart."""
    context = np.sum(np.sqrt(coded.places + 2.0) * coded.weights, axis=1)
    return np.cbrt(declared.value) + np.pi * np.cbrt(declared.quantity) + context


class _Trial(NamedTuple):
    model: Floats
    heavy: bool
    mean: Sum
    spread: Sum
    rows: Floats
    member: Floats
    criterion: float

    @property
    def centres(self) -> Floats:
        return _typical(self.model, np.mean(self.rows[3] - self.rows[0]))


class _Search:
    """The rows of one product, and the fits that are tried on them."""

    def __init__(self, declared: Declared) -> None:
        self.declared, self.price, self.columns = declared, declared.log_price, declared.columns
        n, (quantity, date, *given) = len(self.price), self.columns
        levels = [Levels.of(DATE + 1 + place, values) for place, values in enumerate(given)]
        trend = Curve.of(DATE, date, min(max(n // 15, 2 * (n >= 12)), 24), drifts=True)
        self.mean = Terms([Curve.of(QUANTITY, quantity, min(n // 6, 5)), trend, *levels])
        self.spread = Terms([Curve.of(QUANTITY, quantity, min(n // 10, 3)), *levels])
        self.coded, self.wide = self.mean.code(self.columns), self.spread.code(self.columns)
        low, centre, high = np.quantile(self.price, [0.1, 0.5, 0.9])
        self.background = centre, max(high - low, 0.7)
        self.plain = _rows(self.price, self.background)

    def charge(self, k: Any) -> Any:
        """The BIC's for k levels: a centre, a scale and a share, each known from its own rows."""
        return 3 * k * np.log(len(self.price) / np.sqrt(k))

    def run(self, model: Floats, heavy: bool, rounds: int, old: _Trial | None = None) -> _Trial:
        k, coded = len(model), [terms.Coded(*one[:2]) for one in (self.coded, self.wide)]
        mean = Sum.start(self.mean, k, model[:, SCALE].max(), old and old.mean).for_kernel()
        spread = Sum.start(self.spread, k, 0.4, old and old.spread).for_kernel()
        new = refine(self.plain, *coded, model, heavy, rounds, mean, spread)
        sums = Sum(self.mean, *new.mean[3:]), Sum(self.spread, *new.spread[3:])
        return _Trial(
            new.model, heavy, *sums, new.rows, new.member[:k], new.deviance + self.charge(k)
        )

    def single(self) -> _Trial:
        centre = self.background[0]
        scale = np.hypot(1.3 * np.median(np.abs(self.price - centre)), BLUR)
        return self.run(np.array([[centre, scale, 0.98, 0]]), True, 14)

    def ladder(self, rows: Floats, heavy: bool, most: int) -> tuple[Floats, Floats]:
        """A model for each number of levels, and its criterion: infinite unless distinct."""
        # The starts lie closer together in the tails, where the small groups are.
        edges = np.sin(np.linspace(0, np.pi / 2, max(most, 8) + 3)) ** 2
        places = (edges[1:] + edges[:-1]) / 2 * (rows.shape[1] - 1)
        centres = np.sort(rows[0])[places.round().astype(int)]
        widths = np.maximum(np.gradient(centres) / 4, BLUR)
        widths = widths.clip(max=2 * np.median(widths))
        start = np.column_stack([centres, widths, 0.97 * np.diff(edges), 0 * centres])
        apart = thresholds.APART * (_WIDER if heavy else 1)
        models, figures = descend(rows, start, heavy, apart, thresholds.PRICE_GAP)
        criteria = self.charge(np.arange(1, len(models) + 1)) - 2 * figures[:, 0]
        return models, np.where(figures[:, 1] >= 1, criteria, np.inf)[:most]

    def several(self, rows: Floats, most: int, old: _Trial | None) -> _Trial | None:
        """The best distinct levels in these rows, refined with all effects; None if just one."""
        for _ in range(2):
            ladders = [self.ladder(rows, heavy, most) for heavy in (False, True)]
            heavy, place = divmod(int(np.argmin([criteria for _, criteria in ladders])), most)
            if not place:
                break
            old = self.run(ladders[heavy][0][place, : place + 1], bool(heavy), 10, old)
            if _distinct(old):
                return old
            rows = old.rows
        return None

    def fixed_price(self, trial: _Trial) -> Iterator[_Trial]:
        """A cheap price may be fixed: try one beside the lowest level, and in its place."""
        low, effects = trial.centres.argmin(), trial.rows[3] - trial.rows[0]
        prices = self.price[trial.member[low] > 0.5]
        if low == trial.model[:, SHARE].argmax() or effects.std() < BLUR or len(prices) < 10:
            return
        half = len(prices) // 2
        lengths = prices[half:] - prices[:-half]  # the rows are in the order of their prices
        densest = prices[lengths.argmin() + half // 2], np.hypot(lengths.min() / 2, BLUR)
        model = np.vstack([trial.model, [*densest, trial.model[low, SHARE] / 2, 1]])
        model[low, SHARE] /= 2
        for start in (model, np.delete(model, low, axis=0)):
            if _distinct(found := self.run(start, trial.heavy, 12, trial)):
                yield found

    def split(self, trial: _Trial, most: int) -> Iterator[_Trial]:
        """The widest large level as two, for as long as that is better."""
        while 1 < len(trial.model) < most:
            widest = int(np.argmax(trial.model[:, SCALE] * trial.model[:, SHARE]))
            model = np.vstack([trial.model, trial.model[widest]])
            model[[widest, -1], CENTRE] += np.array([-0.85, 0.85]) * model[widest, SCALE]
            model[[widest, -1], SCALE : SHARE + 1] /= 2
            before, trial = trial, self.run(model, trial.heavy, 10, trial)
            if _apart(trial).min() < thresholds.APART:
                return
            yield trial
            if trial.criterion > before.criterion:
                return

    def other_tails(self, trial: _Trial) -> _Trial:
        model = trial.model.copy()
        model[:, SCALE] *= _WIDER if trial.heavy else 1 / _WIDER
        return self.run(model, not trial.heavy, 5, trial)

    def groups(self, trial: _Trial) -> Mask:
        """Which levels are groups. The others describe outliers that lie together."""
        centre, share, size = trial.centres, trial.model[:, SHARE], trial.member.sum(1)
        if len(centre) == 1:
            return np.ones(1, dtype=bool)
        main, width = share.argmax(), deviation(trial.model[:, SCALE], trial.heavy)
        large = share >= min(thresholds.SMALL, share[main])
        allowed = thresholds.widest(share, size) * np.where(
            (centre > centre[main]) & _within_reach(trial), thresholds.DEAR, 1
        )
        tight = width < np.maximum(allowed * width[large].max(), BLUR / 2)
        x = self.columns[QUANTITY] - self.columns[QUANTITY].mean()
        first, second = (trial.member @ x**power / (size + 1e-9) for power in (1, 2))
        spot = second - first**2 < thresholds.SPOT**2 * x.var() - 1e-12
        near = np.abs(centre - centre[main]) < thresholds.PRICE_REACH
        enough = size > thresholds.FEWEST_ROWS - 0.5
        found = near & enough & (large | (tight & ~spot)) & ~_shoulders(trial) & ~_bands(trial)
        return found | (np.arange(len(share)) == main)

    def finish(self, trial: _Trial, groups: Mask, criteria: dict[int, float]) -> PriceFit:
        """Leave out idle terms, and centre each group on its median, which skew does not move."""
        order = np.lexsort([trial.centres, ~groups])
        model, mean, matrix = trial.model[order], trial.mean, self.mean.matrix(self.coded)
        effects = matrix.shape[1]
        for block in map(self.mean.block, range(len(self.mean.terms))):
            mean.coef[block] *= np.ptp(mean.coef[block]) >= _NEGLIGIBLE
        adjusted = self.price - np.outer(1 - model[:, FIXED], matrix @ mean.coef[:effects])
        for level, prices, member in zip(model, adjusted, trial.member[order], strict=True):
            level[CENTRE] = _median(prices, member * trial.rows[1])
        places = np.r_[np.arange(effects), effects + order]
        mean = mean._replace(covariance=mean.covariance[np.ix_(places, places)].copy())
        typical = matrix.mean(axis=0), float(1 / np.median(trial.rows[1]))
        found = int(groups.sum()), criteria, *typical, _keys(self.declared, self.coded)
        return PriceFit(mean, trial.spread, model, trial.heavy, self.background, *found)


def _median(values: Floats, weights: Floats) -> float:
    rising = np.argsort(values)
    below = np.cumsum(weights[rising])
    return values[rising[np.searchsorted(below, below[-1] * np.array([0.4999, 0.5001]))]].mean()


def _apart(trial: _Trial) -> Floats:
    """The distance between each two levels, in standard deviations; 0 if they are one price."""
    variance = deviation(trial.model[:, SCALE] / np.median(trial.rows[1]), trial.heavy) ** 2
    gaps = np.abs(trial.centres[:, None] - trial.centres)
    apart = (
        gaps / np.sqrt((variance[:, None] + variance) / 2 + 1e-12) * (gaps > thresholds.PRICE_GAP)
    )
    np.fill_diagonal(apart, np.inf)
    return apart


def _shoulders(trial: _Trial) -> Mask:
    """The levels that only shape the flank of a much larger one."""
    share = trial.model[:, [SHARE]]
    needed = np.where(share < thresholds.SMALL, thresholds.APART_IF_SMALL, 0.95 * thresholds.APART)
    smaller = (4 * share < share.T) | _scattered(trial)[:, None]
    return np.any((_apart(trial) < needed) & smaller, axis=1)


def _scattered(trial: _Trial) -> Mask:
    share, scale = trial.model[:, SHARE], trial.model[:, SCALE]
    return (share < 0.15) & (scale > 2.4 * scale[share.argmax()])


def looseness(model: Floats, heavy: bool, centres: Floats) -> tuple[Floats, Floats]:
    """Each minority's width over that of the large levels, in percent and in money.

    It is 0 for a large level, and for all if the large ones are exact prices, which set no measure.
    """
    large, width = _large(model), deviation(model[:, SCALE], heavy)
    counts, width = ~large & (width[large].max() > BLUR / 2), np.maximum(width, BLUR)
    in_money = width * np.exp(centres - centres.max())
    return counts * width / width[large].max(), counts * in_money / in_money[large].max()


def _within_reach(trial: _Trial) -> Mask:
    """The levels that scattered outliers may have made: they begin near a large level."""
    large = trial.centres[_large(trial.model)]
    gaps = np.abs(trial.centres[:, None] - large).min(axis=1)
    return gaps < np.maximum(thresholds.BAND_REACH * trial.model[:, SCALE], thresholds.NEAR_PRICE)


def _bands(trial: _Trial) -> Mask:
    """The minorities that are wider than the large levels, and flat-topped or far wider."""
    in_percent, in_money = looseness(trial.model, trial.heavy, trial.centres)
    gaps = _prices(trial.model, trial.rows) - trial.model[:, [CENTRE]]
    size, second, fourth = (np.sum(trial.member * gaps**power, axis=1) for power in (0, 2, 4))
    flat = fourth * size < thresholds.PEAKED * second**2
    wide = (in_money > thresholds.WIDER) & (in_percent > 0.75)
    return _within_reach(trial) & wide & (flat | (in_percent > thresholds.WIDEST))


def _distinct(trial: _Trial) -> bool:
    own = ~_shoulders(trial)
    return bool(_apart(trial)[np.ix_(own, own)].min() >= 0.95 * thresholds.APART)


def fitted_rows(declared: Declared) -> Declared:
    """Those with a price, in an order that does not depend on the table's, thinned if many."""
    declared = declared.only(declared.value > 0)
    order = np.lexsort([declared.quantity, declared.log_price])
    return declared.only(order[:: -(-len(order) // _MOST_ROWS)])


def fit_prices(declared: Declared, tried: Sequence[int] = USUAL_K) -> PriceFit:
    """The model with the lowest criterion, of those with one of these numbers of groups."""
    search, most = _Search(fitted_rows(declared)), max(tried[-1], USUAL_K[-1]) + _SPARE
    single = search.single()
    # Effects may hide levels, or be needed to see them: look with none, the price's, and all.
    steady = np.array([single.rows[0], *search.plain[1:]])
    calm = single._replace(spread=Sum.start(search.spread, 1, 0.4))
    starts = (search.plain, None), (steady, calm), (single.rows, single)
    trials = [single, *filter(None, (search.several(rows, most, old) for rows, old in starts))]
    trials += search.split(min(trials, key=lambda trial: trial.criterion), most)
    trials += search.fixed_price(min(trials, key=lambda trial: trial.criterion))
    other = search.other_tails(min(trials, key=lambda trial: trial.criterion))
    found = [(trial, search.groups(trial)) for trial in trials + [other] * _distinct(other)]

    if not any(groups.sum() in tried for _, groups in found):
        best, groups = min(found, key=lambda pair: pair[0].criterion)
        k = min(tried, key=lambda count: abs(count - groups.sum()))
        model = search.ladder(best.rows, best.heavy, most)[0][k - 1, :k]
        found.append((search.run(model, best.heavy, 10, best), np.ones(k, dtype=bool)))
    found.sort(key=lambda pair: pair[0].criterion)
    trial, groups = next(pair for pair in found if pair[1].sum() in tried)
    criteria = {int(g.sum()): one.criterion - trial.criterion for one, g in reversed(found)}
    return search.finish(trial, groups, dict(sorted(criteria.items())))


def _large(model):
    return thresholds.large(model[:, SHARE], model[:, SHARE].max())
