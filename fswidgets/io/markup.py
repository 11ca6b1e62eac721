"""Reading a download that a spreadsheet program opens though it is HTML, MHTML or XML."""

import codecs
import email
import io
import re
from typing import IO

import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.io import encoding
from fswidgets.io.reading import Reading
from fswidgets.io.sheets.html import html_tabs
from fswidgets.io.sheets.ods import ods_tabs
from fswidgets.io.sheets.sheet import Tab
from fswidgets.io.sheets.xml2003 import xml2003_tabs
from fswidgets.io.source import DAMAGED, SAVE_AS
from fswidgets.io.workbook import read_sheet

_DECLARED = rb"""(?i)<(?:meta[^>]{0,200}charset|\?xml[^>]{0,50}encoding)\s*=\s*["']?([\w-]+)"""
_START = 20_000  # characters in which a file names its kind and its encoding


def read_markup(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The chosen table of a web page, or the table on a sheet of an XML workbook."""
    try:
        return read_sheet(_tabs(stream.read(), reading), reading)
    except InputError:
        raise
    except (SyntaxError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(DAMAGED) from error


def _tabs(content: bytes, reading: Reading) -> list[Tab]:
    if not re.match(rb"[\s\0\xef\xbb\xbf\xff\xfe]*<", content):
        pages = [
            _decoded(body, reading, part.get_content_charset())
            for part in email.message_from_bytes(content).walk()
            if part.get_content_type() == "text/html"
            if isinstance(body := part.get_payload(decode=True), bytes)
        ]
        return html_tabs(pages, reading.limits)
    text = _decoded(content, reading)
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w-]*)", re.sub(r"(?s)<!--.*?-->", "", text[:_START]))
    if root and root[1] in ("Workbook", "document"):
        # Exports put blank lines before the declaration, and bare ampersands in their text.
        text = re.sub(r"^\s*(<\?xml\s[^>]*>)?", "", text, count=1)
        if "<![CDATA[" not in text:
            text = re.sub(r"&(?!#?\w+;)", "&amp;", text)
        part = io.BytesIO(text.encode())
        if root[1] == "Workbook":
            return xml2003_tabs(part, reading.limits)
        if "opendocument.spreadsheet" in text[:_START]:
            return ods_tabs([part], reading.limits)
    if text.lstrip().startswith("<?xml") and not re.search(r"(?i)<(html|tr)\b", text):
        raise InputError(f"The file is XML, but not a workbook or a web page. {SAVE_AS}")
    return html_tabs([text], reading.limits)


def _decoded(content: bytes, reading: Reading, declared: str | None = None) -> str:
    """The text. Many exports declare an encoding that they do not use, so UTF-8 comes first."""
    stream = io.BytesIO(content)
    names = [encoding.marked(stream, reading)]
    if names == ["utf-8"] and not reading.options.encoding:
        found = re.search(_DECLARED, content[:_START])
        names += [_codec(name) for name in (declared, found and found[1].decode()) if name]
    for name in names:
        try:
            return content.decode(name).removeprefix("\ufeff")
        except (UnicodeError, LookupError):
            continue
    if reading.options.encoding:
        raise InputError(f"The file is not in encoding={names[0]!r}. Give another, or none.")
    if names[0] != "utf-8":
        raise InputError(DAMAGED)
    return content.removeprefix(codecs.BOM_UTF8).decode(
        encoding.code_page(stream, reading), "replace"
    )


def _codec(name: str) -> str:
    """The encoding that a browser takes a declared one for."""
    name = name.lower().removeprefix("x-")
    if name.startswith(("utf-16", "unicode")):  # a declaration that was readable as ASCII
        return "utf-8"
    wider = {"iso-8859-1": "cp1252", "latin1": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932"}
    return wider.get(name) or re.sub(r"^windows-", "cp", name)
