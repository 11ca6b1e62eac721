"""One answer for each of many products."""

import os
import sys
from collections.abc import Hashable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.batch import store, workers
from fswidgets.batch.journal import Journal
from fswidgets.batch.part import Part, joined, refused
from fswidgets.batch.products import Products, stand_in
from fswidgets.batch.result import Batch, assemble
from fswidgets.report.folder import Folder
from fswidgets.report.formats import write_csv
from fswidgets.report.tables import beside


def analyze_each(
    table: pd.DataFrame,
    by: Hashable | Iterable[Hashable],
    *,
    y: Hashable,
    x: Hashable | Iterable[Hashable],
    model: str | None = None,
    given: Hashable | Iterable[Hashable] = (),
    date: Hashable | None = None,
    party: Hashable | None = None,
    intercept: bool = True,
    spread: str = "constant",
    log: bool = False,
    effort: float = 1,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> Batch:
    """Give each product the answer of `analyze`, and rank the products by what is at stake.

    Args:
        table: A DataFrame with the rows of all products, in any order.
        by: The column that tells products apart, or several.
        y, x, model, given, date, party, intercept, spread, log: The model, as in `Dataset`.
        effort, seed: As in `analyze`. Every product gets the same.
        out: A folder for the files that `fswidgets analyze` writes. Answers are saved there as
            they come, so the same call goes on from where an interrupted one stopped.
        client: A `dask.distributed.Client`. Without it the work runs on this machine's threads.

    A product that cannot be analysed gets a `status` that says why, as do rows without a key.
    """
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out takes the path of a folder, not {type(out).__name__}.")
    columns = {"y": y, "x": x, "given": given, "date": date, "party": party}
    arguments = {**columns, "model": model, "intercept": intercept, "spread": spread, "log": log}
    folder = None if out is None else Folder(Path(out))
    return run(table, by, arguments, {"effort": effort, "seed": seed}, folder, client)


def run(
    table: pd.DataFrame,
    by: Any,
    model: dict[str, Any],
    options: dict[str, Any],
    folder: Folder | None,
    client: Any,
) -> Batch:
    """`analyze_each`, with all that a Folder can say."""
    workers.check_client(client)
    # This refuses a wrong option once, not for each product, and compiles before the clock starts.
    pattern = analyze(stand_in(table, model), **options)
    checked = {name: pattern.internal.settings[name] for name in options}
    products = Products.split(table, by, pattern.data.internal.arguments, checked)
    if folder is None:
        return assemble(products, _answers(products, None, client), pattern)
    folder.prepare(
        ["summary.csv", *folder.names(pattern.data), *store.FILES, f"{store.ANSWERS}/any"]
    )
    journal = Journal(folder.path / store.ANSWERS, products.fingerprint())
    batch = assemble(products, _answers(products, journal, client), pattern)
    _write(batch, folder, journal.fingerprint)
    return batch


def outputs(batch: Batch, folder: Folder) -> list[str]:
    """The files that a batch writes for people to read."""
    return ["summary.csv", *folder.names(stand_in(batch._products.table, batch._model))]


def _answers(products: Products, journal: Journal | None, client: Any) -> Part:
    """Those of all products: from the journal as far as it goes, and else computed."""
    parts = _resumed(journal, len(products)) if journal else []
    done = {number for part in parts for number in part.summary.index}
    unnamed = {number: why for number, why in products.unnamed().items() if number not in done}
    parts.append(refused(unnamed))
    todo = np.setdiff1d(np.arange(len(products)), [*done, *unnamed])

    def keep(part: Part) -> None:
        if journal:
            journal.add(part)
        parts.append(part)

    work = workers.on_threads if client is None else partial(workers.on_cluster, client=client)
    with progress(f"Analysing {counted(len(todo), 'product')}", products.cost(todo).sum()) as step:
        work(products, todo, keep, step)
    whole = joined(parts)
    parts.clear()
    if journal:
        journal.close(whole)
    return whole


def _resumed(journal: Journal, total: int) -> list[Part]:
    parts = journal.read()
    if done := sum(len(part.summary) for part in parts):
        _say(f"{done:,} of {counted(total, 'product')} are done from an earlier run.")
    elif journal.has_other_run():
        _say("the input, an option or the version has changed since the last run: starting anew.")
    return parts


def _say(note: str) -> None:
    print(f"fswidgets: {note}", file=sys.stderr)


def _write(batch: Batch, folder: Folder, fingerprint: str) -> None:
    from fswidgets.batch.page import report

    rows = beside(batch._products.table, batch._rows)
    page = report(batch, folder.title, folder.notes)
    folder.write(
        {
            **store.writers(batch, fingerprint, folder.title),
            "summary.csv": partial(write_csv, batch._summary),
            **folder.writers(rows, batch._groups, page),
            **{name: partial(write_csv, table) for name, table in batch._lists().items()},
        }
    )
