import re
from html import unescape

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.views.grid import WINDOW
from tests.browser.screen import eventually

PRICES = {"y": "value", "x": "weight", "model": "prices", "party": "declarant"}
CHEAT = "<i>$a$ & Co"


@pytest.fixture(scope="module")
def table():
    """Four prices with a scatter of 5%. One declarant pays a third, and once nothing."""
    random, count = np.random.default_rng(1), 240
    product = np.arange(count) % 4
    weight = random.uniform(50, 150, count)
    value = weight * 10.0 * (1 + product) * np.exp(random.normal(0, 0.05, count))
    declarant = np.array([f"D{n}" for n in random.integers(6, size=count)], dtype=object)
    cheap = [8, 13, 17, 22, 30]
    value[cheap], declarant[cheap], value[30] = value[cheap] / 3, CHEAT, 0
    return pd.DataFrame(
        {
            "code": [f"0{n}0" for n in product],
            "goods": np.array(["Green tea", "Black tea", "Coffee", "Cocoa"])[product],
            "value": value,
            "weight": weight,
            "declarant": declarant,
            "Verdict": "theirs",
        },
        index=np.arange(count) + 1000,
    )


@pytest.fixture(scope="module")
def batch(table):
    return fs.analyze_each(table, "code", **PRICES)


@pytest.fixture
def view(batch):
    review = fs.Review(batch, description="goods")
    view = fs.views.Ranking(review, screen=fs.views.Verdicts)
    yield view
    assert "fsw-error" not in view._job._status.value
    view.close()


def grid(view):
    return view._page.grid if view.place.startswith("party/") else view._finder.grids[view.place]


def click(view, target):
    grid(view)._click({"target": {"className": f"fsw-{target}"}})


def shown(view):
    """The list in sight, as text."""
    html = grid(view)._table.value
    head, body = html.split('class="fsw-listed">')

    def texts(part):
        cells = re.findall(r"<t[dh] .*?>(.*?)</t[dh]>", part)
        return [unescape(re.sub("<.*?>", "", cell)) for cell in cells]

    rows = [texts(row) for row in body.split("</tbody>")[0].split("</tr>")[:-1]]
    frame = pd.DataFrame(rows, columns=texts(head))
    return frame.loc[:, ~frame.columns.duplicated()]


def press(box, text):
    def within(widget):
        yield widget
        for child in getattr(widget, "children", ()):
            yield from within(child)

    buttons = [w for w in within(box) if isinstance(w, widgets.Button)]
    button = next(b for b in buttons if b.description.startswith(text))
    assert not button.disabled and "fsw-gone" not in button._dom_classes
    button.click()


def test_a_case_leads_with_its_figures_and_opens_with_its_row_selected(view, batch, table):
    view.place = "cases"
    cases = shown(view)
    assert sorted(cases["Row"]) == ["1008", "1013", "1017", "1022", "1030"]
    assert list(cases)[3:10] == [
        *("Declared", "Fair price", "Shortfall", "Reason", "code", "goods", "declarant")
    ]
    assert set(cases["declarant"]) == {CHEAT} and "<i>" not in grid(view)._table.value
    assert cases["Fair price"].astype(float).tolist() == pytest.approx(batch.cases.fair_price, 0.01)
    click(view, "open-1")
    for label in batch.cases.index[1:3]:
        assert view.workspace.selected.index.tolist() == [label]
        assert view.product == table["code"][label]
        assert view.workspace.result.at_stake == batch.summary.at_stake[view.product]
        press(view._product, "›")
    press(view._product, "← Cases")
    assert (view.place, view.workspace) == ("cases", None)


@pytest.mark.parametrize(
    ("text", "products", "cases", "parties"),
    [
        ("TEA", 2, 3, 7),
        ("tea  black", 1, 2, 7),
        ("020", 1, 2, 7),
        ("$a$", 3, 5, 1),
        (".*", 0, 0, 0),
    ],
)
def test_one_search_serves_all_lists(view, text, products, cases, parties):
    view._finder.search.value = text
    for view.place, count in (("products", products), ("cases", cases), ("parties", parties)):
        assert len(shown(view)) == count


def test_verdicts_reach_just_the_ticked_rows_in_sight(view, batch):
    view.place = "cases"
    click(view, "all-0")
    view._finder.search.value = "coffee"
    view._finder._marker._note.value = "<b>why"
    press(view._finder, "To check")
    assert view.review.marks.to_dict("index") == {
        row: {"verdict": "to check", "note": "<b>why"} for row in (1022, 1030)
    }
    view._finder.search.value = ""
    click(view, f"tick-{batch.cases.index.get_loc(1008)}")
    press(view._finder, "Explained")
    assert view.review.marks.loc[1008].tolist() == ["explained", ""]
    for view._finder.verdict.value, count in (("unmarked", 2), ("marked", 3), ("to check", 2)):
        assert len(shown(view)) == count
    assert set(shown(view)["Note"]) == {"<b>why"}
    view.place = "products"
    assert shown(view)[["goods", "Marked"]].to_numpy().tolist() == [["Coffee", "2"]]
    press(view, "Undo")
    assert view.review.marks.index.tolist() == [1022, 1030]


def test_the_least_amount(view, batch):
    view.place, view._finder.least.value = "cases", batch.cases.shortfall.median()
    assert set(shown(view)["Row"].astype(int)) == set(batch.cases.shortfall.nlargest(3).index)


def test_a_party_has_all_its_rows_drawn_and_takes_a_verdict(view, batch):
    view.place = "cases"
    click(view, "party-0")
    page, cases = view._page, batch.cases
    assert view.place == "party/0" and len(shown(view)) == 5
    assert f"shortfall of {cases.shortfall.sum():,.0f}. It ranks 1 of 7" in page._facts.value
    cheap = page._dots[-1]
    assert 10**cheap.x == pytest.approx(cases.fair_price.to_numpy())
    assert 10 ** cheap.y[1:] == pytest.approx(cases.declared_price.to_numpy()[1:])
    assert page._plot.box.bottom < cheap.y[0] < cheap.y[1:].min()  # the value of zero
    press(page._verdict, "To check")
    page._verdict._note.value = "later"
    assert view.review.party_marks.loc[CHEAT].tolist() == ["to check", "later"]
    click(view, "open-2")
    assert view.workspace.selected.index.tolist() == [cases.index[2]]
    press(view._product, "Explained")
    press(view._product, "← Party")
    assert shown(view)["Verdict"].tolist() == ["", "", "explained", "", ""]
    view.place = "parties"
    assert shown(view).loc[0, ["Verdict", "Note"]].tolist() == ["to check", "later"]


def test_places_keep_their_meaning_when_errors_are_left_out(view, batch):
    first = batch.summary.index[0]
    view.review.mark(batch.cases[batch.cases["code"] == first], "error")
    press(view, "Leave out 2 errors")
    eventually(lambda: "fsw-busy" not in view._job._dom_classes)
    assert shown(view)["code"].tolist() == view.review.products.index.tolist()
    assert shown(view)["code"][0] != first and "Left out as errors: 2" in view._headline.value
    view.place = "product/0"
    assert view.product == first and view.workspace.result.at_stake == 0
    for nowhere in ("product/4", "party/7", "tea"):
        with pytest.raises(fs.InputError, match="no place"):
            view.place = nowhere
        assert view.place == "product/0"


@pytest.mark.parametrize("tab", ["products", "cases", "parties"])
def test_every_column_sorts_both_ways_with_blanks_last(view, tab):
    view.place = tab
    listing = grid(view).listing
    for number, column in enumerate(listing.columns):
        rising = []
        for _ in range(2):
            click(view, f"sort-{number}")
            values = column.values[listing.places].replace("", None)
            assert len(values) == listing.size and values.isna().is_monotonic_increasing
            present = values.dropna().map(lambda v: v.casefold() if isinstance(v, str) else v)
            assert present.is_monotonic_increasing or present.is_monotonic_decreasing
            rising.append(present.is_monotonic_increasing)
        assert rising[0] != rising[1] or present.nunique() <= 1


def test_only_a_window_of_a_long_list_is_sent(view):
    view.place = "cases"
    listing = grid(view).listing
    listing.places = np.tile(listing.places, 20_000)
    click(view, "from-99999")
    assert len(shown(view)) == WINDOW
    assert f'data-first="{100_000 - WINDOW}"' in grid(view)._table.value
