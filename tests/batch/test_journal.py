import threading

import pytest

import fswidgets as fs
from fswidgets.base.rounding import rounding
from fswidgets.base.work import Cancelled, supervised
from fswidgets.batch import ranking_page
from fswidgets.prices import appraisal
from tests.batch.trade import MODEL, files, first_products


@pytest.fixture
def few(month, monkeypatch):
    monkeypatch.setattr(ranking_page, "_CASES", 0)  # Drawing is most of a small run's time.
    return first_products(month, 8)


def run(table, out, **changes):
    return fs.analyze_each(table, "product", **(MODEL | changes), out=out)


def run_half(table, out, **changes):
    stop = threading.Event()
    with pytest.raises(Cancelled), supervised(stop, lambda _, share: share > 0.5 and stop.set()):
        run(table, out, **changes)


def test_an_interrupted_run_goes_on_and_gives_the_same_files(few, tmp_path, analysed, capsys):
    run(few, tmp_path / "whole")
    run_half(few, tmp_path / "resumed")
    assert not files(tmp_path / "resumed")
    analysed.clear()
    run(few, tmp_path / "resumed")
    assert 0 < len(analysed) < 8
    assert f"{8 - len(analysed)} of 8 products are done" in capsys.readouterr().err
    assert files(tmp_path / "resumed") == files(tmp_path / "whole")


@pytest.mark.parametrize("change", ["value", "key", "seed", "model"])
def test_a_changed_input_or_option_starts_anew(few, tmp_path, analysed, capsys, change):
    run_half(few, tmp_path)
    table = few.copy()
    if change == "value":
        table.loc[table.index[0], "value"] += 0.01
    if change == "key":
        table.loc[table.index[0], "product"] = min(set(few["product"]) - {few["product"].iloc[0]})
    analysed.clear()
    run(table, tmp_path, seed=int(change == "seed"), intercept=change == "model")
    assert len(analysed) == 8
    assert "has changed" in capsys.readouterr().err


def test_a_run_with_a_wrong_option_loses_nothing(few, tmp_path, analysed):
    run(few, tmp_path)
    before = files(tmp_path)
    run_half(few, tmp_path, seed=1)
    assert files(tmp_path) == before
    analysed.clear()
    run(few.assign(declarant="renamed"), tmp_path)
    assert not analysed
    assert b"renamed" in files(tmp_path)["rows.csv"]


def test_damaged_answers_are_computed_again_and_other_files_stay(few, tmp_path):
    run(few, tmp_path)
    before = files(tmp_path)
    (saved,) = tmp_path.rglob("*.zip")
    saved.write_bytes(saved.read_bytes()[:-200])
    theirs = [saved.with_name("mine.zip"), saved.parent.with_name("notes"), tmp_path / "a.part"]
    for path in theirs:
        path.touch()
    run(few, tmp_path)
    assert files(tmp_path) == before | {"a.part": b""}
    assert all(path.exists() for path in theirs)


def test_a_failed_fit_is_tried_again(few, tmp_path, monkeypatch):
    def short_of_memory(values):
        if few["value"].iloc[0] in values:
            raise MemoryError
        return rounding(values)

    with monkeypatch.context() as patch:
        patch.setattr(appraisal, "rounding", short_of_memory)
        assert "MemoryError" in run(few, tmp_path / "a").summary["status"].iloc[-1]
    run(few, tmp_path / "a")
    run(few, tmp_path / "b")
    assert files(tmp_path / "a") == files(tmp_path / "b")
