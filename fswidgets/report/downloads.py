"""A classification as the bytes of a file, for a download."""

from collections.abc import Callable, Sequence
from io import BytesIO
from typing import TYPE_CHECKING, Any

from fswidgets.report.formats import write_csv, write_excel, write_parquet
from fswidgets.report.tables import groups_table, rows_table

if TYPE_CHECKING:
    from fswidgets.model.classification import Classification


def as_bytes(write: Callable[[Any, BytesIO], None], content: Any) -> bytes:
    """What one of the writers in `formats` makes of this content."""
    file = BytesIO()
    write(content, file)
    return file.getvalue()


def rows_csv(result: "Classification") -> bytes:
    """Every row of the input, with its group and why."""
    return as_bytes(write_csv, rows_table(result))


def rows_parquet(result: "Classification") -> bytes:
    """The same rows, with their types."""
    return as_bytes(write_parquet, rows_table(result))


def groups_csv(result: "Classification") -> bytes:
    """A row a group."""
    return as_bytes(write_csv, groups_table(result))


def workbook(result: "Classification") -> bytes:
    """An Excel file with the sheets "rows" and "groups"."""
    return as_bytes(write_excel, {"rows": rows_table(result), "groups": groups_table(result)})


def report_html(result: "Classification", name: str = "", notes: Sequence[str] = ()) -> bytes:
    """The self-contained report. `name` is the input's, and `notes` say how it was read."""
    from fswidgets.report.page import report

    return report(result, name, notes).encode()
