"""A notebook without its kernel still shows each widget's picture and sentences."""

import base64
import io
import re
import subprocess
import sys

import nbformat
import numpy as np
from PIL import Image
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser.screen import Figure, eventually

DATA = "fs.Dataset(fs.datasets.simulate_lines(120, 2, outliers=0.05), 'y', 'x')"
OPENING = f"import fswidgets as fs, ipywidgets\ndata = {DATA}\nspace = fs.Workspace(data)"
ON_SPACE = (
    "CarBike Groups Rows Scatter ScatterMatrix Settings Summary Trajectories Trimming Verdicts"
)
BATCH = "fs.analyze_each(fs.datasets.simulate_products(4, 50), 'product', y='value', x='weight')"
ANSWERING = [
    "fs.explore(data)",
    *(f"fs.views.{name}(space)" for name in ON_SPACE.split()),
    "ipywidgets.HBox([fs.views.Scatter(space), fs.views.CarBike(space)])",
]
OTHERS = [
    *(f"fs.views.{name}(data)" for name in ["ConcentrationSteps", "Restriction", "SearchSteps"]),
    "fs.views.Sandbox(data)",
    "fs.views.Simulator()",
    f"fs.views.Ranking({BATCH})",
]


def kept(cell, kind):
    return [output.data[kind] for output in cell.outputs if output.get("data", {}).get(kind)]


def colourful(png):
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("HSV"))
    return np.count_nonzero(pixels[..., 1] > 80) > 200


def test_a_converted_notebook_shows_every_view(servers, page):
    shown = "".join([*ANSWERING, *OTHERS])
    assert {name for name in fs.views.__all__ if f"{name}(" not in shown} == {"Text", "View"}
    path = servers.notebook(OPENING, *ANSWERING, *OTHERS, "ipywidgets.HBox([])")
    convert = [sys.executable, "-m", "nbconvert", path]
    stateless = "--ExecutePreprocessor.store_widget_state=False"
    subprocess.run([*convert, "--execute", "--inplace", stateless], check=True)
    _, *cells, foreign = nbformat.read(path, 4).cells
    assert len(foreign.outputs) == 1
    for cell in cells:
        assert [*map(colourful, kept(cell, "image/png"))] == [True], cell.source
        assert "live widget" not in kept(cell, "text/plain")[0], cell.source

    subprocess.run([*convert, "--to", "html", "--template", "basic"], check=True)
    page.goto(path.with_suffix(".html").as_uri())
    sentence = fs.analyze(eval(DATA)).summary()
    expect(page.get_by_text(sentence)).to_have_count(len(ANSWERING))
    expect(page.locator("img:visible")).to_have_count(len(cells))
    assert "children=" not in page.inner_text("body")


def test_jupyterlab_saves_the_last_picture_and_shows_it_only_without_the_widget(
    servers, page, expected_errors
):
    path = servers.notebook(f"{OPENING}\nfs.explore(space)")
    url = servers.lab(path)
    page.goto(url)
    prompt = page.locator(".jp-InputPrompt").first
    page.locator(".jp-Notebook-ExecutionIndicator[data-status='idle']").wait_for()

    def ran():  # JupyterLab ignores the keys until it has taken up the kernel
        if not re.search(r"[*\d]", prompt.inner_text()):
            page.locator(".jp-Cell .cm-content").first.click()
            page.keyboard.press("Control+Enter")
        return re.search(r"\d", prompt.inner_text())

    eventually(ran)
    words, picture = page.locator(".fsw-still"), page.locator("img[class^=fsw-still]")
    expect(words).to_contain_text("Two groups")
    first = picture.get_attribute("src")
    Figure(page, "carbike").ready().click(2, 3)
    expect(words).to_contain_text("Three groups")
    expect(picture).not_to_have_attribute("src", first)
    expect(words).to_be_hidden()
    expect(picture).to_be_hidden()
    page.keyboard.press("Control+s")
    saved = eventually(  # JupyterLab writes in place, so the file may be read before its end.
        lambda: path.read_text(encoding="utf-8"),
        lambda text: picture.get_attribute("src")[-200:] in text and text.endswith("\n}\n"),
    )

    expected_errors.append("widget model not found")
    copy = path.with_name("copy.ipynb")  # which has no widgets in its kernel
    copy.write_text(saved, encoding="utf-8")
    page.goto(url.replace(path.name, copy.name))
    expect(picture).to_be_visible()
    expect(words).to_be_visible()
    expect(page.get_by_text("Error displaying widget")).to_be_attached()
    expect(page.get_by_text("Error displaying widget")).to_be_hidden()
