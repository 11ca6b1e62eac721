import numpy as np
import pandas as pd
import pytest

from fswidgets import InputError
from fswidgets.app.screens.filters import BETWEEN, IS, IS_NOT, STARTS, Filter, FilterBar, choices

ODD = "it's \"odd\"\n'); raise SystemExit #"
TIMES = ["2023-12-31 23:00", "2024-01-01 00:00", "2024-03-31 18:30", "2024-04-01 00:00", None]


@pytest.fixture
def table():
    columns = {
        "code": ["001", "0406", "0407", "NA", None],
        "month": ["2023-12", "2024-01", "2024-12", "2025-01", None],
        "period": [202312, 202401, 202403, 202404, 202501],
        "weight": [0.5, 1.0, 2.5, 10.0, np.nan],
        "day": pd.to_datetime(TIMES),
        "zoned": pd.to_datetime(TIMES).tz_localize("Europe/Rome"),
        "kind": pd.Categorical(["a", "b", "a", None, "c"]),
        "mixed": np.array([1, "1", 2.5, None, True], dtype=object),
        ODD: [ODD, "b", "c", "d", "e"],
    }
    return pd.DataFrame(columns, index=[10, 11, 12, 13, 14])


@pytest.mark.parametrize(
    ("column", "test", "values", "kept"),
    [
        ("code", IS, ("001", "NA"), [10, 13]),
        ("code", IS_NOT, ("001",), [11, 12, 13, 14]),
        ("code", STARTS, ("04",), [11, 12]),
        ("code", STARTS, (".",), []),
        ("month", BETWEEN, ("2024", "2024"), [11, 12]),
        ("month", BETWEEN, ("", "2024-01"), [10, 11]),
        ("period", IS, ("202401",), [11]),
        ("period", STARTS, ("2024",), [11, 12, 13]),
        ("period", BETWEEN, ("202401", " 202403 "), [11, 12]),
        ("weight", BETWEEN, ("2", ""), [12, 13]),
        ("day", BETWEEN, ("2024-01", "2024-03"), [11, 12]),
        ("day", BETWEEN, ("2024-03-31", "2024-03-31"), [12]),
        ("day", BETWEEN, ("", "2023"), [10]),
        ("zoned", BETWEEN, ("2024", "2024-03"), [11, 12]),
        ("kind", IS, ("a",), [10, 12]),
        ("mixed", IS, ("1",), [10, 11]),
        (ODD, IS, (ODD,), [10]),
    ],
)
def test_a_filter_and_its_code_keep_the_same_rows(table, column, test, values, kept):
    rows, lines = Filter(column, test, values).apply(table)
    names = {"table": table}
    exec("\n".join(lines), names)
    assert rows.index.tolist() == names["table"].index.tolist() == kept


@pytest.mark.parametrize("column", ["code", "period", "weight", "kind", "mixed"])
def test_each_choice_keeps_as_many_rows_as_it_says(table, column):
    counts = choices(table[column])
    assert counts.sum() == table[column].count()
    for text, count in counts.items():
        assert len(Filter(column, IS, (text,)).apply(table)[0]) == count


@pytest.mark.parametrize(
    ("column", "text"),
    [("day", "01/02/2024"), ("day", "2024-13"), ("weight", "1,5"), ("weight", "nan")],
)
def test_an_end_that_could_be_misread_is_refused(table, column, text):
    with pytest.raises(InputError, match=f"filter on {column} needs .*{text}"):
        Filter(column, BETWEEN, (text, "")).apply(table)


def test_the_commands_conditions_are_shown_and_stay_in_force():
    table, changes = pd.DataFrame({"flow": ["in", "out"], "rate": [0.5, 1.5]}), []
    first = (Filter("flow", "is not", ("out",)), Filter("rate", "is", ("0.5",)))
    assert FilterBar(table, lambda: changes.append(1), first).filters() == first
    assert not changes
