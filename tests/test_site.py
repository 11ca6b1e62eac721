"""The site's checks can fail. `make docs` builds the site itself."""

import nbformat
import pytest
from mkdocs.exceptions import PluginError
from nbformat import v4

import fswidgets as fs
from fswidgets.io.published import Offline
from scripts.site import equations, hooks, notebooks, reference, running
from tests.test_interface import PROMISED


def test_the_reference_has_every_promised_name():
    returned = {
        "analyze()": "Answer",
        "analyze(prices)": "Answer",
        "explore()": "Explorer",
    }
    listed = {
        entry.title.removeprefix("fswidgets.") + member
        for entry in reference.entries()
        for member in ["", *(f".{name}" for name in entry.members)]
    }
    names = PROMISED.read_text(encoding="utf-8").splitlines()
    for call, kind in returned.items():
        names = [name.replace(f"{call}.", f"{kind}.") for name in names]
    modules = {name.removeprefix("fswidgets.") for name in reference.MODULES}
    assert {name for name in names if "(" not in name} - listed - modules == set()


def test_no_two_pages_differ_only_in_case():
    uris = [entry.uri.lower() for entry in reference.entries()]
    assert len(set(uris)) == len(uris)


def test_an_equation_becomes_mathml_and_code_stays():
    page = equations.typeset('<div class="arithmatex">a &lt; \\sigma^2</div><code>$$</code>')
    assert "<msup>" in page and 'display="block"' in page and page.endswith("<code>$$</code>")


@pytest.mark.parametrize(
    ("html", "said"),
    [
        ('<span class="arithmatex">\\sigmma</span>', "does not know"),
        ('<span class="arithmatex">x^</span>', "not TeX"),
        ("<p>It is $$x$$</p>", "empty line"),
    ],
)
def test_a_broken_equation_stops_the_build(html, said):
    with pytest.raises(PluginError, match=said):
        equations.typeset(html)


def test_linked_files_are_found_from_the_page_s_own_folder():
    page = "[a](../LICENSE), [b](../fswidgets/cli.py#L1), [c](gone.md), [d](https://example.org)"
    assert hooks.linked({"docs/app.md": page}) == {"LICENSE", "fswidgets/cli.py"}


def test_a_page_runs_again_only_when_it_or_the_package_changes(tmp_path):
    source, cache = tmp_path / "page.md", tmp_path / "cache"
    code = "```python\nprint(open('runs', 'a').write('x'), '<b>')\n```\n"
    for text, salt, runs in [("A", "1", 1), ("A", "1", 1), ("B", "1", 2), ("B", "2", 3)]:
        source.write_text(f"# {text}\n\n{code}")
        (notebook,) = running.run_all([source], cache, salt)
        assert len((tmp_path / "runs").read_text()) == runs
        assert "1 &lt;b&gt;" in notebooks.page(notebook)


def test_the_fingerprint_follows_the_package(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "PACKAGE", tmp_path)
    (tmp_path / "fit.py").write_text("a")
    before = running.fingerprint()
    assert running.fingerprint() == before
    (tmp_path / "fit.py").write_text("b")
    assert running.fingerprint() != before


def test_a_lesson_s_folded_check_stops_the_build(tmp_path):
    check = v4.new_code_cell("assert 1 + 1 == 3", metadata={"tags": ["skip-execution"]})
    nbformat.write(v4.new_notebook(cells=[check]), source := tmp_path / "lesson.ipynb")
    with pytest.raises(PluginError, match=r"(?s)lesson\.ipynb failed.*1 \+ 1"):
        running.run_all([source], tmp_path / "cache", "")
    assert not list((tmp_path / "cache").iterdir())


def test_without_the_data_the_gallery_says_so_and_ci_fails(monkeypatch):
    def load(name):
        raise Offline("It seems you are offline.")

    monkeypatch.setattr(fs.datasets, "load", load)
    monkeypatch.setattr(running, "run_all", lambda sources, *_: list(map(running.read, sources)))
    monkeypatch.delenv("CI", raising=False)
    lessons, gallery = hooks._executed()
    assert lessons and gallery
    assert all("The figures are missing" in page for page in gallery.values())
    monkeypatch.setenv("CI", "true")
    with pytest.raises(PluginError, match=r"needs the published data.*offline"):
        hooks._executed()
