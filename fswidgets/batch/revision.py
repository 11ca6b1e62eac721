"""A run in which some rows are left out as errors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.base.words import counted
from fswidgets.base.work import progress
from fswidgets.batch.analysis import analyze_chunk
from fswidgets.batch.answers import OK, Answers
from fswidgets.batch.assembly import Assembly
from fswidgets.batch.products import stand_in
from fswidgets.batch.result import MemoryRun


def revised(run: MemoryRun, left_out: Ints) -> MemoryRun:
    """The run without just these rows of its table. Only their products are analysed again."""
    if "reason" not in run.rows:
        raise InputError(
            "These results are of format 1, which keeps too little to rank them anew. Analyse all "
            "products again first."
        )
    products = run.products
    touched = np.unique(products.numbers[np.setxor1d(left_out, run.left_out)])
    todo = np.setdiff1d(touched, list(products.unnamed())).tolist()
    errors = {n: np.flatnonzero(np.isin(products.places([n]), left_out)) for n in todo}
    with progress(f"Analysing {counted(len(todo), 'product')}", len(todo)) as advance:
        new = analyze_chunk(
            products.cut(todo), run.model, run.options, lambda _: advance(1), errors
        )
    old = _answers(run)
    pattern = analyze(stand_in(products.table, run.model), **run.options)
    assembly = Assembly(products, pattern)
    assembly.add(old.only(old.summary.index.difference(todo)))
    assembly.add(new)
    version = " and ".join(dict.fromkeys([*run.version.split(" and "), __version__]))
    return replace(assembly.ranked(), left_out=left_out, version=version, stored=run.stored)


def _answers(run: MemoryRun) -> Answers:
    """What this run was assembled from."""
    facts, products = run.summary.set_axis(run.numbers), run.products
    facts = facts.drop(columns=["rows", "rank"])
    if not run.of_prices:
        facts = facts.assign(unit_errors=pd.array([0] * len(facts), dtype="Int64"))
    owners = np.repeat(run.numbers, facts["k"].fillna(0).to_numpy(dtype=np.int64))
    analysed = products.places(run.numbers[(facts["status"] == OK).to_numpy(dtype=bool)])
    return Answers(
        facts,
        run.groups.reset_index("group").set_axis(owners),
        run.rows.iloc[analysed].set_axis(products.numbers[analysed]),
    )
