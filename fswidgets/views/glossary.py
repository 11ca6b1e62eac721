"""A short explanation of each term on the screen."""

from markupsafe import Markup

TERMS = {
    "k": "The number of groups. Each group has a line of its own.",
    "c": "How unequal the groups may be: the widest one's variance is at most c times the "
    "tightest one's. A small c stops a few rows that happen to line up from becoming a group.",
    "alpha": "The share of rows that a fit leaves out, those furthest from every line. "
    "A trimmed row need not be an outlier.",
    "outlier": "A row too far from every line to be chance. It is a reason to look, not a finding.",
    "gap": "The value on the row's line less the value in the table.",
    "typical price": "A group's price for a row of the typical quantity, date and given values.",
    "fair price": "The price to expect of a row, with its quantity, date and given values allowed "
    "for. The fair range holds 95% of such rows.",
    "shortfall": "A cheap row's value at the fair price, less the value that was declared.",
    "at stake": "The shortfalls of all cheap rows together. Likely errors of units do not count.",
    "residual": "A row's distance from its line, counted in that group's spreads.",
    "spread": "The typical distance of a group's rows from its line (their standard deviation). "
    "For prices it is in the unit of the price.",
    "spread of prices": "The standard deviation of a typical row's price, as a share of the price.",
    "corrected spread": "The spread with the tails put back that trimming cut off.",
    "interval": "The range of values that the data support, at 95% confidence.",
    "R²": "How much of the group's variation its line accounts for: 1 is a perfect fit.",
    "criterion": "Misfit plus a penalty for each further parameter. Lower is better. MIXMIX lets "
    "groups overlap; MIXCLA and CLACLA favour groups that stand apart.",
    "forward search": "A fit that starts from a few rows and adds the closest ones, step by step.",
    "deletion residual": "How far the next row lies from the line of the rows taken so far. "
    "It peaks when a group is used up.",
    "envelope": "The band in which a search stays when the data are one group with no outliers.",
    "ARI": "The adjusted Rand index: 1 when two classifications are the same, near 0 by chance.",
}


def term(name: str, text: str | None = None) -> Markup:
    """A word that explains itself under the pointer."""
    return Markup('<abbr title="{}">{}</abbr>').format(TERMS[name], text or name)
