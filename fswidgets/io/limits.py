"""What the app accepts in an upload. Python and the batch command have no limits."""

from dataclasses import dataclass
from typing import Any

from fswidgets.base.errors import InputError

MB = 2**20
_WAY_OUT = "Upload a part of the table, or use Python or the command `fswidgets analyze`."


@dataclass(frozen=True)
class Limits:
    """The largest sizes, with a check for each that refuses in words."""

    file_bytes: float = 100 * MB
    unpacked_bytes: float = 250 * MB  # a workbook unpacks to several times the size of its CSV
    rows: float = 1_000_000
    columns: float = 2_000
    cells: float = 50_000_000  # empty cells take no room in a file, but they do in memory
    x_columns: float = 30

    def sentence(self) -> str:
        """The limits, for the screen."""
        return (
            f"Up to {self.file_bytes / MB:,.0f} MB ({self.unpacked_bytes / MB:,.0f} MB once "
            f"unpacked), {self.rows:,} rows and {self.x_columns} x columns."
        )

    @property
    def too_large(self) -> str:
        return f"The file is larger than the limit of {self.file_bytes / MB:,.4g} MB. {_WAY_OUT}"

    def check_file(self, size: int) -> None:
        if size > self.file_bytes:
            raise InputError(self.too_large)

    def check_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise InputError(
                "Once unpacked, the file is larger than the limit of "
                f"{self.unpacked_bytes / MB:,.4g} MB. {_WAY_OUT}"
            )

    def check_table(self, rows: int, columns: int) -> None:
        for count, limit, noun in (
            (rows, self.rows, "rows"),
            (columns, self.columns, "columns"),
            (rows * columns, self.cells, "cells"),
        ):
            if count > limit:
                raise InputError(f"The table is past the limit of {limit:,} {noun}. {_WAY_OUT}")

    def check_parquet(self, metadata: Any) -> None:
        self.check_table(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        self.check_unpacked(sum(group.total_byte_size for group in groups))

    def check_x(self, count: int) -> None:
        if count > self.x_columns:
            raise InputError(
                f"{count:,} x columns are past the limit of {self.x_columns}. Choose fewer."
            )


UPLOAD = Limits()
NONE = Limits(*[float("inf")] * 6)
