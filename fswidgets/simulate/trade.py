"""Import declarations: one product at several prices, or a month of many products."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Floats, Mask
from fswidgets.simulate.mixtures import (
    generator,
    positive_numbers,
    proportions,
    true_labels,
    tweedie,
)

# Codes that name no real trader or country, since the tables show oddly priced flows.
_DECLARANTS = np.array([f"D{number:02}" for number in range(1, 15)])
_LOW_DECLARANTS = np.array(["D04", "D11"])
_ORIGINS = np.array(["Central", "East", "North", "South", "West"])
_ORIGIN_SHARES = [0.1, 0.35, 0.2, 0.2, 0.15]
_ORIGIN_LEVELS = np.log([1.0, 1.0, 1.12, 0.86, 1.0])
_MANY_DECLARANTS = np.array([f"D{number:02}" for number in range(1, 81)])
_MONTHS = np.array([f"2024-{month:02}" for month in range(1, 13)])


def simulate_trade(
    n: int = 500,
    *,
    prices: Iterable[float] = (6.5, 13.9, 19.5),
    shares: Iterable[float] | None = None,
    variation: float = 0.05,
    outliers: float = 0.016,
    realistic: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate a year of imports of one product, for `model="prices"`.

    Weights crowd the origin, and values are rounded to cents. If there are several prices, the
    lowest comes from two declarants alone.

    Args:
        n: The number of rows, outliers included.
        prices: The value per unit of weight in each group.
        shares: The relative size of each group: 11, 64 and 25 for three, otherwise equal.
        variation: The standard deviation of a group's prices, as a share of its price.
        outliers: The share of rows priced far below or above every group.
        realistic: Whether prices fall with the weight, differ by origin and rise over the year.
            Scatter is then multiplicative, heavy-tailed and wider for small parcels, and a
            quarter of the outliers have their weight in grams. Otherwise it is normal.
        seed: The same seed gives the same table.

    Returns:
        Columns `weight`, `value`, `declarant`, `origin`, `month` and `group`: 1..k from the
        lowest price, −1 for an outlier. Realistic tables also have `true_price`: that of the row's
        group at its weight, origin and month, or for an outlier that of the largest group.

    Examples:
        >>> table = fs.datasets.simulate_trade(prices=[5, 10], outliers=0)
        >>> price = table["value"] / table["weight"]
        >>> price.groupby(table["group"]).median().round().to_dict()
        {1: 5.0, 2: 10.0}
    """
    n, realistic = checks.whole("n", n, 1), checks.flag("realistic", realistic)
    levels = positive_numbers("prices", prices)
    variation = checks.number("variation", variation, 0, 0.3)
    weights = proportions(
        (11, 64, 25) if shares is None and len(levels) == 3 else shares, len(levels)
    )
    order, rng = np.argsort(levels), generator(seed)
    levels, labels = levels[order], true_labels(rng, n, weights[order], outliers)

    price = levels[np.maximum(labels, 1) - 1] * (1 + variation * rng.normal(size=n))
    wild = labels == TRIMMED
    price[wild] = _odd_prices(rng, np.full(wild.sum(), levels[0]), levels[-1])
    weight = np.round(5 + 900 * tweedie(rng, n), 1)
    declarant = rng.choice(np.setdiff1d(_DECLARANTS, _LOW_DECLARANTS), n)
    if len(levels) > 1:
        low = labels == 1
        declarant[low] = rng.choice(_LOW_DECLARANTS, low.sum(), p=[0.6, 0.4])
    origin = rng.choice(len(_ORIGINS), n, p=_ORIGIN_SHARES)
    month = np.sort(rng.choice(len(_MONTHS), n))
    truth: dict[str, np.ndarray] = {"group": labels}
    grams = np.zeros(n, dtype=bool)
    if realistic:
        size = weight / np.median(weight)
        moved = np.exp(_bulk_discount(size, 0.06) + _ORIGIN_LEVELS[origin] + 0.012 * (month - 5.5))
        true = moved * levels[np.where(wild, weights[order].argmax(), labels - 1)]
        chance, grams = np.exp(_scatter(rng, size, variation)), _unit_errors(rng, wild, 0.25)
        price = np.where(wild & ~grams, moved * price, true * chance)
        truth["true_price"] = true
    return pd.DataFrame(
        {
            "weight": np.where(grams, np.round(1000 * weight), weight),
            "value": np.round(price.clip(0) * weight, 2),
            "declarant": declarant,
            "origin": _ORIGINS[origin],
            "month": _MONTHS[month],
            **truth,
        }
    )


def simulate_products(
    products: int = 100,
    rows: int = 200,
    *,
    unevenness: float = 0.5,
    planted: int | None = None,
    outliers: float = 0.01,
    realistic: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate imports of many products, a few of them with an under-priced group.

    A product has a main price and up to two dearer ones. In a planted product, 20 to 35% of the
    rows are declared at 35 to 60% of the main price, by two declarants. Products differ in price
    and in size of consignment, but a flow's value is of the same order in all.

    Args:
        products: The number of products.
        rows: The mean number of rows of a product. The table has `products * rows` in all.
        unevenness: The standard deviation of the logarithm of a product's number of rows. At 0
            all are equal; at 1.5 they run from a few rows to a hundred times the mean.
        planted: How many products have an under-priced group: 2% of them by default. They are
            among the larger half.
        outliers: The probability that a row is priced far below or above every group.
        realistic: Whether prices move with weight, origin and month, each product in its own
            way, with scatter that is multiplicative, heavy-tailed and wider for small parcels.
            Of the products not planted, about 40% are then one broad range and 15% have exact
            list prices. A tenth of the outliers have their weight in grams. Three declarants
            of 80 declare 70% of the price for everything.
        seed: The same seed gives the same table.

    Returns:
        Shuffled rows with the columns `product` (an eight-digit code, as text), `weight`, `value`,
        `declarant`, `group` (1..k within its product from the lowest price, −1 for an outlier)
        and `planted` (whether the row is in an under-priced group). Realistic tables also have
        `origin`, `month` and `true_price`, which is what the row should have cost. Their `attrs`
        list the `cheap_declarants`, and the `broad` and the `listed` products.

    Examples:
        >>> table = fs.datasets.simulate_products(10, rows=50, planted=2)
        >>> len(table), table["product"].nunique()
        (500, 10)
        >>> table.loc[table["planted"], "product"].nunique()
        2
    """
    count, rows = checks.whole("products", products, 1, 10**6), checks.whole("rows", rows, 1)
    unevenness = checks.number("unevenness", unevenness, 0, 3)
    planted = checks.whole("planted", -(-count // 50) if planted is None else planted, 0, count)
    outliers, rng = checks.number("outliers", outliers, 0, 0.5), generator(seed)
    realistic = checks.flag("realistic", realistic)

    pull = np.exp(unevenness * rng.normal(size=count))
    ends = np.round(np.cumsum(pull) / pull.sum() * count * (rows - 1)).astype(int)
    sizes = 1 + np.diff(ends, prepend=0)
    larger = np.argsort(-sizes, kind="stable")[: max(planted, count // 2)]
    cheap = np.isin(np.arange(count), rng.choice(larger, planted, replace=False))
    levels, shares = _price_lists(rng, cheap)
    if realistic:
        kind = np.where(cheap, 0.5, rng.random(count))
        broad, listed = kind < 0.4, kind > 0.85
        shares[broad] = 0, 1, 0, 0

    owner = rng.permutation(np.repeat(np.arange(count, dtype=np.int32), sizes))
    n, draw = len(owner), rng.random(len(owner))
    level = np.sum([draw >= edge[owner] for edge in np.cumsum(shares, axis=1).T[:-1]], axis=0)
    variation = rng.uniform(0.02, 0.06, count)
    price = levels[owner, level] * (1 + variation[owner] * rng.normal(size=n))
    wild = rng.random(n) < outliers
    lowest = np.where(cheap, levels[:, 0], levels[:, 1])
    highest = np.where(shares > 0, levels, 0).max(axis=1)
    price[wild] = _odd_prices(rng, lowest[owner[wild]], highest[owner[wild]])
    consignment = 10_000 * np.exp(0.3 * rng.normal(size=count)) / levels[:, 1]
    weight = np.round(0.1 + consignment[owner] * tweedie(rng, n), 1)

    low = (level == 0) & ~wild
    declarant = rng.integers(len(_DECLARANTS), size=n)
    declarant[low] = (owner[low] + 5 * rng.integers(2, size=low.sum())) % len(_DECLARANTS)
    codes = 1_000_000 + np.sort(rng.choice(96_000_000, count, replace=False))
    names = pd.Index([f"{code:08}" for code in codes])
    table = pd.DataFrame(
        {
            "product": names.take(owner),
            "weight": weight,
            "value": np.round(price * weight, 2),
            "declarant": pd.Index(_DECLARANTS).take(declarant),
            "group": np.where(wild, TRIMMED, level + cheap[owner]),
            "planted": low,
        }
    )
    if not realistic:
        return table

    size, varies = weight / consignment[owner], ~listed[owner]
    origin = rng.choice(len(_ORIGINS), n, p=_ORIGIN_SHARES)
    month = rng.integers(len(_MONTHS), size=n)
    moves = (
        _bulk_discount(size, rng.uniform(0, 0.08, count)[owner])
        + rng.normal(0, 0.08, (count, len(_ORIGINS)))[owner, origin]
        + rng.normal(0, 0.012, count)[owner] * (month - 5.5)
    )
    moved = np.exp(np.where(broad, 3, ~listed)[owner] * moves)
    variation = np.where(broad, 8 * variation, variation)
    chance = np.exp(_scatter(rng, size, variation[owner]) * varies)
    odd = (price / levels[owner, 1]) ** np.where(broad, 3, 1)[owner] * levels[owner, 1]
    price = moved * np.where(wild, odd, levels[owner, level] * chance)
    true = moved * levels[owner, np.where(wild, 1, level.clip(1))]

    steady, others = np.split(rng.permutation(_MANY_DECLARANTS), [3])
    who = np.where(low, others[(owner + 5 * (declarant % 2)) % len(others)], "")
    who[~low] = rng.choice(_MANY_DECLARANTS, n - low.sum())
    price[np.isin(who, steady)] *= 0.7
    grams = _unit_errors(rng, wild, 0.1)
    table = table.assign(
        weight=np.where(grams, np.round(1000 * weight), weight),
        value=np.round(np.where(grams, true * chance, price) * weight, 2),
        declarant=who,
        true_price=true,
    )
    table.insert(4, "origin", _ORIGINS[origin])
    table.insert(5, "month", _MONTHS[month])
    table.attrs = {
        "cheap_declarants": sorted(steady.tolist()),
        "broad": names[broad].tolist(),
        "listed": names[listed].tolist(),
    }
    return table


def _price_lists(rng: np.random.Generator, cheap: np.ndarray) -> tuple[Floats, Floats]:
    """Each product's prices and their shares: under-priced, main, dearer and dearest."""
    count = len(cheap)
    factors = rng.uniform([0.35, 1, 1.5, 2.4], [0.6, 1, 1.8, 3.0], (count, 4))
    shares = rng.uniform([0.2, 0, 0.12, 0.1], [0.35, 0, 0.18, 0.12], (count, 4))
    shares[:, 0] *= cheap
    shares[:, 2:] *= rng.random((count, 1)) < [0.5, 0.15]
    shares[:, 3] *= ~cheap
    shares[:, 1] = 1 - shares.sum(axis=1)
    return factors * np.exp(rng.normal(2.5, 1.2, (count, 1))), shares


def _odd_prices(rng: np.random.Generator, lowest: Floats, highest: Floats | float) -> Floats:
    below = lowest * rng.uniform(0.1, 0.55, len(lowest))
    above = highest * rng.uniform(1.45, 2.2, len(lowest))
    return np.where(rng.random(len(lowest)) < 0.4, below, above)


def _bulk_discount(size: Floats, slope: Floats | float) -> Floats:
    """The log price at `size` times the usual quantity, where it falls with this slope.

    The curve is steeper for small parcels, and flattens out for large ones.
    """
    return 4 * slope * np.log((1 + size**-0.5) / 2)


def _scatter(rng: np.random.Generator, size: Floats, variation: Floats | float) -> Floats:
    """Student's t with 5 degrees of freedom, wider for small parcels."""
    width = variation * size.clip(0.02, 4) ** -0.2
    return width * np.sqrt(3 / 5) * rng.standard_t(5, len(size))


def _unit_errors(rng: np.random.Generator, wild: Mask, share: float) -> Mask:
    """This share of the wild rows: their only fault is a weight in grams."""
    chosen = rng.choice(np.flatnonzero(wild), round(share * wild.sum()), replace=False)
    return np.isin(np.arange(len(wild)), chosen)
