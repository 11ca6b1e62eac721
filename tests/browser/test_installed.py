"""The package as a user gets it: built, and installed far from the checkout."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

import pandas as pd

import fswidgets as fs
from tests.browser.screen import Figure, eventually
from tests.browser.servers import ROOT, Servers


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    """Built from the sdist, so that a file which either lacks is missed."""
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as sdist:
        names = {Path(name).name for name in sdist.getnames()}
    assert {"LICENSE", "CITATION.cff", "py.typed"} <= names
    return next(folder.glob("*.whl"))


def test_a_git_url_installs_every_file_of_the_package(tmp_path):
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile"]
    run(*install, "--target", tmp_path, f"git+{ROOT.as_uri()}")
    files = run("git", "ls-tree", "-r", "--name-only", "HEAD", "fswidgets", cwd=ROOT).splitlines()
    assert "fswidgets/py.typed" in files
    assert [name for name in files if not (tmp_path / name).is_file()] == []


def test_the_commands_work_once_installed(tmp_path, page):
    # A new environment that borrows the dependencies, and nothing of this checkout.
    home = tmp_path / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel(tmp_path))
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    (home / "share").symlink_to(Path(sys.prefix, "share"), target_is_directory=True)
    found = run(python, "-c", "import fswidgets; print(fswidgets.__file__)", cwd=tmp_path)
    assert Path(found.strip()).with_name("py.typed").is_relative_to(home)

    table = fs.datasets.simulate_trade().drop(columns="group")
    table.to_csv(tmp_path / "flows.csv", index=False)
    model = ["--y", "value", "--x", "weight", "--no-intercept", "--spread", "proportional"]
    command = shutil.which("fswidgets", path=paths["scripts"])
    run(command, "analyze", "flows.csv", *model, "--out", "out", cwd=tmp_path)
    sizes = pd.read_csv(tmp_path / "out" / "rows.csv").group.value_counts().to_dict()
    assert set(sizes) == {-1, 1, 2, 3}
    with Servers(tmp_path, python) as servers:
        page.goto(servers.app("flows.csv", *model))
        eventually(Figure(page, "scatter").sizes, lambda drawn: drawn == sizes)
        page.close()  # or it reports the server's end as an error
