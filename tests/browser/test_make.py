"""The README's commands, as typed in the checkout."""

import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from tests.browser.screen import Figure, eventually
from tests.browser.servers import OFFLINE_LAB, ROOT, Servers


def test_make_app_prints_a_link_to_the_example_s_groups(tmp_path, page):
    with Servers(tmp_path) as servers:
        page.goto(servers.make("app"))
        eventually(Figure(page, "scatter").sizes, lambda drawn: set(drawn) == {-1, 1, 2, 3})
        assert "Traceback" not in servers.printed()
        page.close()


def test_make_lab_prints_a_link_to_the_lessons_and_a_python_with_the_package(tmp_path, page):
    with Servers(tmp_path) as servers:
        page.goto(servers.make("lab", f"ARGS={' '.join(OFFLINE_LAB)}"))
        expect(page.locator(".jp-DirListing")).to_contain_text("1-quick-start.ipynb")
        # A console, because JupyterLab would save a notebook into the checkout.
        page.locator(".jp-LauncherCard[data-category=Console]").first.click()
        expect(page.locator(".jp-CodeConsole-banner")).to_contain_text("IPython")
        prompt = page.locator(".jp-CodeConsole-promptCell .cm-content")
        prompt.fill("import fswidgets; print(fswidgets.__file__)")
        prompt.press("Shift+Enter")
        expect(page.locator(".jp-OutputArea-output")).to_contain_text(str(ROOT / "fswidgets"))
        page.close()


@pytest.mark.parametrize(
    ("failing", "used", "installed"),
    [
        ("nothing", ["uv"], True),
        ("*pip --python*", ["uv"], True),
        ("uv pip*", ["uv", "python"], True),
        ("*install uv", ["python"], True),
        ("*--editable*", ["uv", "python"], False),
    ],
)
def test_pip_installs_only_where_uv_cannot(tmp_path, failing, used, installed):
    """With installers that note their arguments, and fail on those that match `failing`."""
    tools = tmp_path / ".venv" / "bin"
    tools.mkdir(parents=True)
    for name in ("pyproject.toml", ".venv/pyvenv.cfg"):
        (tmp_path / name).touch()
    for name in ("python", "uv"):
        (tools / name).write_text(
            f'#!/bin/sh\necho "{name} $*" >> calls\ncase "{name} $*" in $FAILING) exit 1; esac\n'
        )
        (tools / name).chmod(0o755)
    shutil.copy(ROOT / "Makefile", tmp_path)
    done = subprocess.run(
        ["make", "lab", "UV=.venv/bin/uv", "PYTHON=.venv/bin/python"],
        cwd=tmp_path,
        env=os.environ | {"FAILING": failing, "MAKEFLAGS": ""},
        capture_output=True,
        text=True,
    )
    calls = (tmp_path / "calls").read_text().splitlines()
    assert [call.split()[0] for call in calls if call.endswith("--editable .[lab]")] == used
    assert ("pip takes over" in done.stdout) == ("python" in used)
    assert (done.returncode == 0) == (tmp_path / ".venv" / "installed-lab").exists() == installed
