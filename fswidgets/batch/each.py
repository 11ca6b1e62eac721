"""One answer for each of many products, with a journal from which an interrupted run goes on."""

import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.pitfalls.check import UNMENDED, Pitfall, examine, note, refuse_unpaired, warn
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.batch import store, workers
from fswidgets.batch.answers import Answers, refused
from fswidgets.batch.assembly import Assembly
from fswidgets.batch.journal import Journal
from fswidgets.batch.products import Products, stand_in
from fswidgets.batch.result import Batch, MemoryRun
from fswidgets.model.classification import Classification
from fswidgets.model.tables import as_frame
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

    A product that cannot be analysed gets a `status` that says why, as do rows without a key. The
    table first goes through `check_table`. Each finding gives a warning, and stays in `doubts`.

    Args:
        table: A DataFrame with the rows of all products, in any order.
        by: The column that tells products apart, or several.
        y: The response column, such as the value.
        x: One explanatory column, such as the weight, or several.
        model: "prices", "lines" or "logarithms", as in `Dataset`.
        given: For prices: the columns whose values may each have their own price.
        date: For prices: the column of dates along which the price may drift.
        party: For prices: the column that says who declared a row.
        intercept: Whether lines have an intercept.
        spread: "constant", or "proportional" to the first x column.
        log: Whether to fit the natural logarithms of y and x.
        effort: How hard to search in each product, as a multiple of the default.
        seed: The seed of all random draws. Every product gets the same.
        out: A folder for the files that `fswidgets analyze` writes. Answers are saved there as they
            come, so the same call goes on from where an interrupted one stopped.
        client: A `dask.distributed.Client`. Without it the work runs on this machine's threads.

    Returns:
        A `Batch`, with the product that has the most at stake first.

    Examples:
        One of these three products has an under-priced group, and it comes first.

        >>> table = fs.datasets.simulate_products(3, rows=80)
        >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
        >>> batch.summary[["rows", "k", "low_rows"]]
                  rows  k  low_rows
        product
        96956991    98  2        17
        27902780    76  1         1
        82355098    66  1         0
        >>> table.loc[table["planted"], "product"].unique().tolist()
        ['96956991']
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
    pitfalls: Sequence[Pitfall] | None = None,
) -> Batch:
    """`analyze_each`, with all that a Folder can say. `pitfalls` are given if they were told."""
    workers.check_client(client)
    refuse_unpaired(table := as_frame(table), model)
    # This refuses a wrong option once, not for each product, and compiles before the clock starts.
    pattern = analyze(stand_in(table, model), **options)
    checked = {name: pattern.internal.settings[name] for name in options}
    products = Products.split(table, by, pattern.data.internal.arguments, checked)
    if pitfalls is None:
        warn(pitfalls := list(examine(table, products.model, products.by)), stacklevel=4)
    if folder is None:
        batch = _answered(products, pattern, None, client)
        return Batch(_doubting(batch, pitfalls))
    folder = replace(folder, notes=(*folder.notes, *map(note, pitfalls)))
    folder.prepare(
        ["summary.csv", *folder.names(pattern.data), *store.FILES, f"{store.ANSWERS}/any"]
    )
    journal = Journal(folder.path / store.ANSWERS, products.fingerprint())
    batch = _doubting(_answered(products, pattern, journal, client), pitfalls)
    _write(batch, folder, journal.fingerprint)
    return Batch(batch)


def _doubting(batch: MemoryRun, pitfalls: Sequence[Pitfall]) -> MemoryRun:
    """Each pitfall is kept with the run, and is the first doubt of the products that it is in."""
    if not pitfalls:
        return batch
    doubts = batch.summary["doubts"].fillna("")
    for pitfall in reversed(pitfalls):
        concerned = np.isin(batch.numbers, batch.products.numbers[pitfall.internal.positions])
        doubts = doubts.mask(concerned, f"{UNMENDED}{pitfall.internal.brief}. " + doubts)
    summary = batch.summary.assign(doubts=doubts.str.strip().mask(doubts == "").array)
    return replace(batch, summary=summary, pitfalls=tuple(one.sentence for one in pitfalls))


def outputs(batch: Batch, folder: Folder) -> list[str]:
    """The files that a batch writes for people to read."""
    return [
        "summary.csv",
        *folder.names(stand_in(batch.internal.products.table, batch.internal.model)),
    ]


def _answered(
    products: Products, pattern: Classification, journal: Journal | None, client: Any
) -> MemoryRun:
    """All products: from the journal as far as it goes, and else computed."""
    assembly = Assembly(products, pattern)
    done = _resumed(journal, assembly, len(products)) if journal else set()
    unnamed = {number: why for number, why in products.unnamed().items() if number not in done}
    todo = np.setdiff1d(np.arange(len(products)), [*done, *unnamed])

    def keep(part: Answers) -> None:
        if journal:
            journal.add(part)
        assembly.add(part)

    work = workers.on_threads if client is None else partial(workers.on_cluster, client=client)
    with progress(f"Analysing {counted(len(todo), 'product')}", products.cost(todo).sum()) as step:
        work(products, todo, keep, step)
    if unnamed:
        keep(refused(unnamed))
    if journal:
        journal.close()
    return assembly.ranked()


def _resumed(journal: Journal, assembly: Assembly, total: int) -> set[int]:
    done: set[int] = set()
    for part in journal.read():
        assembly.add(part)
        done.update(part.summary.index)
    if done:
        _say(f"{len(done):,} of {counted(total, 'product')} are done from an earlier run.")
    elif journal.has_other_run():
        _say("the input, an option or the version has changed since the last run: starting anew.")
    return done


def _say(note: str) -> None:
    print(f"fswidgets: {note}", file=sys.stderr)


def _write(batch: MemoryRun, folder: Folder, fingerprint: str) -> None:
    from fswidgets.batch.ranking_page import report

    rows = beside(batch.products.table, batch.rows)
    page = report(batch, folder.title, folder.notes)
    folder.write(
        {
            **store.writers(batch, fingerprint, folder),
            "summary.csv": partial(write_csv, batch.summary),
            **folder.writers(rows, batch.groups, page, batch.lists()),
        }
    )
