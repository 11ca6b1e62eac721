"""Opening a file, unpacking it, and telling its kind from its first bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.io.limits import MB, NONE
from fswidgets.io.reading import Reading, Unsettled, quoted

SAVE_AS = "Save the table as CSV or Excel, and open that."
DAMAGED = "The file is damaged or cut off. Save or download it again."

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}": "a picture",
    rb"....ftyp": "a picture or a film",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a text document",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive of a kind that cannot be unpacked here",
    rb"SQLite format": "a database",
    rb"MATLAB \d": "in MATLAB's own format",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalog of formats",
    rb".{200}ASCII SPSS PORT": "an SPSS portable file",
}
_KINDS = {
    rb"\xd0\xcf\x11\xe0": "workbook",
    rb"PAR[1E][^\t\n\r -~]": "parquet",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0": "stata",
    rb"\0{12}\xc2\xea\x81\x60": "sas",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\$FL[23]@": "spss",
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23](\r?\n\d{6}){2}\s": "r",
}
_MARKUP = re.compile(
    rb"\s*(?:<(?:\?xml|!doctype|!--|(?:\w+:)?workbook\b|(?:html|head|body|meta|link|title|style"
    rb"|script|table|thead|tr|div|span|form|center|font|p|b|br|h\d)(?:\s|/?>(?![,;\t|]))))"
    rb"|(?:(?:From|Subject|Date|Snapshot-[\w-]+):.*\n(?:[ \t].*\n)*)*MIME-Version:",
    re.IGNORECASE,
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
# The endings of the files that can be read. A file's kind is told from its contents.
ENDINGS = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".fods"),
    *(".dta", ".sas7bdat", ".xpt", ".sav", ".zsav", ".rds", ".rda", ".rdata"),
    *(".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz"),
    *(".html", ".htm", ".mht", ".mhtml", ".xml"),
)
_SELDOM_TABLES = ENDINGS[ENDINGS.index(".html") :]  # in an archive they mostly describe the data
_DEPTH = 4


@contextmanager
def opened(source: Any, reading: Reading) -> Iterator[tuple[str, IO[bytes]]]:
    """The kind, as `formats` names it, and the unpacked bytes, which can be rewound."""
    try:
        with ExitStack() as stack:
            yield _unpacked(_stream(source, reading, stack), reading, stack)
    except (EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, tarfile.TarError) as error:
        raise InputError(DAMAGED) from error
    except OSError as error:
        cause = f"The file cannot be read: {error.strerror}." if error.errno else DAMAGED
        raise InputError(cause) from error


def _stream(source: Any, reading: Reading, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(_open_path(os.fsdecode(source)))
    elif not hasattr(source, "read"):
        raise InputError(
            f"source must be a path or a file opened in binary mode, not {type(source).__name__}."
        )
    if isinstance(source, io.TextIOBase):
        source = io.BytesIO(source.read().encode())
    elif not (hasattr(source, "seekable") and source.seekable()):
        source = io.BytesIO(source.read())
    reading.limits.check_file(source.seek(0, os.SEEK_END))
    return source


def _open_path(name: str) -> IO[bytes]:
    if re.match(r"\w{2,}://", name):
        raise InputError(f"{name} is an address. Download the file, and give its path.")
    path = Path(os.path.expanduser(name))
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give the path of a file in it.")
    try:
        return path.open("rb")
    except (FileNotFoundError, ValueError):
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error


def _unpacked(stream: IO[bytes], reading: Reading, stack: ExitStack) -> tuple[str, IO[bytes]]:
    for depth in range(_DEPTH):
        stream.seek(0)
        start = stream.read(2048)
        stream.seek(0)
        unpack = next((way for mark, way in _PACKED.items() if re.match(mark, start)), None)
        if unpack:
            stream = stack.enter_context(unpack(stream))
        elif start.startswith((b"PK\3\4", b"PK\5\6")):
            stream = io.BytesIO(stream.read()) if depth else stream
            archive = stack.enter_context(zipfile.ZipFile(stream))
            if _is_workbook(archive):
                reading.limits.check_unpacked(sum(part.file_size for part in archive.filelist))
                if reading.limits is not NONE and _damaged(archive):
                    raise InputError(DAMAGED)
                return "workbook", stream
            stream = stack.enter_context(_zip_member(archive, reading))
        elif start[257:263] in (b"ustar\0", b"ustar "):
            bundle = stack.enter_context(tarfile.TarFile(fileobj=stream))
            name = _choose([part.name for part in bundle if part.isfile()], reading)
            stream = bundle.extractfile(name) or io.BytesIO()
        else:
            kind = _kind(start)
            # These formats are read out of order, which is slow through a decompressor.
            return kind, io.BytesIO(stream.read()) if depth and kind != "text" else stream
        _check_size(stream, reading)
    raise InputError("The file is packed too many times over. Unpack it first.")


def _check_size(stream: IO[bytes], reading: Reading) -> None:
    """Count the bytes: a gzip file does not state its size reliably."""
    if reading.limits is not NONE:
        size = 0
        while block := stream.read(4 * MB):
            size += len(block)
            reading.limits.check_unpacked(size)


def _kind(start: bytes) -> str:
    for mark, what in _FOREIGN.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"The file is {what}, not a table that can be read. {SAVE_AS}")
    for mark, kind in _KINDS.items():
        if re.match(mark, start):
            return kind
    letters = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # in any Unicode encoding
    return "markup" if _MARKUP.match(letters) else "text"


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    if names & _WORKBOOK_PARTS:
        return True
    if {"mimetype", "content.xml"} <= names:
        with _open_part(archive, "mimetype") as part:
            if b"spreadsheet" in part.read(100):
                return True
    if names & {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}:
        raise InputError(f"The file is a document, not a table that can be read. {SAVE_AS}")
    return False


def _damaged(archive: zipfile.ZipFile) -> bool:
    """Whether some part differs from its stated size or checksum."""
    try:
        return archive.testzip() is not None
    except RuntimeError:  # a password, or an unknown way of packing
        return True


def _zip_member(archive: zipfile.ZipFile, reading: Reading) -> IO[bytes]:
    name = _choose([part.filename for part in archive.filelist if not part.is_dir()], reading)
    reading.limits.check_unpacked(archive.getinfo(name).file_size)
    return _open_part(archive, name)


def _open_part(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    if archive.getinfo(name).flag_bits & 1:
        raise InputError("The archive is protected by a password. Unpack it first.")
    try:
        return archive.open(name)
    except NotImplementedError:
        raise InputError("The archive is packed in an unusual way. Unpack it first.") from None


def _choose(names: list[str], reading: Reading) -> str:
    """The file that was asked for, or the only one that may be a table."""
    paths = {name: PurePosixPath(name) for name in names if not name.startswith("__MACOSX/")}
    paths = {name: path for name, path in paths.items() if not path.name.startswith((".", "~$"))}
    if not paths:
        raise InputError("The archive is empty.")
    tables = [
        name
        for name, path in paths.items()
        if path.suffix.lower() in ENDINGS
        and path.suffix.lower() not in _SELDOM_TABLES
        and not re.match(r"read.?me|licen[cs]e", path.name, re.IGNORECASE)
    ] or list(paths)
    wanted = reading.options.member
    if reading.member is not None:
        if len(tables) > 1:
            raise InputError("The archive holds another with several files. Unpack it first.")
        return tables[0]
    question = f"The archive holds {counted(len(tables), 'file')}. Which one is the table?"
    if wanted is not None:
        question = f"The archive holds no single file named {quoted(wanted)}."
        found = [wanted] if wanted in paths else [n for n in paths if paths[n].name == wanted]
    else:
        found = tables
    if len(found) != 1:
        raise Unsettled(question, "member", {name: name for name in tables})
    reading.members, reading.member = list(paths), found[0]
    if len(paths) > 1 and wanted is None:
        reading.note(f"Read {quoted(found[0])}, the only table among {len(paths)} files.")
    return found[0]
