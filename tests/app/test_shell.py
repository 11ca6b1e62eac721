"""The app's screens without a browser, on an event loop as in a kernel."""

import asyncio
import socket
import time

import ipywidgets as widgets
import pytest

import fswidgets as fs
from fswidgets.app.screens import sources
from fswidgets.app.screens.choice import Choice
from fswidgets.app.screens.explorer import Explorer
from fswidgets.app.screens.filters import Menu
from fswidgets.app.screens.shell import Shell
from fswidgets.app.server.serve import serve
from fswidgets.views.base import dispose
from fswidgets.views.text import Text

PRICES = {"y": "value", "x": ["weight"], "intercept": False, "spread": "proportional"}


def in_sight(widget):
    if "fsw-gone" not in widget._dom_classes:
        yield widget
        for child in getattr(widget, "children", ()):
            yield from in_sight(child)


class Visitor:
    def __init__(self):
        self.shell = Shell()

    async def sees(self, kind=widgets.HTML, text=""):
        deadline = time.monotonic() + 300  # only so that a failure ends
        while time.monotonic() < deadline:
            await asyncio.sleep(0.01)
            for widget in in_sight(self.shell):
                words = f"{getattr(widget, 'description', '')}{getattr(widget, 'value', '')}"
                assert "a fault in fswidgets" not in words
                if isinstance(widget, kind) and text in words:
                    return widget
        texts = [each.value for each in in_sight(self.shell) if isinstance(each, Text)]
        raise AssertionError(f"no {kind.__name__} with {text!r} in {[t[:300] for t in texts]}")

    async def presses(self, text):
        (await self.sees(widgets.Button, text)).click()


def visit(steps):
    async def run():
        visitor = Visitor()
        try:
            await steps(visitor)
        finally:
            dispose(visitor.shell)

    asyncio.run(run())


@pytest.fixture
def flows():
    table = fs.datasets.simulate_trade(80).drop(columns="group")
    return sources.uploaded(
        "flows.csv", table.assign(units=table.weight // 9 + 1).to_csv(index=False).encode()
    )


def test_work_in_the_explorer_survives_a_look_at_the_choice_and_a_bad_file(flows):
    async def steps(visitor):
        visitor.shell.load(flows, PRICES)
        explorer = await visitor.sees(Explorer)
        explorer.workspace.data = fs.Dataset(explorer.workspace.data.table, "value", "units")
        explorer.selected = [3, 4]
        await visitor.presses("Rows and columns")
        await visitor.presses("Analyse")
        assert await visitor.sees(Explorer) is explorer
        visitor.shell.load(sources.uploaded("notes.fsw", b"nonsense"))
        await visitor.sees(text="not a saved exploration")
        assert await visitor.sees(Explorer) is explorer
        assert explorer.selected.index.tolist() == [3, 4]

    visit(steps)


def test_a_click_right_after_a_change_analyses_what_was_chosen(flows):
    async def steps(visitor):
        visitor.shell.load(flows)
        choice = await visitor.sees(Choice)
        choice._more.label = "units"
        choice._model.value = "logarithms"
        choice._one.click()
        data = (await visitor.sees(Explorer)).workspace.data
        assert (data.y, data.x, data.log) == ("value", ("weight", "units"), True)

    visit(steps)


def test_a_column_has_one_role_and_the_choice_reaches_the_explorer(flows):
    async def steps(visitor):
        visitor.shell.load(flows)
        choice = await visitor.sees(Choice)
        assert choice.plan.context == {"given": ["origin"], "date": "month", "party": "declarant"}
        choice._roles["party"].label = "origin"
        choice._add_given.label = "month"
        choice._one.click()
        data = (await visitor.sees(Explorer)).workspace.data
        assert (data.given, data.date, data.party) == (("month",), None, "origin")

    visit(steps)


def test_the_header_points_out_what_the_skipped_choice_would_have(flows):
    async def steps(visitor):
        visitor.shell.load(flows, {"y": "value", "x": ["weight"]})
        assert "prices" in (await visitor.sees(widgets.Button, "1 note")).tooltip

    visit(steps)


def test_a_file_that_has_gone_leaves_the_first_screen_and_a_sentence(tmp_path):
    async def steps(visitor):
        visitor.shell.turn(None)
        visitor.shell.load(sources.Source("gone.csv", tmp_path / "gone.csv", "gone.csv"))
        await visitor.sees(text="gone.csv was not opened")
        await visitor.sees(text="Drop a file here")

    visit(steps)


def test_a_table_without_numbers_is_shown_with_the_reason():
    async def steps(visitor):
        visitor.shell.load(sources.uploaded("names.csv", b"a,b\nx,1\ny,2\nz,3\n"))
        await visitor.sees(text="needs two columns of numbers")
        assert (await visitor.sees(widgets.Button, "Analyse")).disabled

    visit(steps)


def test_a_saved_exploration_opens_under_any_name(flows, tmp_path):
    space = fs.Workspace(fs.Dataset(flows.load().rows, **PRICES))
    space.select([5])
    space.save(tmp_path / "work.fsw")

    async def steps(visitor):
        visitor.shell.load(sources.uploaded("work.zip", (tmp_path / "work.fsw").read_bytes()))
        assert (await visitor.sees(Explorer)).selected.index.tolist() == [5]

    visit(steps)


def test_a_menu_tells_apart_entries_that_read_alike():
    picked = []
    menu = Menu("choose…", picked.append)
    menu.fill([("Lobsters, frozen", "first"), ("Lobsters, frozen", "second")])
    menu.index = 2
    assert (picked, menu.index) == (["second"], 0)


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(fs.InputError, match=f"port {port}.*Choose another"):
            serve(port=port, browser=False)
