import hashlib
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

import fswidgets as fs
from fswidgets.io import published as module

CONTENT = b"1.5\t2\t9\n3\t4\t9\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback in place of the real one, with a small file in place of pinus."""
    (tmp_path / "served").mkdir()
    (tmp_path / "served/pinus.txt").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        pinus = module.Published("pinus.txt", "a b", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(module, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(module, "_cache", lambda: tmp_path / "cache")
        monkeypatch.setitem(module.SETS, "pinus", pinus)
        monkeypatch.delenv("FSWIDGETS_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def test_a_set_is_downloaded_once(server, tmp_path):
    assert fs.datasets.load("pinus").to_dict("list") == {"a": [1.5, 3], "b": [2, 4]}
    (tmp_path / "served/pinus.txt").unlink()
    assert len(fs.datasets.load("Pinus")) == 2


def test_a_changed_file_is_refused_and_not_kept(server, tmp_path):
    (tmp_path / "served/pinus.txt").write_bytes(b"1\t2\n")
    with pytest.raises(fs.InputError, match="SHA-256"):
        fs.datasets.load("pinus")
    assert not list((tmp_path / "cache").iterdir())


def test_a_file_that_has_gone(server):
    with pytest.raises(fs.InputError, match="error 404"):
        fs.datasets.load("girdles")


def test_offline_names_the_simulated_sets(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(fs.InputError, match=r"offline.*simulate_trade"):
        fs.datasets.load("pinus")


def test_a_folder_without_the_file(server, tmp_path, monkeypatch):
    monkeypatch.setenv("FSWIDGETS_DATA", str(tmp_path))
    with pytest.raises(fs.InputError, match=r"has no pinus\.txt"):
        fs.datasets.load("pinus")


def test_an_unknown_name(server):
    with pytest.raises(fs.InputError, match="Did you mean 'pinus'"):
        fs.datasets.load("pinnus")


def test_a_cache_that_cannot_be_made_is_not_called_offline(server, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(fs.InputError, match="in the cache folder"):
        fs.datasets.load("pinus")


SUITE = """
from pathlib import Path
from fswidgets.io import published as module
from fswidgets.io.published import Published

module.ADDRESS, module.SETS = {address!r}, dict(pinus={pinus!r})
module._cache = lambda: Path("cache")

def test_table(published):
    assert len(published("pinus")) == 2

def test_file(published_folder):
    assert Path(published_folder, "pinus.txt").is_file()
"""


@pytest.mark.parametrize(
    ("network", "outcome"), [("up", "2 passed"), ("gone", "2 errors"), ("down", "2 skipped")]
)
def test_the_suite_downloads_its_data_and_skips_only_offline(network, outcome, server, tmp_path):
    suite = SUITE.format(address=module.ADDRESS, pinus=module.SETS["pinus"])
    (tmp_path / "test_suite.py").write_text(suite)
    if network == "gone":
        (tmp_path / "served/pinus.txt").unlink()
    if network == "down":
        server.shutdown()
        server.server_close()
    root = str(Path(__file__).parents[2])
    settings = {"CI": "", "PYTHONPATH": root, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "--tb=no", "-p", "tests.conftest"]
    said = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    ).stdout
    assert outcome in said.splitlines()[-1], said
    assert said.count("2 skipped: the published data cannot be") == (network == "down")


@pytest.mark.parametrize("name", module.SETS)
def test_checksums_and_columns(name, published, published_folder):
    wanted = module.SETS[name]
    content = Path(published_folder, wanted.path).read_bytes()
    assert hashlib.sha256(content).hexdigest() == wanted.sha256
    table = published(name)
    assert len(table) == content.count(b"\n") - content.startswith(b"%")
    assert list(table) == wanted.columns.split()
    assert table.notna().all(axis=None)
