"""The tables of a review as files for other people."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted
from fswidgets.report.formats import as_bytes, write_csv, write_excel
from fswidgets.report.tables import beside, flat, numbered, with_verdicts
from fswidgets.workspace.findings import Findings
from fswidgets.workspace.marks import marked_rows, verdicts

_AMOUNT, _PRICE, _SCORE, _COUNT = "#,##0.00", "#,##0.00##", "0.00", "#,##0"
_FIRST = ["declared_price", "fair_price", "shortfall", "reason"]
_LAST = ["fair_low", "fair_high", "price_score"]
_MEANINGS = {
    "declared_price": "{y} over {x}.",
    "fair_price": "The usual price of such a row, estimated from its product's other rows.",
    "fair_low, fair_high": "The range that holds the price of 95% of such rows.",
    "shortfall": "For a cheap row, its {y} at the fair price, less that declared.",
    "price_score": "The lower it is, the further the price lies below the fair one for the usual "
    "scatter. It can be compared across products.",
    "party_score": "The evidence that a party is steadily cheap: the lower, the stronger. Some "
    "party comes first in any table, so read the discount too.",
    "discount": "The median share by which a party's prices lie below the fair ones.",
}


def csv(now: Findings, name: str) -> bytes:
    tables = {
        "cases.csv": lambda: flat(now.cases(), always=True),
        "parties.csv": now.parties,
        "summary.csv": now.products,
        "groups.csv": lambda: now.run.whole.groups,
        "rows.csv": lambda: now.rows(np.arange(len(now.run.whole.rows))),
    }
    return as_bytes(write_csv, tables[name]())


def report(now: Findings, party: Hashable | None, marked: bool) -> str:
    from fswidgets.workspace import review_pages  # matplotlib is slow to import

    return review_pages.report(now, party, marked)


def workbook(now: Findings) -> bytes:
    run, sheets = now.run.whole, {}
    if run.of_prices:
        sheets["Cases"] = _listed(now, run.case_positions)
    if run.has_parties:
        unranked = now.marked_parties().drop(index=run.parties.index, errors="ignore")
        parties = now.parties()
        sheets["Parties"] = pd.concat([parties, unranked]) if len(unranked) else parties
    sheets["Products"] = now.products()
    if len(rows := np.union1d(marked_rows(now.marks), now.left_out)):
        sheets["Marked rows"] = _listed(now, rows)
    sheets["Settings"] = pd.DataFrame(_settings(now), columns=["setting", "value"])
    formats = dict.fromkeys(["shortfall", "at_stake", "declared"], _AMOUNT)
    formats |= dict.fromkeys(["declared_price", "fair_price", "fair_low", "fair_high"], _PRICE)
    formats |= dict.fromkeys(["price_score", "party_score"], _SCORE) | {"discount": "0%"}
    formats |= dict.fromkeys(["rows", "products", "cheap_rows", "low_rows", "outliers"], _COUNT)
    return as_bytes(lambda tables, file: write_excel(tables, file, formats), sheets)


def _listed(now: Findings, positions: Ints) -> pd.DataFrame:
    """The row's number, product and party, what was found, the verdict, and the other columns."""
    run = now.run.whole
    table, found = run.products.table.iloc[positions], run.rows.iloc[positions]
    ours = [name for name in (*_FIRST, *_LAST) if name in found] if run.of_prices else list(found)
    both = with_verdicts(beside(table, found[ours]), verdicts(now.marks, positions))
    names, width = list(table.columns), table.shape[1]
    who = [*run.products.by, now.description, run.model.get("party")]
    order = [names.index(name) for name in who if name is not None]
    order += [*range(width, width + min(len(_FIRST), len(ours))), both.shape[1] - 2]
    order = list(dict.fromkeys([*order, both.shape[1] - 1, *range(both.shape[1])]))
    return flat(numbered(both.iloc[:, order], now.provenance.first_row), always=True)


def _settings(now: Findings) -> Iterator[tuple[str, Any]]:
    from fswidgets.report.page import left_out_words, numbering, settings

    run, (name, _, notes, first_row) = now.run.whole, now.provenance
    if name:
        yield "input", name
    yield "finding", f"{counted(len(run.rows), 'row')}. {run.headline()}"
    yield "caution", "A low price is a reason to look closer. It is no finding of fault."
    if len(now.left_out):
        yield "left out", left_out_words(len(now.left_out))
    yield from (("note on the input", note) for note in notes)
    yield from settings(run.model, {"by": run.products.by, **run.options}, run.version).items()
    yield "row", numbering(first_row)
    yield "at_stake", f"At stake is {run.stake_in_words()}."
    if run.of_prices:
        for column, meaning in list(_MEANINGS.items())[: None if run.has_parties else -2]:
            yield column, meaning.format(y=run.model["y"], x=run.model["x"][0])
