"""First guesses for a new table: its columns' roles, and the model."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.vocabulary import meanings, suggest_price, words
from fswidgets.base.words import listed, short
from fswidgets.model.columns import days, numbers

Key = Hashable | list[Hashable] | None  # the column, or columns, that tell products apart

MODELS: dict[str, dict[str, Any]] = {
    "prices": {"intercept": False, "spread": "proportional", "log": False},
    "lines": {"intercept": True, "spread": "constant", "log": False},
    "logarithms": {"intercept": True, "spread": "constant", "log": True},
}
MEANINGS = {
    "prices": "Each group pays its own price per unit, which may change with the amount.",
    "lines": "Each group follows its own straight line, with the same scatter all along it.",
    "logarithms": "Each group follows its own line on log axes, where changes are percentages.",
}
_ROWS = 3_000  # enough to judge a column or a model by
_TRADING = [
    "AT",
    "BE",
    "CH",
    "CN",
    "DE",
    "ES",
    "FR",
    "GB",
    "IN",
    "IT",
    "JP",
    "NL",
    "PL",
    "TR",
    "US",
]
_DESCRIBING = ("desc", "name", "nom", "label", "libell", "bezeich", "beschr", "omschr", "opis")
_AS_Y = {"value": 4, "money": 3, "y": 6, "price": -2, "weight": -3, "quantity": -3}
_AS_X = {"weight": 4, "quantity": 3, "x": 6, "value": -3, "money": -3, "price": -5}


def model_name(options: Mapping[str, Any]) -> str | None:
    """The key of MODELS that these arguments of Dataset amount to, if any."""
    for name, model in MODELS.items():
        if model.items() <= options.items() and options.get("model", name) == name:
            return name
    return None


def numeric_columns(table: pd.DataFrame) -> list[Hashable]:
    """The columns that can be y or x. One with a stray word counts: using it names the word."""
    return list(_figures(table))


def propose_columns(
    table: pd.DataFrame, y: Hashable = None, x: Sequence[Hashable] = ()
) -> tuple[Hashable, tuple[Hashable, ...]]:
    """y and x: by their names, and among equals the pair that goes together best."""
    if y is not None and x:
        return y, tuple(x)
    figures = _figures(table)
    varying = [name for name in figures if figures[name].nunique() > 1]
    ys = [y] if y is not None else _likeliest(figures, [n for n in varying if n not in x], _AS_Y)
    xs = list(x[:1]) or _likeliest(figures, [n for n in varying if n != y], _AS_X)
    pairs = [(a, b) for a in ys for b in xs if a != b]
    if not pairs:
        found = f"only {varying[0]!r}" if varying else "none"
        raise InputError(
            f"The analysis needs two columns of numbers that vary, and this table has {found}."
        )
    ranks = pd.DataFrame({i: figures.get(name) for i, name in enumerate([*ys, *xs])}, dtype=float)
    together = ranks.rank().corr().abs().fillna(0).to_numpy()
    place = {name: i for i, name in enumerate(figures)}

    def merit(a: Hashable, b: Hashable) -> float:
        names = _merit(a, figures.get(a), _AS_Y) + _merit(b, figures.get(b), _AS_X)
        last = 0.5 * (a == varying[-1]) + 0.01 * (place.get(a, 0) > place.get(b, 0))
        return names + together[ys.index(a), len(ys) + xs.index(b)] + last

    y, first = max(pairs, key=lambda pair: merit(*pair))
    numbered = [name for name in varying if name != y and meanings(name) == {"x"}]
    return y, tuple(x) or (tuple(numbered[:30]) if first in numbered else (first,))


def _figures(table: pd.DataFrame) -> dict[Hashable, pd.Series]:
    """A sample of each column that holds numbers."""
    found = {}
    for name, values in _sample(table).items():
        if values.dtype.kind not in "iufbMm":
            text = values.dropna().astype(str)
            values = pd.to_numeric(values.astype("string"), errors="coerce")
            codes = text.str.fullmatch(r"0\d+(\.\d+)?|\d{16,}").any() or _names_codes(name)
            if codes or values.count() < 0.8 * len(text):
                continue
        if values.dtype.kind in "iuf" and (values.count() or table[name].dtype.kind in "iuf"):
            found[name] = values.astype(float).replace([np.inf, -np.inf], np.nan)
    return found


def _sample(table: pd.DataFrame) -> pd.DataFrame:
    """Some rows of the columns that have a name of their own."""
    if len(table) > _ROWS:
        table = table.iloc[np.random.default_rng(0).choice(len(table), _ROWS, replace=False)]
    return table.loc[:, ~table.columns.duplicated(keep=False)].reset_index(drop=True)


def _names_codes(name: Hashable) -> bool:
    said = meanings(name)
    return "code" in said or ("product" in said and not said & {*_AS_X, *_AS_Y})


def _likeliest(
    figures: dict[Hashable, pd.Series], names: list[Hashable], role: dict[str, int]
) -> list[Hashable]:
    order = names[::-1] if role is _AS_Y else names
    return sorted(order, key=lambda name: -_merit(name, figures[name], role))[:12]


def _merit(name: Hashable, values: pd.Series | None, role: dict[str, int]) -> float:
    if values is None:
        return 0.0
    said, present = meanings(name), values.dropna()
    points = [role[kind] for kind in said if kind in role]
    merit = max([0, *points]) + min([0, *points]) if "price" not in said else role["price"] + 3
    if role is _AS_X and "price" in said:
        merit -= 2
    if "code" in said or (not points and said & {"label", "date", "product"}):
        merit -= 5
    if len(present) > 2 and (present % 1 == 0).all():
        counter = present.is_unique and present.max() - present.min() == len(present) - 1
        few = present.nunique() <= min(12, len(present) / 5)
        merit -= 3 * (not points and (counter or few))
    return merit - 4 * (1 - (present != 0).sum() / len(values))


def product_column(table: pd.DataFrame, besides: Sequence[Hashable] = ()) -> Hashable | None:
    """A column that splits the table into products, each to be analysed by itself."""
    merits = {}
    for name, values in _sample(table).items():
        said = meanings(name)
        if name in besides or values.dtype.kind in "bMm" or said & {*_AS_X, *_AS_Y, "date"}:
            continue
        text = values.dropna().astype(str)
        coded = values.dtype.kind != "f" and text.str.fullmatch(r"\d\d[\dX]{4}(?:[\dX]{2}){0,2}")
        coded = np.mean(coded) > 0.9 if len(text) else False
        named = "product" in said
        if named or (coded and values.dtype.kind == "O" and "label" not in said):
            count = table[name].nunique()
            if 2 <= count <= len(table) / 3:
                merits[name] = (named, bool(coded), not _names_description(name), count)
    return max(merits, key=merits.__getitem__, default=None)


def description_column(
    table: pd.DataFrame, product: Hashable, besides: Sequence[Hashable] = ()
) -> Hashable | None:
    """A column of text that says what each product is: one text a product, and few shared."""
    sample, merits = _sample(table), {}
    if product not in sample:
        return None
    for name, values in sample.items():
        if name == product or name in besides or values.dtype.kind != "O":
            continue
        pairs = pd.DataFrame({"key": sample[product], "text": values.astype("string")}).dropna()
        if pairs.empty or meanings(name) & {"party", "origin", "date"}:
            continue
        counts = pairs.groupby(["key", "text"], observed=True).size()
        usual = counts.groupby("key", observed=True).max()
        steady = usual.sum() >= 0.8 * len(pairs) and pairs["text"].nunique() > len(usual) / 2
        worded = pairs["text"].str.contains("[A-Za-z]{3}|[^ -~]{2}").mean() > 0.5
        named = _names_description(name)
        if steady and worded and (named or len(pairs) >= 2 * len(usual)):
            merits[name] = named, pairs["text"].str.len().mean()
    return max(merits, key=merits.__getitem__, default=None)


def _names_description(name: Hashable) -> bool:
    return any(word.startswith(_DESCRIBING) for word in words(name))


def product_codes(table: pd.DataFrame, product: Key) -> Ints:
    """A number for each row's product, and −1 where a key is missing."""
    keys = [table[name].to_numpy() for name in _keys(product)]
    codes = table.groupby(keys, sort=False).ngroup()
    return codes.fillna(-1).to_numpy(dtype=np.int64)


def _keys(product: Key) -> list[Hashable]:
    return product if isinstance(product, list) else [] if product is None else [product]


def propose_context(table: pd.DataFrame, besides: Sequence[Hashable] = ()) -> dict[str, Any]:
    """`given`, `date` and `party` for the prices model.

    A given column excuses a price, so only one that clearly tells an origin or a grade is taken.
    """
    given, dates, parties = [], {}, {}
    for name, values in _sample(table).items():
        said, values = meanings(name), values.dropna()
        if name in besides or said & {*_AS_X, *_AS_Y} or values.nunique() < 2:
            continue
        if values.dtype.kind == "f" and (values % 1 != 0).any():
            continue
        if merit := _as_date(table, name, values):
            dates[name] = merit, values.nunique()
        elif "date" in said or (count := table[name].nunique()) > len(table) / 2:
            continue
        elif "party" in said:
            parties[name] = "origin" not in said, count
        elif said & {"origin", "grade"} or (count > 2 and _countries(values, said)):
            given.append(name)
    date, party = (max(found, key=found.__getitem__, default=None) for found in (dates, parties))
    return {"given": given, "date": date, "party": party}


def _countries(values: pd.Series, said: set[str]) -> bool:
    """Whether a column with a name such as 'partner' holds codes such as DE and CN."""
    return said == {"label"} and values.astype(str).isin(_TRADING).mean() > 0.3


def _as_date(table: pd.DataFrame, name: Hashable, values: pd.Series) -> int:
    """3 for a calendar, 2 for years, 1 for other numbers under the name of a period, or else 0."""
    named = "date" in meanings(name)
    written = values.astype(str).str.match(r"(19|20)\d\d-[01]\d(-|$)").all()
    if not (named or written):
        return 0
    try:
        figures, calendar = days(table, name)
    except InputError:
        return 0
    years = np.nanmin(figures, initial=9999) >= 1900 and np.nanmax(figures, initial=0) <= 2100
    return 3 if calendar else 2 if years else int(len(words(name)) == 1)


def propose_model(
    table: pd.DataFrame, y: Hashable, x: Sequence[Hashable], product: Key = None
) -> tuple[str, str]:
    """A key of MODELS, and why. Many products are judged one by one, as they will be analysed."""
    trade = suggest_price(y, x[0])
    values = np.column_stack([_lenient(table, name) for name in (y, *x)])
    verdicts = [_judge(part, trade) for part in _parts(table, values, product)]
    models = [model for model, _ in verdicts]
    model, why = verdicts[models.index(max(models, key=models.count))]
    return model, why.format(y=y, x=listed(x), first=x[0])


def _lenient(table: pd.DataFrame, name: Hashable) -> Floats:
    try:
        return numbers(table, name)
    except InputError:
        if list(table.columns).count(name) != 1:
            raise
        values = pd.to_numeric(table[name].astype("string"), errors="coerce")
        return values.to_numpy(dtype=float, na_value=np.nan)


def _parts(table: pd.DataFrame, values: Floats, product: Key) -> Iterator[Floats]:
    usable = (np.abs(values) < 1e150).all(axis=1)
    masks = [usable]
    if _keys(product):
        codes = product_codes(table, product) + 1
        sizes = np.bincount(codes[usable], minlength=1)
        largest = [code for code in np.argsort(-sizes, kind="stable")[:9] if sizes[code] >= 20]
        masks = [usable & (codes == code) for code in largest] or masks
    for mask in masks:
        yield np.random.default_rng(0).permutation(values[mask])[:_ROWS]


def _judge(values: Floats, trade: bool) -> tuple[str, str]:
    positive = (values > 0).all(axis=1)
    if len(values) and ((values < 0).any(axis=1).mean() > 0.05 or positive.mean() < 0.5):
        return "lines", "Many values are zero or negative, which only straight lines can describe."
    if positive.sum() < 12:
        if trade and values.shape[1] == 2:
            return "prices", "There are too few rows to tell, but the names suggest prices."
        return "lines", "There are too few rows to tell, and straight lines assume the least."
    y, x = values[positive, 0], values[positive, 1:]
    # Minus the log-likelihood of a row, with residuals of any distribution, so that each group
    # can have its own peak. The Jacobian makes the three comparable, as in Box and Cox's method.
    logs = np.log(y)
    lines = _best_line(y, x)[0]
    cost, slopes = _best_line(logs, np.log(x))
    logarithms = cost + logs.mean()
    prices = _entropy(logs - np.log(x[:, 0])) + logs.mean() if x.shape[1] == 1 else math.inf
    clear = 0.15 + 1 / math.sqrt(len(y))  # a margin that chance seldom reaches
    spans = np.ptp(np.quantile(np.log(values[positive]), [0.05, 0.95], axis=0), axis=0)
    curved = abs(slopes[0] - 1) > 0.15 or x.shape[1] > 1
    if curved and spans.max() > math.log(10) and logarithms < min(lines, prices) - clear:
        if trade and x.shape[1] == 1:
            return "prices", (
                "The names speak of value and quantity, and {y} per {x} changes with the amount."
            )
        factor = short(2 ** np.clip(slopes[0], -99, 99), 2)
        return "logarithms", (
            "The rows are best described on log axes: when {first} doubles, {y} is about "
            f"{factor} times as large."
        )
    if prices < lines - clear:
        return "prices", "The rows fan out from the origin: {y} grows in proportion to {x}."
    if trade and prices < lines + clear:
        return "prices", (
            "The names speak of value and quantity, and {y} per {x} describes the rows about "
            "as well as a line does."
        )
    if trade and x.shape[1] == 1 and (slopes[0] > 0.5 or spans[1] < math.log(2)):
        return "prices", "The names speak of value and quantity, and the rows do not deny it."
    return "lines", "Neither prices nor log axes describe {y} clearly better than straight lines."


def _best_line(y: Floats, x: Floats) -> tuple[float, Floats]:
    """The entropy of the residuals, and the slopes, of the better of two lines.

    Least squares runs along parallel groups, and least absolute deviations resists outliers.
    """
    columns = np.column_stack([np.ones(len(y)), x - np.median(x, axis=0)])
    scale = np.maximum(np.abs(columns).max(axis=0), 1e-300)
    columns /= scale
    weights, floor, lines = np.ones(len(y)), 1e-9 * (np.abs(y).max() or 1), []
    for _ in range(25):
        lines.append(np.linalg.lstsq(columns * weights[:, None], y * weights, rcond=None)[0])
        weights = np.maximum(np.abs(y - columns @ lines[-1]), floor) ** -0.5
    fits = [(_entropy(y - columns @ line), (line / scale)[1:]) for line in (lines[0], lines[-1])]
    return min(fits, key=lambda fit: fit[0])


def _entropy(values: Floats) -> float:
    """Vasicek's estimate, from the gaps between ordered values."""
    n = len(values)
    m = round(math.sqrt(n) / 2)
    padded = np.pad(np.sort(values), m, mode="edge")
    gaps = padded[2 * m :] - padded[: -2 * m]
    floor = 1e-3 * (np.mean(gaps) or 1e-300)  # ties must not count as infinitely likely
    return float(np.log(np.maximum(gaps, floor) * n / (2 * m)).mean())
