"""Runs the lessons and the gallery, two at a time, and keeps the results for the next build."""

import hashlib
import logging
import os
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distributions
from pathlib import Path

import nbformat
from mkdocs.exceptions import PluginError
from nbclient.exceptions import CellExecutionError
from nbconvert.filters import strip_ansi
from nbconvert.preprocessors import ExecutePreprocessor
from nbformat import NotebookNode, v4

import fswidgets as fs
from fswidgets.io.published import Offline

log = logging.getLogger("mkdocs.site")

PACKAGE = Path(fs.__file__).parent
_LOAD = re.compile(r'datasets\.load\("(\w+)"\)')


def read(source: Path) -> NotebookNode:
    """A notebook, or a Markdown page whose blocks of Python become its code cells."""
    if source.suffix == ".ipynb":
        return nbformat.read(source, 4)
    parts = re.split(r"(?ms)^```python\n(.*?)^```$", source.read_text(encoding="utf-8"))
    kinds = (v4.new_markdown_cell, v4.new_code_cell)
    return v4.new_notebook(cells=[kinds[i % 2](part.strip()) for i, part in enumerate(parts)])


def missing_data(sources: list[Path]) -> str:
    """Why the published data that these pages load cannot be had, if so. In CI that is an error."""
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    try:
        for name in sorted(set(_LOAD.findall(text))):
            fs.datasets.load(name)
    except fs.InputError as error:
        if os.environ.get("CI") or not isinstance(error, Offline):
            raise PluginError(f"The gallery needs the published data. {error}") from error
        return str(error)
    return ""


def fingerprint() -> str:
    """Of what a result depends on besides its source: the package, the libraries and this file."""
    digest = hashlib.sha256(sys.version.encode())
    for path in [Path(__file__), *sorted(PACKAGE.rglob("*"))]:
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    digest.update(repr(sorted({(d.name, d.version) for d in distributions()})).encode())
    return digest.hexdigest()


def run_all(sources: list[Path], cache: Path, salt: str) -> list[NotebookNode]:
    """Each with its outputs. All are tried before the errors are raised."""
    cache.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(_run, source, cache, salt) for source in sources]
        try:
            errors = [error for job in jobs if (error := job.exception())]
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl-C
    if errors:
        raise PluginError("\n\n".join(map(str, errors)))
    return [job.result() for job in jobs]


def _run(source: Path, cache: Path, salt: str) -> NotebookNode:
    key = hashlib.sha256(salt.encode() + source.read_bytes()).hexdigest()
    kept = cache / f"{source.stem}.ipynb"
    if kept.exists() and (notebook := read(kept)).metadata.get("key") == key:
        return notebook
    notebook, started = read(source), time.monotonic()
    runner = ExecutePreprocessor(
        timeout=300,
        kernel_name="python3",
        skip_cells_with_tag="",  # A lesson's last cell, which Voilà skips, checks its figures.
        store_widget_state=False,
        extra_arguments=["--InlineBackend.figure_formats=retina", "--log-level=ERROR"],
    )
    try:
        runner.preprocess(notebook, {"metadata": {"path": source.parent}})
    except (CellExecutionError, TimeoutError, RuntimeError) as error:
        raise PluginError(f"{source.name} failed. {strip_ansi(str(error))}") from error
    notebook.metadata["key"] = key
    nbformat.write(notebook, draft := kept.with_suffix(".part"))
    draft.replace(kept)
    log.info(f"Ran {source.name} in {time.monotonic() - started:.0f} s")
    return notebook
