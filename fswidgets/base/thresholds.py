"""Every threshold of the automatic answer, with its reason. Differences of price are logarithms."""

from typing import Any

import numpy as np

# What counts as a group.

APART = 3.0  # standard deviations between two groups; any closer, and there is hardly a valley
PRICE_GAP = 0.1  # between two prices; any closer, and they are tiers or updates of one price
PRICE_REACH = 3.4  # from the main price, a factor of 30: beyond it lie errors, not prices
FEWEST_ROWS = 5  # in a group beside the main one; fewer fall together by chance
STEP = 1.0  # standard deviations between lines that lie apart in x; less is a bend in one line
FLAT_GAP = 0.75  # times the distance of two flat components, which touch at 3.5 and leave no valley
OUTNUMBERED = 0.4  # of the largest group: a handful of rows beside it are outliers
MINORITY = 0.22  # a share of the rows that outliers hardly reach; a smaller group must meet these:
ROWS_A_COEFFICIENT = 4  # fewer rows line up by chance
WIDEST = 2.4  # times as wide as the large groups; any wider is a band of outliers
HAZE = 6.0  # times as wide as the lines inside it, which hold more rows: outliers at any share
WIDER = 1.7  # times as wide in money is a band too, if it has a kurtosis under
PEAKED = 2.4  # ... this, halfway between an even band and a bell
BAND_REACH = 6.0  # of its own scales from a large level; further off, it is a price of its own,
NEAR_PRICE = 1.1  # ... if that is also a factor of 3
SMALL = 0.08  # a share of the rows that outliers may well have; a group of it must meet these:
APART_IF_SMALL = 4.5  # from a large group, whose own tail would fill the valley
SPOT = 0.25  # of the usual range of x: rows in a narrower spot are one event, and fix no line
EVEN = 0.055  # the share at which a group may be as wide as the large ones; less must be tighter
MANY_ROWS = 50  # from which a group may be that wide at any share
DEAR = 0.5  # of that width for a dear group, since logarithms draw scattered dear rows together

LEVEL = 0.01  # the chance that a clean table with normal noise has a row flagged
LONG_TAIL = 1.5  # times that bound, on the side where the noise has a long tail

# What counts as a finding among prices.

CUT = 3.75  # scales from every price; one row in 100 lies so far below under Student's t with 4 df
LEAST_SCALE = (0.05, 0.1)  # for the cut: how far the main price moves, within these bounds
CHEAP_GROUP = 2.5  # least scales below the main price; less than CUT, as many rows agree
EXPLAINED = 0.35  # a lower price is a tier if the columns tell this share of who pays it
MATERIAL = 0.15  # added to the scale of a score, so that a gap must be large as well as unusual
LIST_PRICE = 10  # a price that others pay to the cent counts as this many times as common,
MOST_LISTED = 0.2  # ... up to this share, which keeps a score of −2 within reach
IN_RANGE = 0.965  # of a product's own rows; slightly over 95%, as they have shaped the range
LEAST_RANGE = 0.03  # to either side of an exact price
UNIT_FACTORS = (1000, 100)  # grams for kilograms, kilograms for tonnes; cents, or packs of 100
OUT_OF_LINE = 0.1  # the share of quantities or values at either end that an error of units reaches

# What counts against a party.

MOST_DISCOUNT = 0.5  # that one row counts for: a wild row is no sign of being steadily cheap
PRIOR_PRODUCTS = 3.0  # of ordinary prices and scatter, with which every party is credited
ALIKE = 0.5  # the share of the variance that a party's rows of one product have in common

# What is said.

WORTH_SAYING = 0.05  # the least effect that gets a sentence
BROAD = 0.2  # a spread from which a price is called a range of prices
CLOSE = 6.0  # in the criterion: odds of less than 20 to 1 against another k
FEW_ROWS = 20  # below this, the usual price and its spread are guesses
SURE_ROWS = 8  # a coefficient, below which a group may be chance
DECISIVE = 10.0  # in the criterion: odds of 150 to 1 for a curve, or a changing spread
NEAR = 3.5  # standard deviations, under which two groups are said to overlap
LEVERAGE = 0.9  # from which a line passes through one row wherever that lies
MANY_OUTLIERS = 0.2  # of the rows: too many to be exceptions
MOSTLY_CHEAP = 0.5  # of the declared value at stake: more like another product than a discount


# These two take arrays, or in a kernel single numbers.


def large(share: Any, largest: float) -> Any:
    """Whether a component is no minority, or hardly smaller than the largest."""
    return share >= min(MINORITY, 0.75 * largest)


def widest(share: Any, rows: Any) -> Any:
    """How many times as wide as the large groups a smaller one may be, and not be outliers."""
    return np.minimum(np.maximum(share / EVEN, 1.25 * (rows >= MANY_ROWS)), WIDEST)
