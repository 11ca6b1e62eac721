"""Every threshold of the automatic answer, with its reason. Differences of price are logarithms."""

# What counts as a group.

APART = 3.0  # standard deviations between two groups; any closer, and there is hardly a valley
PRICE_GAP = 0.1  # between two prices; any closer, and they are tiers or updates of one price
PRICE_REACH = 3.4  # from the main price, a factor of 30: beyond it lie errors, not prices
FEWEST_ROWS = 5  # in a group beside the main one; fewer fall together by chance
SMALL = 0.08  # a share of the rows that outliers may well have, so a group of it must be tight:
LOOSE = 1.5  # ... at most this many times as wide as the large groups,
LOOSE_DEAR = 0.5  # ... or this, if dear, since logarithms draw scattered dear rows together
SPOT = 0.15  # ... and spread over at least this share of the usual range of x

# What counts as a finding among prices.

CUT = 3.75  # scales from every price; one row in 100 lies so far below under Student's t with 4 df
LEAST_SCALE = (0.05, 0.1)  # for the cut: how far the main price moves, within these bounds
CHEAP_GROUP = 2.5  # least scales below the main price; less than CUT, as many rows agree
EXPLAINED = 0.35  # a lower price is a tier if the columns tell this share of who pays it
MATERIAL = 0.2  # added to the scale of a score, so that a gap must be large as well as unusual
IN_RANGE = 0.96  # of a product's own rows; slightly over 95%, as they have shaped the range
LEAST_RANGE = 0.03  # to either side of an exact price
UNIT_FACTORS = (1000, 100)  # grams for kilograms, kilograms for tonnes; cents, or packs of 100
OUT_OF_LINE = 0.1  # the share of quantities or values at either end that an error of units reaches

# What is said.

WORTH_SAYING = 0.05  # the least effect that gets a sentence
BROAD = 0.2  # a spread from which a price is called a range of prices
CLOSE = 6.0  # in the criterion: odds of less than 20 to 1 against another k
FEW_ROWS = 20  # below this, the usual price and its spread are guesses
MANY_OUTLIERS = 0.2  # of the rows: too many to be exceptions
MOSTLY_CHEAP = 0.5  # of the declared value at stake: more like another product than a discount
