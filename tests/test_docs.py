"""The manual is true: its Python runs, its commands parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import fswidgets as fs
from fswidgets.cli import cli

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("[a-z]*/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def having(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@having("python")
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    if "datasets.load(" in "".join(blocks(page, "python")):
        request.getfixturevalue("published_folder")
    monkeypatch.chdir(tmp_path)
    shown = []
    scope = {"display": lambda *widgets: shown.extend(widgets)}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), scope)
    assert scope["fs"] is fs
    for widget in shown:
        widget.close()


@having("sh")
def test_the_commands_have_these_options(page):
    commands = typer.main.get_command(cli).commands
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["make"]:
            assert words[1] in targets
        if words[:1] == ["fswidgets"]:
            known = {flag for option in commands[words[1]].params for flag in option.opts}
            assert {word for word in words if word.startswith("--")} <= known


def test_the_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
