"""Users' text as names of files and columns."""

import re
from collections.abc import Hashable, Iterable

_LONGEST = 100  # bytes; file systems stop at 255
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|gz|zip|fsw))+$", re.IGNORECASE)


def file_name(source: object, ending: str) -> str:
    """A name safe on any system: `("my/flows.xlsx", "-rows.csv")` is "my_flows-rows.csv"."""
    stem = re.sub(r"[^\w.-]+", "_", _ENDINGS.sub("", str(source)))
    stem = stem.encode()[:_LONGEST].decode(errors="ignore").strip("._-") or "data"
    return ("_" if _DEVICES.match(stem + ending) else "") + stem + ending


def distinct(
    names: Iterable[Hashable], reserved: Iterable[str] = (), suffix: str = "_input"
) -> list[str]:
    """The names as text, no two alike. One that is reserved gains `suffix`, a repeat a number."""
    texts = [str(name) for name in names]
    ours, seen = set(reserved), set()
    taken = {*ours, *texts}
    for place, text in enumerate(texts):
        if text in ours or text in seen:
            base = new = text + suffix if text in ours else text
            count = 1
            while new in taken:
                count += 1
                new = f"{base}_{count}"
            taken.add(new)
            texts[place] = new
        seen.add(text)
    return texts
