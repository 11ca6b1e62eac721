from pathlib import Path

import ipywidgets as widgets
import nbformat
import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.views.plot import Pointer

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
ON_DATA = ("Sandbox", "Restriction", "ConcentrationSteps", "SearchSteps")


def lines(n=60, **options):
    table = fs.datasets.simulate_lines(n, 2, overlap=0.001, **options)
    return fs.Dataset(table, **table.attrs["model"])


def settled(view):
    """The text on the view, once its background work is done."""
    view.space.internal.wait_for(view._refresh)
    return texts(view)


def texts(widget):
    if isinstance(widget, widgets.HTML):
        return "" if widget.value.startswith("<style>") else widget.value
    return " ".join(map(texts, getattr(widget, "children", ())))


def at(x, y):
    return Pointer(x, y, 0.01, 0.01)


@pytest.mark.parametrize("name", ON_DATA)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: lines().table, "Dataset"),
        (lambda: fs.Dataset(lines().table, x=["x", "y"]), "needs"),
        (lambda: lines(variables=2), "one x column"),
        (lambda: fs.Dataset(lines().table, "y", "x", log=True), "without log"),
        (lambda: lines(1001), "at most 1,000 rows"),
    ],
)
def test_data_that_one_scatter_cannot_show_are_refused(name, data, message):
    with pytest.raises(fs.InputError, match=message):
        getattr(fs.views, name)(data())


@pytest.mark.parametrize("name", ON_DATA)
def test_prices_with_unusable_rows_and_odd_names_are_drawn(name):
    table = lines(shape="priced").table.rename(columns={"x": "<b>kg</b>"})
    table.loc[3, "y"] = np.nan
    data = fs.Dataset(table, "y", "<b>kg</b>", intercept=False, spread="proportional")
    text = settled(getattr(fs.views, name)(data))
    assert "fsw-error" not in text and "<b>" not in text


@pytest.mark.parametrize("name", ON_DATA)
def test_the_prices_model_is_taught_as_straight_lines(name):
    table = lines(shape="priced").table
    literal = fs.Dataset(table, "y", "x", intercept=False, spread="proportional")
    view = getattr(fs.views, name)
    assert settled(view(fs.Dataset(table, "y", "x", model="prices"))) == settled(view(literal))


def test_a_press_adds_a_row_that_follows_until_the_release_and_is_undone_as_one():
    data = lines()
    sandbox = fs.views.Sandbox(data)
    sandbox._pressed(at(2, 30), False)
    sandbox._moved(at(3, 31))
    sandbox._released(at(4, 32))
    sandbox._moved(at(5, 33))
    assert sandbox.data.table.iloc[-1].tolist() == [4, 32]
    assert np.array_equal(sandbox.data.table[:60], data.table[["x", "y"]])
    sandbox._undo.click()
    assert sandbox.data is data


def test_a_row_that_the_model_cannot_use_is_refused_in_words():
    data = lines(shape="priced")
    sandbox = fs.views.Sandbox(data)
    sandbox._attempt(sandbox._pressed, at(-1, 5), False)
    assert "A row cannot lie there" in texts(sandbox) and sandbox.data is data


def test_a_fit_that_fails_says_why_and_leaves_the_others():
    sandbox = fs.views.Sandbox(lines(14))
    sandbox._k.value = 5
    assert ["fsw-error" in texts(panel) for panel in sandbox._panels] == [False, True, True]
    sandbox._k.value = 2
    assert "fsw-error" not in texts(sandbox)


def test_starts_climb_and_end_in_each_way_that_the_lesson_names():
    steps = fs.views.ConcentrationSteps(lines(100, outliers=0.1, seed=2), seed=1)
    endings = ""
    for _ in range(8):
        settled(steps)
        steps._player.slider.value = steps._player.slider.max
        endings += settled(steps)
        heights = steps._climb.y
        assert (np.diff(heights) > 0).all() and heights[-1] < steps._best.y[0] + 0.01
        steps._next()
    for ending in ("This is the best fit", "stuck at a local optimum", "start is dropped"):
        assert ending in endings


def test_the_search_goes_on_through_an_exact_fit():
    x = np.arange(30.0)
    table = pd.DataFrame({"x": x, "y": 2 * x + (x % 6 == 0) * x**2})
    steps = fs.views.SearchSteps(fs.Dataset(table, "y", "x"))
    steps._player.slider.value = 10
    assert "no spread" in settled(steps)
    steps._player.slider.value = 30
    assert "Least squares on all rows" in settled(steps)


def test_the_simulator_keeps_the_chosen_fit_and_follows_an_undo():
    simulator = fs.views.Simulator(200, 2, outliers=0.025)
    space = simulator.workspace
    space.choose(k=2, c=4, alpha=0.1)
    simulator._controls["outliers"].value = 0.08
    assert space.data.table.equals(fs.datasets.simulate_lines(200, 2, outliers=0.08))
    assert (space.k, space.c, space.alpha) == (2, 4, 0.1)
    assert "16 of 16 outliers and 4 good rows" in settled(simulator)
    space.undo()
    assert simulator._controls["outliers"].value == 0.025
    space.data = lines()
    assert "other data" in settled(simulator)


def test_the_simulator_names_a_bad_option():
    with pytest.raises(fs.InputError, match="contamination"):
        fs.views.Simulator(contamination="clumped")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name[0])
def test_a_lesson_has_no_outputs_no_private_names_and_ends_with_checks(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    assert not any("._" in cell.source or "from fswidgets" in cell.source for cell in code)
    assert "assert" in code[-1].source and code[-1].metadata.jupyter.source_hidden


def test_the_last_lesson_says_so_when_the_published_data_cannot_be_had(
    monkeypatch, tmp_path, capsys
):
    monkeypatch.setenv("FSWIDGETS_DATA", str(tmp_path))
    names = {}
    for cell in nbformat.read(NOTEBOOKS[5], 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    said = capsys.readouterr().out
    assert said.startswith("Sorry, the published data") and "FSWIDGETS_DATA" in said
