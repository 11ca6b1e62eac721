"""Where the app's table comes from, and the Python that gets the same table again."""

import io
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fswidgets import datasets
from fswidgets.batch.store import SavedRun, open_results
from fswidgets.io import Reading, limits, read
from fswidgets.workspace import storage
from fswidgets.workspace.review import Review, reopened
from fswidgets.workspace.review_file import StoredReview


@dataclass(frozen=True)
class Source:
    """An upload's bytes, or the path on the command line. A visitor's text is never a path."""

    name: str
    content: bytes | Path
    cited: str  # what the exported code opens
    options: dict[str, Any] = field(default_factory=dict)

    def settled(self, option: str, value: Any) -> "Source":
        """The same file under one more option. Another sheet has its own header and footer."""
        outer = {"member": (), "sheet": ("member",)}.get(option, tuple(self.options))
        kept = {name: old for name, old in self.options.items() if name in outer}
        return replace(self, options=kept | {option: value})

    def load(self) -> "Table | SavedRun":
        """A table, perhaps with the work that was saved on it, or a folder of results."""
        file: Any = self.content
        most = limits.UPLOAD if isinstance(file, bytes) else limits.NONE
        if isinstance(file, bytes):
            file = io.BytesIO(file)
            file.name = self.name
        elif file.is_dir():
            return open_results(file)
        if self.name.lower().endswith(storage.SUFFIX) or _is_exploration(file):
            saved = storage.unpack(file, limits=most)
            if isinstance(saved, StoredReview):
                name, rows = saved.provenance.name or self.name, saved.run.products.table
                return Table(name, rows, "", review=reopened(saved))
            limits.UPLOAD.check_x(len(saved.state.data.x))
            return Table(
                saved.name or self.name, saved.state.data.internal.table, saved.recipe, saved=saved
            )
        reading = read(file, limits=most, **self.options)
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        recipe = f"table = fs.read_table({self.cited!r}{options})"
        return Table(self.name, reading.table, recipe, self, reading)


class Table(NamedTuple):
    name: str
    rows: pd.DataFrame
    recipe: str  # Python that makes `table`
    source: Source | None = None
    reading: Reading | None = None
    saved: storage.Stored | None = None
    review: Review | None = None

    @property
    def notes(self) -> Sequence[str]:
        return self._origin.notes if self._origin else ()

    @property
    def first_row(self) -> int | None:
        """The number that a spreadsheet gives the row of index 0."""
        return self._origin.first_row if self._origin else None

    @property
    def _origin(self) -> Any:
        return self.review.internal.provenance if self.review else self.reading or self.saved


def uploaded(name: str, content: bytes) -> Source:
    name = name.replace("\\", "/").rpartition("/")[2][-200:] or "upload"
    return Source(name, content, name)


def _is_exploration(file: Any) -> bool:
    """Mail programs and browsers sometimes change a file's ending."""
    try:
        with zipfile.ZipFile(file) as archive:
            return storage.DOCUMENT in archive.namelist()
    except Exception:  # The reader says what is wrong with it.
        return False
    finally:
        if isinstance(file, io.BytesIO):
            file.seek(0)


class Example(NamedTuple):
    title: str
    story: str
    simulate: Callable[..., pd.DataFrame]
    arguments: tuple[int, ...]
    truth: list[str]  # the columns that would give the answer away
    realistic: bool = False

    @property
    def name(self) -> str:
        return f"Example: {self.title.lower()}"

    def load(self) -> Table:
        options = {"realistic": True} if self.realistic else {}
        written = [*map(str, self.arguments), *(f"{name}=True" for name in options)]
        call = f"{self.simulate.__name__}({', '.join(written)})"
        rows = self.simulate(*self.arguments, **options).drop(columns=self.truth)
        recipe = f"table = fs.datasets.{call}.drop(columns={self.truth!r})"
        return Table(self.name, rows, recipe)


TRADE = Example(
    "One product",
    "A year of imports at several prices. Who declares the lowest?",
    datasets.simulate_trade,
    (),
    ["group", "true_price"],
    realistic=True,
)
EXAMPLES = (
    TRADE,
    Example(
        "Many products",
        "Sixty products in one file. Which few deserve a closer look?",
        datasets.simulate_products,
        (60, 150),
        ["group", "planted", "true_price"],
        realistic=True,
    ),
    Example(
        "Several lines",
        "Measurements along three lines, with outliers among them.",
        datasets.simulate_lines,
        (400, 3),
        ["group"],
    ),
)
