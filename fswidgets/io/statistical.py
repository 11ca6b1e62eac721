"""Reading the data files of Stata, SAS and SPSS, through the ReadStat library."""

import codecs
import io
import re
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError
from fswidgets.io import encoding, variables
from fswidgets.io.reading import Reading
from fswidgets.io.source import DAMAGED, SAVE_AS
from fswidgets.io.typed import typed_table
from fswidgets.io.variables import DAY

_FUNCTIONS = {
    "stata": "read_dta",
    "sas": "read_sas7bdat",
    "xport": "read_xport",
    "spss": "read_sav",
}
_SAS_DATES = (
    r"(DATE|DAY|DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|[BE]8601DA|IS8601DA|MONYY|YYMON|YEAR"
    r"|WEEKDAT[EX]|WORDDAT[EX]|JULIAN|MONNAME|MONTH|QTR|DOWNAME|WEEKDAY|NLDATE\w*|MINGUO|NENGO"
    r"|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)"
)
# For each program: a pattern of display formats, the seconds in their unit, and their day 0.
_SAS = [
    (
        r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|YEAR)|([BE]|IS)8601D[TNZX]|NLDATM\w*)[\d.]*",
        1,
        "1960",
    ),
    (rf"({_SAS_DATES})[\d.]*", DAY, "1960"),
]
_CLOCKS: dict[str, list[tuple[str, Any, str]]] = {
    "stata": [(r"%-?t[cC].*", 1e-3, "1960"), (r"%-?t?d.*", DAY, "1960")],
    "sas": _SAS,
    "xport": _SAS,
    "spss": [(r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*", 1, "1582-10-14")],
}
_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def read_statistical(program: str, stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table in a data file of "stata", "sas", "xport" or "spss"."""
    content = stream.read()
    if program == "xport":
        _check_transport(content)
    data, facts = _load(program, content, reading)
    columns = [_column(program, name, data.pop(name), facts, reading) for name in list(data)]
    return typed_table(pa.table(columns, names=facts.column_names), reading)


def _check_transport(content: bytes) -> None:
    """The format states no number of rows, so neither fault would show while reading."""
    if len(content) % 80:
        raise InputError(DAMAGED)
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", content)) > 1:
        raise InputError("The SAS transport file holds several tables. Export one at a time.")


def _load(program: str, content: bytes, reading: Reading) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    def read(page: str | None, **options: Any) -> tuple[dict[str, Any], Any]:
        options |= {"user_missing": True} if program == "spss" else {}
        return getattr(pyreadstat, _FUNCTIONS[program])(
            io.BytesIO(content),
            encoding=page and _iconv_name(page),
            output_format="dict",
            disable_datetime_conversion=True,
            **options,
        )

    def whole(page: str | None) -> tuple[dict[str, Any], Any]:
        facts = read(page, metadataonly=True)[1]
        reading.limits.check_table(facts.number_rows or 0, facts.number_columns)
        return read(page)

    try:
        if reading.options.encoding:
            return whole(reading.options.encoding)
        # Transport files, and Stata's before its version 14, do not name their encoding.
        if program != "xport" and not re.match(rb"[h-s]|<stata_dta><header><release>117", content):
            with suppress(UnicodeError):
                return whole(None)
        data, facts = whole("latin-1")
        page = _code_page(data, facts, reading)
        return whole(page) if page else (data, facts)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        if re.search("encoding|character set|byte sequence|decode", str(error)):
            cause = "The file's text is not in the encoding that was named. Give encoding, such as"
            raise InputError(f"{cause} 'cp1252' or 'utf-8'.") from error
        raise InputError(
            f"The file is damaged, cut off, or of an unknown version. {SAVE_AS}"
        ) from error


def _code_page(data: dict[str, Any], facts: Any, reading: Reading) -> str | None:
    """The true encoding of what was read as Latin-1, or None if all of it is ASCII."""
    labels = (each.values() for each in facts.value_labels.values())
    parts = (data, *labels, *data.values())
    words = {
        cell for part in parts for cell in part if isinstance(cell, str) and not cell.isascii()
    }
    text = "\n".join(sorted(words)).encode("latin-1", "replace")
    try:
        return "utf-8" if text.decode() else None
    except UnicodeError:
        return encoding.code_page(io.BytesIO(text), reading)


def _iconv_name(page: str) -> str:
    name = codecs.lookup(page).name.upper().replace("ISO8859", "ISO-8859").replace("_", "-")
    return {"MAC-ROMAN": "MACINTOSH", "UTF-8-SIG": "UTF-8", "SHIFT-JIS": "SHIFT_JIS"}.get(
        name, name
    )


def _column(program: str, name: str, cells: Any, facts: Any, reading: Reading) -> pa.Array:
    kind, shown = facts.readstat_variable_types[name], facts.original_variable_types.get(name) or ""
    cells = _without_missing(name, cells, facts.missing_ranges.get(name, []), reading)
    if kind == "string":
        column = variables.texts(cells)
    else:
        values = np.array(cells, dtype=float)
        for pattern, seconds, epoch in _CLOCKS[program]:
            if re.fullmatch(pattern, shown):
                return variables.moments(values * seconds, epoch)
        if program == "stata" and (period := re.match(r"%-?t([wmqh])", shown)):
            return _periods(values, _PERIODS_A_YEAR[period[1]])
        if kind == "float":  # 0.1 in single precision is not 0.10000000149
            short = values.astype(np.float32).astype(str).astype(float)
            values = np.where(values == np.rint(values), values, short)
        column = variables.numbers(values)
        padded = re.fullmatch(r"%0(\d+)\.0f|[ZN](\d+)(\.0?)?", shown)
        if padded and pa.types.is_integer(column.type) and name not in facts.variable_value_labels:
            width = int(padded[1] or padded[2])
            return variables.texts([v is not None and f"{v:0{width}}" for v in column.to_pylist()])
    return variables.labelled(name, column, facts.variable_value_labels.get(name, {}), reading)


def _without_missing(name: str, cells: Any, ranges: list[dict[str, Any]], reading: Reading) -> Any:
    """SPSS lets a file declare values, such as 999, to be missing."""
    gone = [
        at
        for at, cell in enumerate(cells if ranges else [])
        if cell is not None and any(span["lo"] <= cell <= span["hi"] for span in ranges)
    ]
    if gone:
        variables.note_missing(name, len(gone), cells[gone[0]], reading)
        cells = list(cells)
        for at in gone:
            cells[at] = None
    return cells


def _periods(values: Floats, a_year: int) -> pa.Array:
    """The first day of each of Stata's weeks, months, quarters or half-years since 1960."""
    missing = ~(np.abs(values) < 1e5)
    years, part = np.divmod(np.where(missing, 0, values).astype(np.int64), a_year)
    months, days = (12 * years, 7 * part) if a_year == 52 else (12 * years + part * 12 // a_year, 0)
    starts = (np.datetime64("1960-01") + months.astype("timedelta64[M]")).astype("datetime64[D]")
    return pa.array(starts + np.asarray(days).astype("timedelta64[D]"), mask=missing)
