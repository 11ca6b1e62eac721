"""An exploration as one file: a zip of JSON and Parquet. docs/saved-files.md gives the format.

Every later release has to open what this one wrote. To change the format, raise VERSION, convert
older documents in `unpack`, and add a file of the new version to tests/workspace/saved/.
"""

import io
import json
import os
import zipfile
from typing import IO, Any, NamedTuple, get_args

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import REMOTE, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.io.limits import NONE, Limits
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.left_out import left_out, without
from fswidgets.report.folder import file_name
from fswidgets.report.tables import with_columns
from fswidgets.workspace import marks, review_file
from fswidgets.workspace.encoding import DOCUMENT, decode_table, encode_table
from fswidgets.workspace.gestures import plain_options
from fswidgets.workspace.results import Results
from fswidgets.workspace.review_file import StoredReview
from fswidgets.workspace.script import reloading
from fswidgets.workspace.state import Origin, Pick, Provenance, State

SUFFIX = ".fsw"
FORMAT = "fswidgets exploration"
VERSION = 2
_TABLE = "table.parquet"


class Stored(NamedTuple):
    state: State
    name: str
    recipe: str
    notes: tuple[str, ...]
    first_row: int | None


def pack(results: Results) -> bytes:
    state, pick, shown = results.state, results.state.pick, results.classification
    data = as_prices(results.data) if shown.internal.of_prices else results.data
    table, layout = encode_table(data.internal.table)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **state.provenance._asdict(),
        "table": layout,
        "model": with_columns(data.internal.arguments, list(data.internal.table.columns).index),
        "seed": state.seed,
        "effort": state.effort,
        "origin": state.origin,
        "k": state.k,
        "c": state.c,
        "alpha": results.alpha,
        "options": state.options,
        "criterion": state.criterion,
        "order": state.order,
        "groups": [rows.tolist() for rows in state.groups],
        "outliers": state.outliers.tolist(),
        "pick": pick
        and {
            "rows": pick.rows.tolist(),
            "start": pick.start,
            "covers": pick.covers,
            "through": pick.through,
        },
        "selection": state.selection.tolist(),
        "marks": marks.stored(state.marks),
        "left_out": left_out(data).tolist(),
        "labels": shown.internal.labels.tolist(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(DOCUMENT, json.dumps(document), zipfile.ZIP_DEFLATED)
        archive.writestr(_TABLE, table)
    return buffer.getvalue()


def unpack(
    source: str | os.PathLike[str] | IO[bytes], *, limits: Limits = NONE
) -> Stored | StoredReview:
    """Read a saved exploration, or a saved review of many products."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The file"
    try:
        with zipfile.ZipFile(source) as archive:
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            document = json.loads(archive.read(DOCUMENT))
            newest = {FORMAT: VERSION, review_file.FORMAT: review_file.VERSION}[document["format"]]
            if document["version"] > newest:
                raise InputError(
                    f"{name} was saved in format {document['version']} by a newer fswidgets. "
                    "Upgrade fswidgets to open it."
                )
            title = str(document["name"])
            file = name if isinstance(source, str | os.PathLike) else file_name(title, SUFFIX)
            notes, first_row = tuple(map(str, document["notes"])), document.get("first_row")
            first_row = None if first_row is None else int(first_row)
            if document["format"] == review_file.FORMAT:
                provenance = Provenance(title, "", notes, first_row)
                return review_file.read(archive, document, provenance, limits)
            table = decode_table(archive.read(_TABLE), document["table"], limits)
        model = with_columns(document["model"], lambda place: table.columns[place])
        limits.check_x(len(model["x"]))
        errors = np.array(document.get("left_out", []), dtype=np.int64)
        state = _state(without(table, model, errors), document)
        return Stored(state, title, reloading(str(document["recipe"]), file), notes, first_row)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot open {name}: {error.strerror}.") from error
    except Exception as error:  # zipfile, zlib, json and pyarrow each have their own
        raise InputError(f"{name} is not a saved exploration, or it is damaged.") from error


def _state(data: Dataset, document: dict[str, Any]) -> State:
    def rows(values: Any, count: int = data.n, low: int = 0) -> Ints:
        array = np.array(values, dtype=np.int64)
        if array.ndim != 1 or np.any((array < low) | (array >= count)):
            raise ValueError("out of range")
        return array

    labels, pick = rows(document["labels"], low=REMOTE), document["pick"]
    if len(labels) != data.n:
        raise ValueError("inconsistent")
    k, c = document["k"], document["c"]
    alpha = checks.number("alpha", document["alpha"], 0, 0.5)
    if pick is not None:
        likely = "search" if document["groups"] else "answer" if k is c is None else "fit"
        covers = checks.one_of("covers", pick.get("covers", likely), get_args(Origin))
        start = pick["start"]
        start = tuple(rows(start).tolist()) if isinstance(start, list) else start
        pick = Pick(rows(pick["rows"]), start, covers, tuple(pick["through"]))
    return State(
        data,
        seed=checks.whole("seed", document["seed"]),
        effort=checks.number("effort", document["effort"], 0.01),
        origin=checks.one_of("origin", document["origin"], get_args(Origin)),
        k=None if k is None else checks.whole("k", k, 1),
        c=None if c is None else checks.number("c", c, 1),
        alpha=None if document["origin"] == "answer" else alpha,
        options=plain_options(document["options"]),
        criterion=checks.one_of(
            "criterion", document["criterion"], (None, "MIXMIX", "MIXCLA", "CLACLA")
        ),
        order=checks.one_of("order", document["order"], ("residual", "price")),
        groups=tuple(map(rows, document["groups"])),
        outliers=rows(document["outliers"]),
        pick=pick,
        selection=rows(document["selection"], len(data.internal.usable)),
        saved=labels,
        marks=marks.revived(document.get("marks", []), len(data.internal.usable)),
    )
