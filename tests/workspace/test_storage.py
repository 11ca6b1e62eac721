import datetime
import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.io.limits import Limits
from fswidgets.workspace import gestures, storage
from tests.samples import space_on, two_lines

SAVED = Path(__file__).parent / "saved"


def packed(space, **changes):
    """A saved file, with some entries of its document changed."""
    space.internal.cite("a.csv")
    source = zipfile.ZipFile(io.BytesIO(space.internal.wait_for(storage.pack)))
    document = json.loads(source.read("exploration.json")) | changes
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("exploration.json", json.dumps(document))
        archive.writestr("table.parquet", source.read("table.parquet"))
    return file


def test_a_file_of_format_1_opens_whole():
    space, table = fs.Workspace.load(SAVED / "format-1.fsw"), two_lines()
    pd.testing.assert_frame_equal(
        space.data.table, table, check_dtype=False, check_index_type=False
    )
    name, _, notes, _ = space.internal.state.provenance
    assert (name, notes) == ("two lines.csv", ("Only rows of 2024.",))
    assert space.selected.index.tolist() == ["r0", "r5"]
    assert (space.c, space.alpha, space.options) == (4, 0.03, {"common_slope": True})
    labels = space.labels
    assert set(labels.index[labels.eq(1).fillna(False)]) == set(table.index[table.truth == 2])
    assert labels.value_counts().to_dict() == {1: 58, 0: 31, 2: 30}


def test_a_recommendation_of_format_1_opens_with_its_labels():
    """Commit ca5cf7b wrote the file and gave the labels. Never write them again."""
    space = fs.Workspace.load(SAVED / "format-1-trade.fsw")
    labels = pd.read_csv(SAVED / "format-1-trade-labels.csv", index_col="row")["group"]
    assert (space.data.intercept, space.data.spread) == (False, "proportional")
    assert space.internal.state.origin == "answer"
    assert list(space.data.table) == ["weight", "value", "declarant", "origin", "month", "group"]
    assert space.labels.to_dict() == labels.to_dict()
    assert space.result.coef["weight"].tolist() == pytest.approx([6.57, 13.9, 19.3], rel=0.01)
    assert space.data.model == "lines" and "fair_price" not in space.result.rows
    assert space.internal.results.outdated


def test_a_file_of_format_2_opens_with_its_model_and_labels():
    space = fs.Workspace.load(SAVED / "format-2.fsw")
    labels, data = pd.read_csv(SAVED / "format-2-labels.csv", index_col="row")["group"], space.data
    assert data.model == "prices"
    assert (data.given, data.date, data.party) == (("origin",), "month", "declarant")
    assert space.labels.to_dict() == labels.astype("Int64").to_dict()
    assert space.result.at_stake > 0
    assert space.marks.T.to_dict("list") == {3: ["error", "Typed twice."], 7: ["to check", ""]}
    assert data.set_aside[3] == "it was left out as an error"


@pytest.mark.parametrize(
    "model",
    [
        {"model": "prices", "given": [("of", 1)], "date": "month", "party": 0},
        {"intercept": False, "spread": "proportional"},
        {"intercept": False, "spread": "proportional", "model": "lines"},
    ],
)
def test_the_file_and_the_code_give_the_same_model_and_answer(model):
    table = fs.datasets.simulate_trade(120, realistic=True)
    table = table.rename(columns={"origin": ("of", 1), "declarant": 0})
    space = space_on(table, y="value", x="weight", **model)
    loaded, names = fs.Workspace.load(packed(space)), {"table": table}
    exec(space.code(), names)
    assert (
        loaded.data.internal.arguments
        == names["data"].internal.as_prices.arguments
        == space.data.internal.as_prices.arguments
    )
    assert loaded.result.summary() == names["result"].summary() == space.result.summary()
    assert not loaded.internal.results.outdated


def test_clearing_a_brush_brings_the_saved_labels_back():
    labels = [1] * 60 + [2] * 59
    space = fs.Workspace.load(packed(space_on(), labels=labels))
    for m in (20, 30):
        space.internal.intend(lambda results, m=m: [gestures.step(results, m)])
        assert space.labels.eq(1).sum() == m
    for _ in range(2):
        space.internal.act(gestures.clear_pick)
        assert space.labels.dropna().tolist() == labels
    assert space.internal.results.outdated


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3),
        pd.Index(["a", "a", "b"], name="code"),
        pd.Index([1, "two", 3.5], dtype=object),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["p", None]),
        pd.DatetimeIndex(["2024-01-01", "2024-03-02", None], tz="Europe/Rome"),
    ],
)
def test_any_table_comes_back_as_it_was(index):
    columns = [
        ("value", [1.5, np.nan, np.inf]),
        ("value", pd.array([1, None, 2**62], dtype="Int64")),
        (7, ["001", "NA", None]),
        (("a", 1), pd.Categorical(["x", "y", "x"], ordered=True)),
        ("mixed", [1, "=2", datetime.date(2024, 1, 2)]),
        ("odd", [Decimal("1.10"), [1, 2], None]),
        ("month", pd.period_range("2024-01", periods=3, freq="M")),
        ("day", pd.to_datetime(["2024-01-02", None, "1999-12-31"])),
    ]
    table = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    table = table.set_axis([name for name, _ in columns], axis=1).set_axis(index)
    content, layout = storage.encode_table(table)
    pd.testing.assert_frame_equal(
        storage.decode_table(content, json.loads(json.dumps(layout))), table
    )


def test_a_cell_that_cannot_be_saved_is_named_and_the_earlier_file_stays(tmp_path):
    path = tmp_path / "a.fsw"
    path.write_bytes(b"earlier")
    with pytest.raises(fs.InputError, match="type object, which cannot be saved"):
        space_on(two_lines().assign(thing=object())).save(path)
    assert path.read_bytes() == b"earlier"


def test_the_saved_labels_are_shown_even_if_this_version_would_differ():
    labels = [1] * 60 + [2] * 59
    space = fs.Workspace.load(packed(space_on(), labels=labels))
    assert space.labels.dropna().tolist() == labels
    assert space.internal.results.origin.startswith("As saved")
    space.select(["r4"])
    assert space.labels.dropna().tolist() == labels
    space.reset()
    assert space.labels.dropna().tolist() != labels


def test_code_inside_a_file_is_only_quoted():
    code = fs.Workspace.load(packed(space_on(), recipe="pass\rraise SystemExit")).code()
    assert "\n# raise SystemExit\n" in code
    assert "table = fs.Workspace.load('a.fsw').data.table" in code


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"version": storage.VERSION + 1}, "newer fswidgets"),
        ({"format": "other"}, "not a saved exploration"),
        ({"groups": [[0, 999]]}, "damaged"),
        ({"labels": [1]}, "damaged"),
        ({"options": {"steps": [1]}}, "steps takes a number"),
    ],
)
def test_a_bad_file_gets_a_sentence(changes, named):
    with pytest.raises(fs.InputError, match=named):
        fs.Workspace.load(packed(space_on(), **changes))


def test_a_missing_cut_or_oversize_file_gets_a_sentence(tmp_path):
    with pytest.raises(fs.InputError, match=r"Cannot open .*none\.fsw"):
        fs.Workspace.load(tmp_path / "none.fsw")
    with pytest.raises(fs.InputError, match="damaged"):
        fs.Workspace.load(io.BytesIO(packed(space_on()).getvalue()[:500]))
    with pytest.raises(fs.InputError, match="limit of 50 rows"):
        storage.unpack(packed(space_on()), limits=Limits(rows=50))
