"""Finding the encoding of a text file.

A code page leaves no mark, and a table has too few words for statistics of letters. So each page
is tried on the words outside ASCII, and judged by whether some language could spell them so.
"""

import codecs
import re
from itertools import pairwise
from typing import IO

from fswidgets.base.errors import InputError
from fswidgets.io.limits import MB
from fswidgets.io.reading import Reading, Unsettled, quoted
from fswidgets.io.source import SAVE_AS

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The letters beyond ASCII of each language. French, German, Spanish, Portuguese, Italian, Dutch,
# Swedish and Finnish, Danish, Catalan:
_WESTERN = "àâæçéèêëîïôœùûü äöüßé áéíñóúü áàâãçéêíóôõú àèéìòù éèëïöü åäöéšž æøåé àçèéíïòóúü"
# Polish, Czech, Slovak, Hungarian, Romanian, Croatian and Slovene, German:
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž äöüß"
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя абвгґдеєжзиіїйклмнопрстуфхцчшщьюя"
_GREEK = "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ"
_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "iso8859-15": _WESTERN,
    "cp1254": "çğıöşüâî",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
    "cp1251": _CYRILLIC,
    "cp1253": _GREEK,
    "iso8859-7": _GREEK,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_COMMON = tuple(_PAGES)[:8]  # the rest are only tried when none of these fits
_SIGNS = "€£$¥°µ²³§©®™±×·«»„“”‘’–—…•½¼¾ºª´¿¡‰\xa0"
_MISSPELT = re.compile(
    r"[a-z][α-ωа-я]|[α-ωа-я][a-z]"  # two scripts in a word
    r"|[à-öø-þ]{4}|^[à-öø-þ]{3}$|ì[a-z]|ù[a-z]|õ[^e]|õ$|ã[^eos]|è[aeiouy]|ñ[^aeiouáéíóú]"
    r"|ń[aeiouy]|ς.|σ$|^[ъыьŕ]|[^\W\d][^\w’´·–—…\xa0°]+[^\W\d]|[a-z][ºª³¹¼½¾µ][a-z]"
    r"|^[£¥³¹¼½¾ª©®±…•][^\W\d]|[a-z]{3}[³¹¼¾±º]"
)
_WORD = re.compile(rb"(?:[A-Za-z]|[\x80-\xff][@\[-`{}~]?)+")  # in Asia a pair of bytes is a sign
_ENOUGH = 2_000  # distinct words


def marked(stream: IO[bytes], reading: Reading) -> str:
    """The encoding that the first bytes show or the user gave, and else UTF-8."""
    stream.seek(0)
    start = stream.read(4096)
    for mark, name in _MARKS.items():
        if start.startswith(mark) and not (name == "utf-8" and reading.options.encoding):
            return name
    if reading.options.encoding:
        return reading.options.encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c\x1d]", start))
    if controls > 2 + len(start) / 50 or (start and start.count(0) > len(start) * 0.6):
        raise InputError(f"The file is not a table: it is neither text nor a workbook. {SAVE_AS}")
    return "utf-8"


def code_page(stream: IO[bytes], reading: Reading) -> str:
    """The code page of a file that is not UTF-8."""
    words = _foreign_words(stream)
    _refuse_mixture(words)
    texts = {page: text for page in _PAGES if (text := _decoded(words, page))}
    fits = {page: _fit(text, _PAGES[page]) for page, text in texts.items()}
    pages = [page for page in _COMMON if fits.get(page)] or [page for page in fits if fits[page]]
    best = [page for page in pages if fits[page] == max(fits[other] for other in pages)]
    choices = _choices({page: texts[page] for page in best + pages})
    if len(choices) == 1 and (best[0] in _COMMON[:4] or len(words) > 2):
        reading.note(f"The file is not UTF-8. It was read as {best[0]}: {quoted(*choices)}.")
        return best[0]
    if best[:1] == ["cp1252"]:  # by far the most common, and nothing speaks against it
        sample = quoted(next(iter(choices)))
        sentence = f"The file does not name its encoding. It was read as cp1252: {sample}."
        reading.ask(Unsettled(sentence, "encoding", choices))
        return best[0]
    others = {page: _decoded(words, page) for page in [*best, *pages, *_guesses(words), *texts]}
    ranked = {page: text for page, text in others.items() if text and _printable(text)}
    raise Unsettled(
        "The file is not UTF-8 and does not name its encoding. Which spelling is right?",
        "encoding",
        _choices(ranked or {"latin-1": _decoded(words, "latin-1")}),
    )


def _foreign_words(stream: IO[bytes]) -> list[bytes]:
    stream.seek(0)
    words: dict[bytes, None] = {}
    blocks = 0
    while len(words) < _ENOUGH and blocks < 8 and (block := stream.read(MB) + stream.readline(MB)):
        if not block.isascii():
            found = dict.fromkeys(_WORD.findall(block.removeprefix(codecs.BOM_UTF8)))
            words |= {word: None for word in found if not word.isascii()}
            blocks += 1
    return list(words)[:_ENOUGH]


def _refuse_mixture(words: list[bytes]) -> None:
    """Words in a code page are hardly ever valid UTF-8 too, so such a file was joined from two."""
    valid = [word for word in words if _decoded([word], "utf-8")]
    if valid and len(valid) >= len(words) / 4:
        stray = next((word for word in words if word not in valid), b"")
        raise Unsettled(
            f"The file mixes two encodings: {quoted(valid[0].decode())} is UTF-8 but "
            f"{quoted(stray.decode('cp1252', 'replace'))} is not. Correct it and save it as "
            "UTF-8, or accept some wrong letters.",
            "encoding",
            {"read all of it as Western European": "latin-1"},
        )


def _decoded(words: list[bytes], page: str) -> list[str]:
    try:
        return [word.decode(page) for word in words]
    except UnicodeError:
        return []


def _printable(words: list[str]) -> bool:
    return "".join(words).replace("\xa0", "").replace("\xad", "").isprintable()


def _fit(words: list[str], alphabets: str) -> int:
    """2 if one language spells all the words, 1 if each has some language, and else 0."""
    languages = [set(letters + _SIGNS) for letters in alphabets.split()]
    used: list[set[str] | None] = []
    for word in words:
        lower = word.replace("İ", "I").lower()
        letters = {letter for letter in lower if not letter.isascii()}
        if _MISSPELT.search(lower) or _odd_case(word) or not any(letters <= s for s in languages):
            used.append(None)
        else:
            used.append(letters)
    if used.count(None) > len(used) // 20:
        return 0
    everything = set().union(*filter(None, used))
    return 1 + any(everything <= language for language in languages)


def _odd_case(word: str) -> bool:
    """Whether a foreign capital stands among small letters."""
    if word[:2].isupper() and not word[1:2].isascii() and word[2:].islower() and len(word) > 4:
        return True
    return any(
        a.islower() and b.isupper() and not b.isascii() and a not in "ßµ" for a, b in pairwise(word)
    )


def _guesses(words: list[bytes]) -> list[str]:
    """Pages for other scripts, the likeliest first."""
    from charset_normalizer import from_bytes

    pages = ["gb18030", "cp932", "cp949", "big5", "cp1255", "cp1256", "koi8_r", "cp866", "cp852"]
    likely = [match.encoding for match in from_bytes(b" ".join(words), cp_isolation=pages)]
    return [*likely[:2], *_COMMON, *pages[:4]]


def _choices(texts: dict[str, list[str]]) -> dict[str, str]:
    """Each different reading, shown by words in which it differs from the others, and its page."""
    distinct: dict[tuple[str, ...], str] = {}
    for page, text in texts.items():
        distinct.setdefault(tuple(text), page)
    spellings = list(zip(*distinct, strict=True))
    telling = sorted(range(len(spellings)), key=lambda i: -len(set(spellings[i])))[:3]
    choices: dict[str, str] = {}
    for words, page in distinct.items():
        shown = ", ".join(words[i][:20] for i in telling)
        choices[f"{shown} ({page})" if shown in choices else shown] = page
    return choices
