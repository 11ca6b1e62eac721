"""What a single cell looks like. The patterns serve both Python and Arrow."""

import re

MISSING = frozenset(
    {"", ":", "-", "--", "–", "—", "−", ".", "..", "...", "…", "?", ": c", ": z", ": u", r"\n"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "none", "n.d.", "n/d", "k.a."}
    | {"#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?"}
    | {"#null!", "#zahl!", "#bezug!", "#valeur!", "#valore!"}
)
CURRENCY = (
    "(?:US\\$|R\\$|[€$£¥₹₺₽₩]|EUR|Euro?|USD|GBP|CHF|JPY|CNY|PLN|CZK|HUF|RON|BGN|SEK|DKK|NOK"
    "|zł|Kč|Ft|lei|kr\\.?|Fr\\.|лв\\.?)"
)
SPACES = " \xa0\u202f\u2009"
GROUPING = SPACES + "'’"


def numeral(decimal: str) -> str:
    """The pattern of a number that has this decimal mark."""
    mark, other = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d?\d?(?:(?:{other}\d\d\d)+|(?:[{GROUPING}]\d\d\d)+)"
    if decimal == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d\d\d"  # lakhs
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
    return rf"[+-]?(?:{plain}|(?:{grouped})(?:{mark}\d+)?|(?i:inf|infinity))"


TIME = (
    r"(?:[T ]\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?"
)
DATE = (
    r"(?:\d{4}(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?)\d\d?"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?|\.?[- ][A-Za-z]{3,9}\.?[- ])(?:\d\d)?\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
) + TIME
_DRESS = rf"(?:{CURRENCY}|[-−–()%{SPACES}])*"
_VALUE = re.compile(rf'{_DRESS}(?:{numeral(".")}|{numeral(",")}){_DRESS}|{DATE}|="\d+"', re.ASCII)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, in any spelling."""
    return len(cell) < 60 and _VALUE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is neither a value nor a sign for a missing one."""
    return cell.lower() not in MISSING and not is_value(cell)
