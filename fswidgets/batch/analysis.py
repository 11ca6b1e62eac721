"""Analysing a chunk of products, and finding what is at stake in each."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.answer import Answer
from fswidgets.answer.of_prices import answer_of
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.batch.answers import FAILED, OK, Answers, joined, stacked, summary_of
from fswidgets.batch.products import Chunk, stand_in
from fswidgets.kernels.prices.appraisal import Appraisal
from fswidgets.model.columns import dated_alike
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.frame import why_not_prices
from fswidgets.model.left_out import without
from fswidgets.model.priced import price_table
from fswidgets.prices.appraisal import Appraiser
from fswidgets.prices.price_fit import USUAL_K

Done = Callable[[int], None]

_FEWEST = 4  # rows


def analyze_chunk(
    chunk: Chunk,
    model: dict[str, Any],
    options: dict[str, Any],
    done: Done = lambda number: None,
    errors: Mapping[int, Ints] | None = None,
) -> Answers:
    """Give each product its own answer. Whatever goes wrong in one becomes its status.

    `errors` has, by product, the positions among its rows that are left out.
    """
    parts = []
    if chunk.numbers and not errors and as_prices(stand_in(chunk.table, model)).model == "prices":
        parts = [_together(part, data, done) for part, data in _readable(chunk, model)]
    answered = {number for part in parts for number in part.summary.index}

    facts, groups, rows = {}, [], []
    for place, number in enumerate(chunk.numbers):
        if number in answered:
            continue
        try:
            table = chunk.part(place, place + 1).table
            data = without(table, model, errors[number]) if errors else Dataset(table, **model)
            facts[number], lines, found = _described(analyze(_informative(data), **options))
        except InputError as error:
            facts[number] = {"status": str(error)}
        except Exception as error:
            facts[number] = {"status": f"{FAILED}: {error!r}."}
        else:
            groups.append(lines.set_axis(np.full(len(lines), number)))
            rows.append(found.set_axis(np.full(len(found), number)))
        done(number)
    if len(parts) == 1 and not facts:
        return parts[0]
    return joined([*parts, Answers(summary_of(facts), stacked(groups), stacked(rows))])


def _readable(chunk: Chunk, model: dict[str, Any]) -> Iterator[tuple[Chunk, Dataset]]:
    """Runs of products whose rows read as prices together, just as each product's would alone."""
    count, data = len(chunk.numbers), None
    with suppress(InputError):
        data = as_prices(Dataset(chunk.table, **model))
    alike = data and (count == 1 or data.date is None or dated_alike(chunk.table, data.date))
    if data and alike and data.model == "prices":
        yield chunk, data
    elif count > 1:
        yield from _readable(chunk.part(0, count // 2), model)
        yield from _readable(chunk.part(count // 2, count), model)


def _together(chunk: Chunk, data: Dataset, done: Done) -> Answers:
    """The answers for those products that are plain prices. `data` holds the rows of them all.

    Each product takes one kernel and a few sentences. The tables are built once for all.
    """
    frame, numbers, sizes = data.internal, np.array(chunk.numbers), np.diff(chunk.starts)
    starts = np.r_[0, np.cumsum(frame.usable)][chunk.starts].tolist()
    facts, groups, verdicts = {}, [], []
    for place, number in enumerate(chunk.numbers):
        own = frame.declared.only(slice(starts[place], starts[place + 1]))
        if len(own.cells) < _FEWEST or why_not_prices(own.value, data.y):
            continue
        with suppress(Exception):  # Alone it fails again, and that gives its status.
            rule, found = Appraiser.at_once(own)
            answer = answer_of(data, rule, found, USUAL_K, {})
            lines = answer.internal.group_columns()
            set_aside = sizes[place] - len(own.cells)
            facts[number] = _facts(answer, own.value, found.shortfall, lines["line"], set_aside)
            groups.append({"group": np.arange(1, answer.k + 1), **lines})
            verdicts.append(found)
        if number in facts:
            done(number)
    if not facts:
        return Answers(summary_of({}), pd.DataFrame(), pd.DataFrame())

    kept = np.repeat(np.isin(numbers, list(facts)), sizes)
    rows = price_table(
        data,
        frame.declared.only(kept[frame.usable]),
        Appraisal(*map(np.concatenate, zip(*verdicts, strict=True))),
        pd.Index(np.repeat(numbers, sizes)[kept]),
        frame.usable[kept],
        frame.reasons[kept[~frame.usable]],
    )
    columns = {name: np.concatenate([one[name] for one in groups]) for name in groups[0]}
    owners = np.repeat(list(facts), [one["k"] for one in facts.values()])
    return Answers(summary_of(facts), pd.DataFrame(columns, index=owners), rows)


def _informative(data: Dataset) -> Dataset:
    """Refuse rows that fit some line but say nothing: in a ranking they would pass for checked."""
    if data.n < _FEWEST:
        raise InputError(f"Too few rows: {data.n} usable cannot show a group or an outlier.")
    if not data.internal.values[1].any():
        raise InputError(f"The {data.y} is zero in every usable row.")
    return data


def _described(answer: Answer) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """A product's row of the summary, its groups and its rows."""
    data, lines, found = answer.data, answer.groups.rename_axis("group").reset_index(), answer.rows
    frame, grouping, counts = data.internal, answer.internal, {}
    if grouping.of_prices:
        shortfall = grouping.appraisal.shortfall
    else:
        low, shortfall = low_rows(data, grouping.labels, grouping.coef, grouping.main)
        if frame.like_prices and not frame.named_model:  # lines, in a batch of prices
            found["shortfall"] = frame.per_row(shortfall).array
            lines["cheap"] = lines["group"].isin(grouping.labels[low])
        else:
            counts["low_rows"] = int(low.sum())
    facts = _facts(answer, frame.values[1], shortfall, lines["line"].tolist(), len(frame.reasons))
    return facts | counts, lines, found


def _facts(
    answer: Answer, values: Floats, shortfall: Floats, lines: list[str], set_aside: int
) -> dict[str, Any]:
    """A product's row of the summary."""
    found = answer.internal
    return {
        "k": answer.k,
        "outliers": np.count_nonzero(found.labels < 0),
        "status": OK,
        "at_stake": shortfall.sum(),
        "low_rows": np.count_nonzero(shortfall > 0),
        "declared": values.sum(),
        "main_group": found.main,
        "main_line": lines[found.main - 1],
        "set_aside": set_aside,
        "answer": found.finding(),
        "doubts": " ".join(answer.doubts) or None,
        "unit_errors": np.count_nonzero(found.appraisal.unit_error) if found.of_prices else 0,
    }


def low_rows(data: Dataset, labels: Ints, coef: Floats, main: int) -> tuple[Mask, Floats]:
    """The rows of low groups and the low outliers, and each row's part of what is at stake.

    That is their value on the main line, less that declared. A group counts as a whole, if its
    total lies below the main line; its rows below the line share that total. High prices offset
    nothing.
    """
    design = data.internal.design
    at_main = design.fitted(coef[[main - 1]], design.x)[:, 0]
    with np.errstate(over="ignore"):
        gaps = (np.exp(at_main) if data.log else at_main) - data.internal.values[1]
    low = (labels < 0) & (gaps > 0)
    shortfall = np.where(low, gaps, 0.0)
    for group in range(1, len(coef) + 1):
        members = labels == group
        if group != main and (total := gaps[members].sum()) > 0:
            low |= members
            below = gaps[members].clip(0)
            shortfall[members] = below * (total / below.sum() if np.isfinite(total) else 1)
    return low, shortfall
