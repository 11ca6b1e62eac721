"""What all results share: they are frozen, can be pickled, and print as a short table."""

from dataclasses import FrozenInstanceError
from typing import Any

import pandas as pd
from markupsafe import escape

_PRINT: dict[str, Any] = {"max_rows": 12, "max_cols": 14, "float_format": "{:.6g}".format}


class Public:
    """Base of the public classes that keep what the package needs of them in `internal`.

    That attribute is no part of the interface, so it is not offered for completion.
    """

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name != "internal"]


class Result(Public):
    """Base of the results.

    A subclass is a `@dataclass(frozen=True, eq=False, repr=False)` with private arrays. Its
    properties build fresh pandas objects, so that editing one never changes the result.
    """

    def _headline(self) -> str:
        raise NotImplementedError

    def _overview(self) -> pd.DataFrame:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: results are frozen")

    def __repr__(self) -> str:
        table = self._overview()
        return self._headline() + ("" if table.empty else "\n" + table.to_string(**_PRINT))

    def _repr_html_(self) -> str:
        table = self._overview()
        body = "" if table.empty else table.to_html(**_PRINT)
        # The classes stop Jupyter from typesetting a column name such as "US$ (in $1000)".
        headline = f"<p>{escape(self._headline())}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{headline}{body}</div>'
