"""The reports of a review: on one party, on the marked rows, or on the whole ranking.

The first two are drawn from the run's own figures, so nothing is analysed again for them.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed, short
from fswidgets.batch import ranking_page
from fswidgets.batch.result import MemoryRun
from fswidgets.model.columns import numbers
from fswidgets.report import figures, page
from fswidgets.report.tables import beside, distinct, flat, numbered, row_numbers, with_verdicts
from fswidgets.workspace.findings import Findings
from fswidgets.workspace.marks import VERDICTS, marked_rows, marks_table, verdicts

_ROWS, _PRODUCTS, _DRAWN = 500, 50, 6  # the most that are listed, and drawn


def report(now: Findings, party: Hashable | None, marked: bool) -> str:
    run, (name, _, notes, first_row) = now.run.whole, now.provenance
    if party is not None and marked:
        raise InputError("A report is on one party or on the marked rows. Give only one of them.")
    if party is None and not marked:
        if "reason" not in run.rows:
            raise InputError("These results are of format 1. Their report is in their folder.")
        marks = marks_table(now.marks, pd.RangeIndex(len(run.rows)))
        return ranking_page.report(run, name, notes, first_row, marks, now.marked_parties())
    positions = now.party_positions(party) if party is not None else _marked(now)
    return page.render(
        "marked.html" if marked else "party.html",
        name=name,
        notes=notes,
        priced=run.of_prices,
        y=run.model["y"],
        x=run.model["x"][0],
        context=listed(_context(run)),
        count=len(positions),
        left_out=page.left_out_words(len(run.left_out)),
        numbering=page.numbering(first_row),
        settings=page.settings(run.model, {"by": run.products.by, **run.options}, run.version),
        evidence=_evidence(now, positions) if run.of_prices and len(positions) else None,
        **(_of_marks(now, positions) if marked else _of_party(now, party, positions)),
    )


def _context(run: MemoryRun) -> list[Hashable]:
    """The columns that a fair price allows for."""
    columns = [run.model["x"][0], run.model.get("date"), *run.model.get("given", ())]
    return [name for name in columns if name is not None]


def _marked(now: Findings) -> Ints:
    if not now.marks and not now.party_marks:
        raise InputError("Nothing is marked yet. Give some rows or a party a verdict first.")
    return now.cheapest_first(marked_rows(now.marks))


def _of_marks(now: Findings, positions: Ints) -> dict[str, Any]:
    rows = {v: positions[np.isin(positions, marked_rows(now.marks, v))] for v in VERDICTS}
    parties = now.marked_parties()
    facts = now.run.parties.reindex(parties.index)[["rows", "cheap_rows", "discount", "shortfall"]]
    facts = facts.assign(discount=(100 * facts["discount"]).round())
    facts = facts.rename(columns={"cheap_rows": "cheap rows", "discount": "discount, %"})
    return {
        "lists": {
            v: _list(now, own, len(own), by_verdict=True) for v, own in rows.items() if len(own)
        },
        "party_count": len(parties),
        "parties": page.blocks(flat(with_verdicts(facts, parties), always=True), facts.columns)
        * bool(len(parties)),
    }


def _of_party(now: Findings, party: Hashable, positions: Ints) -> dict[str, Any]:
    run, party = now.run.whole, now.party(party)
    shortfall = run.rows["shortfall"]
    cheap = (shortfall.iloc[positions] > 0).to_numpy(dtype=bool)
    marked = np.isin(positions, marked_rows(now.marks))
    place = run.parties.index.get_indexer([party])[0]
    return {
        "party": party,
        "role": run.model["party"],
        "mark": now.party_marks.get(party),
        "ranked": None if place < 0 else {**run.parties.iloc[place], "rank": place + 1},
        "parties": len(run.parties),
        "settled": {
            verdict: shortfall.iloc[
                np.intersect1d(positions, marked_rows(now.marks, verdict))
            ].sum()
            for verdict in ("explained", "error")
        },
        "cheap": _list(now, positions[cheap], _ROWS),
        "marked": _list(now, positions[~cheap & marked], len(positions)),
        "others": _list(now, positions[~cheap & ~marked], _ROWS),
    }


def _figures(run: MemoryRun, positions: Ints) -> pd.DataFrame:
    """The prices of these rows, with their `place`, `value` and `quantity`, by position."""
    table = run.products.table.iloc[positions]
    names = ["declared_price", "fair_price", "fair_low", "fair_high", "shortfall", "unit_error"]
    found = run.rows.iloc[positions][names].astype(float).set_axis(positions)
    analysed = run.rows["group"].iloc[positions].notna().to_numpy()  # others may hold text
    for role, name in (("value", run.model["y"]), ("quantity", run.model["x"][0])):
        found.loc[analysed, role] = numbers(table[analysed], name)
    return found.assign(place=run.places[positions], cheap=found["shortfall"] > 0)


def _evidence(now: Findings, positions: Ints) -> dict[str, Any]:
    """The totals of some rows, a figure of them, and the products that they belong to."""
    run = now.run.whole
    rows = _figures(run, positions)
    totals = rows.groupby("place").agg(
        rows=("cheap", "size"),
        declared=("value", "sum"),
        cheap=("cheap", "sum"),
        shortfall=("shortfall", "sum"),
    )
    totals = totals.sort_values(["shortfall", "declared"], ascending=False)
    example = rows[rows["cheap"] & (rows["declared_price"] > 0)].head(1)
    index = row_numbers(run.rows.index[example.index], now.provenance.first_row)
    doubted = totals.index[run.summary["doubts"].notna().to_numpy()[totals.index]]
    drawable = rows.loc[rows["declared_price"] > 0, "place"]
    drawn = totals.index[totals.index.isin(drawable)][:_DRAWN]
    return {
        **{name: totals[name].sum() for name in totals},
        "products": len(totals),
        "unit_errors": int((rows["unit_error"] > 0).sum()),
        "unpriced": int((~(rows["declared_price"] >= 0)).sum()),
        "unanalysed": int(rows["value"].isna().sum()),
        "doubted": int(totals.loc[doubted, "cheap"].sum()),
        "picture": figures.multiples_of_fair(rows, run.model["y"]) if len(drawable) else None,
        "example": {**example.iloc[0], "row": index[0]} if len(example) else None,
        "most": _PRODUCTS,
        "blocks": _product_list(now, totals.head(_PRODUCTS)),
        "drawn": [_product(now, place, rows[rows["place"] == place]) for place in drawn],
    }


def _product_list(now: Findings, totals: pd.DataFrame) -> list[list[page.PrintedColumn]]:
    products = now.products().iloc[totals.index]
    ours = totals.rename(columns={"cheap": "cheap rows"}).set_axis(products.index)
    ours["rows of the whole product"] = products["rows"]
    ours["doubts"] = products["doubts"]
    shown = ours.drop(columns=["doubts"] * bool(ours["doubts"].isna().all()))
    if now.description is not None:
        shown.insert(0, distinct([products.columns[0]], shown)[0], products.iloc[:, 0])
    return page.blocks(flat(shown, always=True), ours.columns)


def _product(now: Findings, place: int, own: pd.DataFrame) -> dict[str, Any]:
    run = now.run.whole
    facts, rows = run.summary.iloc[place], _figures(run, run.positions(place))
    about = None if now.description is None else now.descriptions()[place]
    return {
        "title": run.title(place) + ("" if pd.isna(about) else f": {about}"),
        "rows": facts["rows"],
        "own": len(own),
        "cheap": int(own["cheap"].sum()),
        "shortfall": own["shortfall"].sum(),
        "answer": facts["answer"],
        "doubts": facts[["doubts"]].dropna().tolist(),
        "picture": figures.among_others(own, rows.drop(index=own.index), run.model["x"][0]),
    }


def _list(now: Findings, positions: Ints, most: int, by_verdict: bool = False) -> dict[str, Any]:
    """The first of these rows: what was declared, what is fair, any mark, and the rest.

    They share either their party or their verdict, which is then not repeated.
    """
    run, shown = now.run.whole, positions[:most]
    table = numbered(run.products.table.iloc[shown], now.provenance.first_row)
    found = run.rows.iloc[shown]
    ours = _prices(found) if run.of_prices else found.filter(["group", "fitted", "gap", "reason"])
    both = beside(table, ours)
    rounded = list(both.columns[table.shape[1] :])
    marks = verdicts(now.marks, shown).drop(columns=["verdict"] * by_verdict)
    both = with_verdicts(both, marks.loc[:, marks.ne("").any()])
    place, party = list(table.columns).index, [run.model.get("party")] * run.has_parties
    first = [*run.products.by, *party, *run.model["x"], run.model["y"]]
    order = [*map(place, first), *range(table.shape[1], both.shape[1]), *range(table.shape[1])]
    order = [j for j in dict.fromkeys(order) if by_verdict or j not in map(place, party)]
    blocks = page.blocks(flat(both.iloc[:, order], always=True), rounded)
    shortfall = run.rows["shortfall"].iloc[positions].sum() if run.of_prices else 0
    return {"count": len(positions), "most": most, "blocks": blocks, "shortfall": shortfall}


def _prices(found: pd.DataFrame) -> pd.DataFrame:
    ranges = [
        "" if np.isnan(low) else f"{short(low, 4)} to {short(high, 4)}"
        for low, high in found[["fair_low", "fair_high"]].to_numpy(dtype=float)
    ]
    prices = {"declared price": found["declared_price"], "fair price": found["fair_price"]}
    ours = pd.DataFrame({name: values.array for name, values in prices.items()})
    ours["fair range"] = ranges
    if found["shortfall"].gt(0).any():
        ours["shortfall"] = found["shortfall"].array
    if found["reason"].fillna("").ne("").any():
        ours["reason"] = found["reason"].array
    return ours
