"""Verdicts on many products, the files that hand them on, and saving them."""

import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fswidgets as fs
from tests.batch.trade import PRICES, imports

SAVED = Path(__file__).parent / "saved"
FOLDERS = Path(__file__).parents[1] / "batch" / "saved"
ERRORS = [5, 100]
REAL = {
    "fishery": "quantity",
    "fishery2003": "quantity",
    "facemasks": "weight",
    "girdles": "weight",
}


@pytest.fixture(scope="module")
def table():
    """Its rows are not in the order of their products."""
    table = imports().sample(frac=1, random_state=0)
    return table.assign(about="Goods " + table["product"], note="mine")


@pytest.fixture(scope="module")
def sources(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return {"batch": fs.analyze_each(table, "product", **PRICES, out=folder), "folder": folder}


@pytest.fixture(params=["batch", "folder"])
def review(request, sources):
    return fs.Review(sources[request.param], description="about")


def reloaded(review):
    return fs.Review.load(io.BytesIO(review.internal.pack()))


def words(page):
    return " ".join(re.sub(r"<[^>]+>", " ", page.decode()).split())


def test_marks_show_in_the_lists_and_undo(review):
    seen = []
    review.on_change(lambda review: seen.append((len(review.marks), len(review.party_marks))))
    review.mark([30, 1], "to check", "Ask.")
    review.mark_party("007", "explained", "A contract.")
    assert review.cases.loc[30, ["verdict", "note"]].tolist() == ["to check", "Ask."]
    assert review.cases["verdict"].ne("").sum() == 1 and set(review.cases["note_input"]) == {"mine"}
    assert review.parties.loc["007", "note"] == "A contract."
    assert review.products.loc["01", ["about", "marked"]].tolist() == ["Goods 01", 2]
    review.undo()
    assert seen == [(0, 0), (2, 0), (2, 1), (2, 0)]


def test_without_the_errors_all_is_as_in_a_run_that_never_had_them(review, table):
    before = review.products
    review.mark(ERRORS, "error")
    review.leave_out_errors()
    alone = fs.analyze_each(table.drop(ERRORS), "product", **PRICES)
    same = alone.summary.columns.drop(["rows", "set_aside"])
    assert_frame_equal(review.products[same], alone.summary[same])
    assert_frame_equal(review.parties[alone.parties.columns], alone.parties)
    assert_frame_equal(review.internal.run.groups, alone.groups)
    assert review.cases["shortfall"].equals(alone.cases["shortfall"])
    assert review.products["set_aside"].sum() == 2
    review.mark(ERRORS, None)
    review.leave_out_errors()
    assert_frame_equal(review.products, before)


def test_a_product_of_only_errors_gets_a_status(review, table):
    review.mark(table[table["product"] == "02"], "error")
    review.leave_out_errors()
    assert review.products.index[-1] == "02" and review.products["status"].iloc[-1] != "ok"
    assert "60 rows were left out as errors" in words(review.internal.report(marked=True))


def test_an_open_product_shares_its_marks_both_ways(review):
    review.mark([30], "to check")
    space, stake = review.internal.open(review.internal.place_of(30)), review.products["at_stake"]
    space.select([6])
    space.mark([5], "error", "Empty.")
    review.mark([6, 100], "explained")
    assert space.marks["verdict"].to_dict() == {30: "to check", 5: "error", 6: "explained"}
    space.leave_out_errors()
    assert space.result.at_stake == review.products.loc["01", "at_stake"] < stake["01"]
    for _ in range(3):  # the leaving out, the product's own mark, and the selection
        space.undo()
    assert review.marks["verdict"].to_dict() == {30: "to check", 6: "explained", 100: "explained"}
    assert review.products["at_stake"].equals(stake)

    review.mark([30], "error")
    review.leave_out_errors()
    assert space.result.at_stake == review.products.loc["01", "at_stake"] < stake["01"]
    review.undo()
    assert space.result.at_stake == stake["01"]
    space.data = fs.Dataset(imports(), "value", "weight")
    space.mark([0], "error")
    assert sorted(review.marks.index) == [6, 30, 100]


def test_an_open_product_has_the_rankings_amount_at_stake_on_real_trade(published, tmp_path):
    """The index repeats too, as each table counts its own rows."""
    tables = [
        published(name)[["value", x]].set_axis(["value", "weight"], axis=1).assign(product=name)
        for name, x in REAL.items()
    ]
    model = {"y": "value", "x": "weight", "model": "prices"}
    batch = fs.analyze_each(pd.concat(tables), "product", **model, out=tmp_path)
    revised = fs.Review(tmp_path)
    revised.mark(revised.cases.head(3), "error")
    revised.leave_out_errors()
    assert (
        len(revised.marks)
        == revised.products["set_aside"].sum() - batch.summary["set_aside"].sum()
        == 3
    )
    assert revised.products["at_stake"].sum() > 0
    for review in (fs.Review(batch), fs.Review(tmp_path), revised, reloaded(revised)):
        for place, (key, stake) in enumerate(review.products["at_stake"].items()):
            space = review.internal.open(place)
            assert space.result.at_stake == pytest.approx(stake, rel=1e-12)
            cheap, cases = space.result.rows.query("shortfall > 0"), review.cases
            assert sorted(cheap.index) == sorted(cases.index[cases["product"] == key])
            assert not space.internal.results.outdated


def test_a_stored_amount_that_this_version_does_not_find_is_pointed_out(sources):
    run = sources["batch"].internal
    older = replace(run, summary=run.summary.assign(at_stake=1234.0), stored=True)
    space = fs.Review(older).internal.open(0)
    assert "has 1,234 at stake" in space.internal.wait_for(lambda results: results.outdated)


def test_a_partys_report_has_its_figures(review, table, tmp_path):
    review.internal.cite("imports.csv", first_row=2)
    review.mark([30], "explained", "<script>x</script>")
    review.mark([5], "error")
    review.leave_out_errors()
    review.report(tmp_path / "party.html", party="000")
    page, own = (tmp_path / "party.html").read_bytes(), table[table["declarant"] == "000"]
    found = fs.analyze_each(table.drop(5), "product", **PRICES).rows.loc[own.index]
    said, fair = words(page), found.loc[30, "fair_price"]
    assert f"000 has 18 rows in 3 products. The declared value is {own.value.sum():,.0f}" in said
    assert f"2 rows are cheap, with a shortfall of {found.shortfall.sum():,.0f}" in said
    assert f"Of that, {found.shortfall[30]:.4g} is in rows that" in said
    weight, value = own.loc[30, ["weight", "value"]]
    assert f" 32 01 {weight:g} {value:g} {value / weight:.4g} {fair:.4g} " in said
    assert "A low price is no finding of fault" in said and "1 row was left out" in said
    assert "allowing for weight, month and origin" in said
    assert b"<script>" not in page and page.count(b"<img") == 4


def test_the_other_reports_and_the_csv_files_have_the_marks(review):
    review.mark_party("007", "to check", "Visit them.")
    assert "0 rows and 1 party" in words(review.internal.report(marked=True))
    review.mark([5], "error", "=Empty.")
    review.leave_out_errors()
    for page in (review.internal.report(marked=True), review.internal.report()):
        assert all(text in words(page) for text in ("Visit them.", "=Empty.", "1 row was left out"))
    assert b'"error","\'=Empty."' in review.internal.csv("rows.csv")
    assert b"Visit them." in review.internal.csv("parties.csv")


def test_the_workbook(review, tmp_path):
    review.internal.cite("imports.csv", first_row=2)
    review.mark([30], "to check", "=1+1")
    review.mark([5], "error")
    review.leave_out_errors()
    review.to_excel(path := tmp_path / "review.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine", dtype=object)
    assert list(sheets) == ["Cases", "Parties", "Products", "Marked rows", "Settings"]
    cases = sheets["Cases"].set_index("row")
    assert list(cases)[:6] == [
        "product",
        "about",
        "declarant",
        "declared_price",
        "fair_price",
        "shortfall",
    ]
    assert cases.index.tolist() == (review.cases.index + 2).tolist()
    assert cases.loc[32, ["product", "declarant", "note"]].tolist() == ["01", "000", "=1+1"]
    assert cases["shortfall"].sum() == pytest.approx(sheets["Products"]["at_stake"].sum())
    assert sorted(sheets["Marked rows"]["row"]) == [7, 32]
    assert "1 row was left out" in sheets["Settings"].set_index("setting").loc["left out", "value"]
    with zipfile.ZipFile(path) as book:
        first = book.read("xl/worksheets/sheet1.xml")
        assert b'state="frozen"' in first and b"<autoFilter" in first and b"<f>" not in first
        assert b"#,##0.00##" in book.read("xl/styles.xml")


def test_a_saved_review_opens_with_the_same_figures_and_no_analysis(review, monkeypatch):
    review.mark(ERRORS, "error", "Ünits")
    review.mark_party("007", "to check")
    review.leave_out_errors()
    monkeypatch.setattr("fswidgets.prices.appraisal.at_once", None)
    monkeypatch.setattr("fswidgets.model.frame.fit_prices", None)
    again = reloaded(review)
    for name in ("products", "cases", "parties", "marks", "party_marks"):
        assert_frame_equal(getattr(again, name), getattr(review, name))
    assert again.internal.report("007") == review.internal.report("007")


def test_a_review_of_format_1_opens_whole():
    review = fs.Review.load(SAVED / "review-1.fsw")
    stakes = pd.read_csv(SAVED / "review-1-stakes.csv", dtype={"product": str}, index_col=0)
    assert review.products["at_stake"].to_dict() == pytest.approx(stakes["at_stake"].to_dict())
    assert review.marks["note"].to_dict() == {5: "No value was entered.", 30: "Damaged goods."}
    assert review.party_marks["verdict"].to_dict() == {"007": "to check"}
    assert review.internal.provenance == ("imports.csv", "", ("Only rows of 2024.",), 2)
    assert review.products.columns[0] == "origin" and 5 not in review.cases.index
    review.mark([5], None)
    review.leave_out_errors()
    assert 5 in review.cases.index


def test_a_folder_of_format_1_can_be_marked_and_saved():
    review = fs.Review(FOLDERS / "format-1")
    space = review.internal.open(1)
    space.mark(space.data.table.head(1), "error", "Twice.")
    again = reloaded(review)
    assert again.products["marked"].tolist()[:2] == [0, 1]
    assert again.internal.open(1).labels.equals(space.labels)
    assert "Twice." in words(again.internal.report(marked=True)) and again.internal.workbook()
    with pytest.raises(fs.InputError, match="format 1"):
        again.leave_out_errors()


def test_lines_with_two_keys_of_which_one_may_be_missing():
    table = imports().set_index(["month", "declarant"])
    table.iloc[:2, table.columns.get_loc("origin")] = None
    review = fs.Review(fs.analyze_each(table, ["product", "origin"], y="value", x="weight"))
    review.mark(table.iloc[[0, 30]], "error", "Twice.")
    review.leave_out_errors()
    again = reloaded(review)
    assert_frame_equal(again.products, review.products)
    assert again.products["marked"].sum() == 2 and again.products["set_aside"].sum() == 1
    assert again.cases.empty and again.parties.empty
    assert "Twice." in words(again.internal.report(marked=True))
    sheets = pd.ExcelFile(io.BytesIO(again.internal.workbook()), engine="calamine").sheet_names
    assert sheets == ["Products", "Marked rows", "Settings"]


def test_mistakes_are_named(sources, tmp_path):
    review, path = fs.Review(sources["batch"]), tmp_path / "out"
    for said, call in {
        "no party 7": lambda: review.mark_party(7, "error"),
        "no row 999": lambda: review.mark([999], "error"),
        "none to leave out": review.leave_out_errors,
        "Nothing is marked": lambda: review.report(path, marked=True),
        "only one of them": lambda: review.report(path, "007", marked=True),
        "Cannot write": lambda: review.save(path / "no" / "a.fsw"),
        "no column 'name'": lambda: fs.Review(sources["batch"], description="name"),
        "not DataFrame": lambda: fs.Review(imports()),
        "fs.Workspace.load": lambda: fs.Review.load(SAVED / "format-1.fsw"),
        "fs.Review.load": lambda: fs.Workspace.load(SAVED / "review-1.fsw"),
    }.items():
        with pytest.raises(fs.InputError, match=said):
            call()
    assert not path.exists() and not review.internal.can_undo


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"version": 2}, "newer fswidgets"),
        ({"marks": [[180, "error", ""]]}, "damaged"),
        ({"order": [0, 0, 1]}, "damaged"),
        ({"left_out": [-1]}, "damaged"),
    ],
)
def test_a_damaged_or_newer_review_is_refused(change, said):
    with zipfile.ZipFile(SAVED / "review-1.fsw") as source:
        members = {name: source.read(name) for name in source.namelist()}
    members["exploration.json"] = json.dumps(json.loads(members["exploration.json"]) | change)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    with pytest.raises(fs.InputError, match=said):
        fs.Review.load(file)
