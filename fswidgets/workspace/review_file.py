"""A review as one file: the whole run, and the marks. docs/saved-files.md gives the format.

Every later release has to open what this one wrote. To change the format, raise VERSION, convert
older documents in `read`, and add a file of the new version to tests/workspace/saved/.
"""

import io
import json
import zipfile
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from fswidgets.base.version import __version__
from fswidgets.batch.products import Products
from fswidgets.batch.result import MemoryRun
from fswidgets.io.limits import Limits
from fswidgets.report.tables import with_columns
from fswidgets.workspace import marks
from fswidgets.workspace.encoding import DOCUMENT, decode_table, encode_table, plain, revived
from fswidgets.workspace.marks import Marks
from fswidgets.workspace.state import Provenance

FORMAT = "fswidgets review"
VERSION = 1
_TABLES = ("table", "ranking", "groups", "rows")


class StoredReview(NamedTuple):
    run: MemoryRun
    marks: Marks
    party_marks: Marks
    description: Hashable | None
    provenance: Provenance


def pack(review: StoredReview) -> bytes:
    run, products = review.run, review.run.products
    place = list(products.table.columns).index
    rows = run.rows.reset_index(drop=True).assign(product=products.numbers)
    frames = products.table, run.summary, run.groups, rows
    tables = dict(zip(_TABLES, map(encode_table, frames), strict=True))
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "analysed_by": run.version,
        "name": review.provenance.name,
        "notes": review.provenance.notes,
        "first_row": review.provenance.first_row,
        **{name: layout for name, (_, layout) in tables.items()},
        "by": [place(name) for name in products.by],
        "description": None if review.description is None else place(review.description),
        "model": with_columns(run.model, place),
        "options": run.options,
        "order": run.numbers.tolist(),
        "marks": marks.stored(review.marks),
        "party_marks": [[plain(party), *mark] for party, mark in review.party_marks.items()],
        "left_out": run.left_out.tolist(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(DOCUMENT, json.dumps(document), zipfile.ZIP_DEFLATED)
        for name, (content, _) in tables.items():
            archive.writestr(f"{name}.parquet", content)
    return buffer.getvalue()


def read(
    archive: zipfile.ZipFile, document: dict[str, Any], provenance: Provenance, limits: Limits
) -> StoredReview:
    """Whatever this raises, but for an InputError, means that the file is damaged."""
    table, summary, groups, rows = (
        decode_table(archive.read(f"{name}.parquet"), document[name], limits) for name in _TABLES
    )
    name = table.columns.tolist().__getitem__
    model, by = with_columns(document["model"], name), tuple(map(name, document["by"]))
    limits.check_x(len(model["x"]))
    options = {option: document["options"][option] for option in ("effort", "seed")}
    numbers, left_out = (np.array(document[key], dtype=np.int64) for key in ("order", "left_out"))
    product = rows.pop("product").to_numpy(dtype=np.int64)
    if not np.array_equal(np.unique(product), np.arange(len(summary))):
        raise ValueError("other products")
    products = Products.numbered(table, by, model, options, product)
    if not (
        np.array_equal(np.sort(numbers), np.arange(len(summary)))
        and np.array_equal(products.sizes[numbers], summary["rows"])
        and np.all((left_out >= 0) & (left_out < len(table)))
    ):
        raise ValueError("inconsistent")
    found = numbers, groups, rows.set_axis(table.index), left_out, str(document["analysed_by"])
    parties = {revived(party): marks.checked(*mark) for party, *mark in document["party_marks"]}
    return StoredReview(
        MemoryRun(summary, model, options, products, *found, stored=True),
        marks.revived(document["marks"], len(table)),
        marks.changed({}, parties),
        None if document["description"] is None else name(document["description"]),
        provenance,
    )
