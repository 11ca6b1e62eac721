"""What a number format adds to the meaning of a number: leading zeros, a currency or a unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from fswidgets.io.cells import CURRENCY

# Excel's own formats of money, which a file need not spell out.
BUILT_IN = dict.fromkeys((5, 6, 7, 8, 42, 44), "$0")

_CODES = {"€": "EUR", "eur": "EUR", "euro": "EUR", "$": "USD", "us$": "USD", "£": "GBP"}
_CODES |= {"zł": "PLN", "kč": "CZK", "ft": "HUF", "lei": "RON", "лв": "BGN", "fr": "CHF"}
_CODES |= {"₹": "INR", "₺": "TRY", "₽": "RUB", "₩": "KRW", "r$": "BRL", "¥": "JPY", "￥": "JPY"}
# Signs that several countries share, by the number of the Windows locale that follows them.
_BY_LOCALE = {
    "$": {0x1009: "CAD", 0xC0C: "CAD", 0xC09: "AUD", 0x1409: "NZD", 0x80A: "MXN", 0x2C0A: "ARS"},
    "kr": {0x41D: "SEK", 0x414: "NOK", 0x814: "NOK", 0x406: "DKK", 0x40F: "ISK"},
    "¥": {0x804: "CNY"},
}


class Style(NamedTuple):
    """The digits that a code is filled up to, and the currency or unit that is shown."""

    width: int = 0
    sign: str = ""


@lru_cache(maxsize=1024)
def style_of(code: str) -> Style | None:
    """The meaning of an Excel number format, if it has one."""
    code = code.partition(";")[0]
    if tagged := re.search(r"\[\$([^\]-]+)(?:-([0-9A-Fa-f]+)\])?", code):
        shared = _BY_LOCALE.get(tagged[1].strip(". "), {})
        return Style(sign=shared.get(int(tagged[2] or "0", 16)) or currency_code(tagged[1]))
    code = re.sub(r"\[[^\]]*\]|[_*].", "", code)
    plain = re.sub(r'[\\"]', "", code)
    if re.fullmatch("00+", plain):
        return Style(width=len(plain))
    if re.search("[dmyhs]", re.sub(rf'"[^"]*"|\\.|{CURRENCY}', "", code)):  # a date
        return None
    sign = re.sub(r"General|[Ee][+-]|[\d#?,.\s()+@%'’-]", "", plain)
    if any(letter.isalpha() or unicodedata.category(letter) == "Sc" for letter in sign):
        return Style(sign=currency_code(sign))
    return None


def currency_code(sign: str) -> str:
    """One spelling for € and EUR."""
    sign = sign.strip(". \xa0")
    return _CODES.get(sign.lower(), sign)
